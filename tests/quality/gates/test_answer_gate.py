import pytest
from msgspec.structs import replace

from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.graph.network.answers import write_answer
from hinflow.pipeline.stages.questions import question_of
from tests.quality.faults import rewrite
from tests.quality.verdicts import assert_clean, failure


def answer_to(name, network, **arguments):
    return question_of({f"{name}_{key}": value for key, value in arguments.items()}).table(network)


@pytest.fixture
def author(batch):
    return batch.ids("Author")[int(batch.matrix("AP").sum(axis=1).argmax())].as_py()


def test_similar_vertices_pass_and_shrunk_scores_fail(gate, batch, author, tmp_path):
    write_answer(
        answer_to("similar", batch, path="APVPA", source=author), out := Location.of(tmp_path / "out")
    )
    assert_clean(gate("answer", out, network=batch))
    rewrite(f"{out}/similarity", "SELECT * REPLACE (score / 2 AS score) FROM t")
    failure(gate("answer", out, network=batch), "computed again")


def test_the_gate_follows_the_forms_other_options(gate, batch, author, tmp_path):
    options = {"measure": "dwpc", "damping": 0.2, "threshold": 0.01, "top": 3}
    answer = answer_to("similar", batch, path="APA", source=author, **options)
    write_answer(answer, out := Location.of(tmp_path / "out"))
    assert 0 < len(answer.rows) <= 3
    assert_clean(gate("answer", out, network=batch))


def test_columns_that_a_question_declares_itself_are_checked(gate, batch, author, tmp_path):
    asked = {
        "why": {"path": "APVPA", "source": author, "target": author},
        "cluster": {"path": "VPAPV", "clusters": 2},
        "rank": {"path": "P->P"},
    }
    for name, arguments in asked.items():
        write_answer(answer_to(name, batch, **arguments), out := Location.of(tmp_path / name))
        assert_clean(gate("answer", out, network=batch))
    rewrite(f"{out}/rank", "SELECT * REPLACE (NULL::DOUBLE AS score) FROM t")
    failure(gate("answer", out, network=batch), "score is never missing")


def test_dwpc_passes_and_the_same_sum_over_walks_with_repeats_fails(gate, batch, author, tmp_path):
    answer = answer_to("similar", batch, path="APAPA", source=author, measure="dwpc")
    write_answer(answer, out := Location.of(tmp_path / "out"))
    assert_clean(gate("answer", out, network=batch))
    walks = answer_to("similar", batch, path="APAPA", source=author, measure="count")
    write_answer(walks._replace(details=replace(answer.details, damping=0.0)), out)
    failure(gate("answer", out, network=batch), "computed again")


def test_ties_that_a_second_path_should_break_and_ids_did_fail(gate, batch, tmp_path):
    answer = answer_to("similar", batch, path="APVPA", measure="count", break_ties="APA")
    write_answer(answer, out := Location.of(tmp_path / "out"))
    assert_clean(gate("answer", out, network=batch))
    write_answer(answer._replace(rows=answer_to("similar", batch, path="APVPA", measure="count").rows), out)
    failure(gate("answer", out, network=batch), "computed again")


def test_connections_pass_and_a_wrong_count_or_order_fails(gate, batch, author, copy, tmp_path):
    network, wrote = Network(copy(batch.location)), batch.matrix("AP")
    ids = batch.ids("Author").to_pylist()
    other = next(ids[at] for at in (wrote[[ids.index(author)]] @ wrote.T).indices if ids[at] != author)
    answer = answer_to("connect", network, source=author, target=other, shuffles=2)
    write_answer(answer, out := Location.of(tmp_path / "out"))
    assert_clean(gate("answer", out, network=network))
    rewrite(f"{out}/connections", 'SELECT * REPLACE ("count" + 1 AS "count") FROM t ORDER BY n DESC')
    verdict = gate("answer", out, network=network)
    failure(verdict, "computed again")
    failure(verdict, "most surprising")


def test_discovered_paths_pass_and_the_pairs_own_link_fails(gate, batch, tmp_path):
    cites = batch.links("Cite").slice(0, 60).to_pylist()
    answer = answer_to(
        "discover", batch, pairs="\n".join(f"{c['source']},{c['target']}" for c in cites), max_length=2
    )
    write_answer(answer, out := Location.of(tmp_path / "out"))
    assert_clean(gate("answer", out, network=batch))
    rewrite(f"{out}/discovered_paths", "SELECT * REPLACE (if(n = 1, 'P->P', path) AS path) FROM t")
    failure(gate("answer", out, network=batch), "own link")
