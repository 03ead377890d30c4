import pytest

from hinflow.analyses.datalog import job
from hinflow.analyses.datalog.question import DatalogQuestion, answer
from hinflow.analyses.datalog.settings import ConfiguredPath, DatalogSettings
from hinflow.base.io.location import Location
from tests.networks import build_network
from tests.quality.faults import PLANT, answer_table, edit_json, rewrite
from tests.quality.verdicts import assert_clean, failure

COAUTHORS = DatalogSettings(paths=(ConfiguredPath("coauthors", "APA", limit=500),))


def test_translations_pass_and_a_program_cut_short_fails(gate, batch, tmp_path):
    texts = ["APVPA", "APT", "A->P[year>=2005]->P", "A->P(P->P)+P->V", "(P->P)^2"]
    settings = DatalogSettings(paths=tuple(ConfiguredPath(f"path{n}", text) for n, text in enumerate(texts)))
    job.translate(batch, settings, out := Location.of(tmp_path / "out"))
    assert_clean(gate("translated", out, network=batch, stage_settings=settings))
    PLANT["translated"](out)
    assert "path0.dl" in failure(gate("translated", out, network=batch), "valid program").observed


def test_the_program_of_another_path_fails(gate, batch, tmp_path):
    job.translate(batch, COAUTHORS, out := Location.of(tmp_path / "out"))
    other = {"path": "APV", "types": ["Author", "Paper", "Venue"]}
    edit_json(out / "summary.json", lambda summary: summary["paths"][0].update(other))
    verdict = gate("translated", out, network=batch)
    assert failure(verdict, "reads every link").sample[0].values == {"link": "PV"}
    assert failure(verdict, "vertex type").sample[0].values["position"] == 3


@pytest.mark.spark
def test_motif_counts_pass_and_one_instance_too_many_fails(gate, spark, batch, tmp_path):
    translated, out = Location.of(tmp_path / "translated"), Location.of(tmp_path / "motifs")
    job.translate(batch, COAUTHORS, translated)
    job.run(spark, batch, COAUTHORS, translated, out)
    assert_clean(gate("motifs", out, network=batch, stage_settings=COAUTHORS))
    PLANT["motifs"](out)
    pairs = int((batch.matrix("AP").sum(axis=0) ** 2).sum())
    check = failure(gate("motifs", out, network=batch), "path count")
    assert (check.observed, check.expected) == (f"{pairs + 1:,}", f"{pairs:,}")


@pytest.fixture
def answered(batch, tmp_path):
    most_cited = batch.ids("Paper")[int(batch.matrix("Cite").sum(axis=0).argmax())].as_py()

    def ask(**fields):
        question = DatalogQuestion(**fields, paper=most_cited if "of" in fields else None)
        answer(None, batch, question, out := Location.of(tmp_path / "out"))
        return out

    return ask


@pytest.mark.parametrize(
    "question",
    [
        {"path": "A->P[year>=2005]<-P", "limit": 100},
        {"path": "(P->P)+", "limit": 100},
        {"program": "Written(a, count(p)) :- AP(a, p)."},
        {"of": "papers"},
        {"of": "authors"},
    ],
)
def test_an_answer_passes_and_a_repeated_row_fails(gate, batch, answered, question):
    assert_clean(gate("answer", out := answered(**question), network=batch))
    PLANT["answer"](out)
    failure(gate("answer", out, network=batch), "share a key")


def test_an_answer_with_no_rows_passes(gate, batch, answered):
    assert_clean(gate("answer", answered(path="APT"), network=batch))


@pytest.mark.parametrize(
    ("question", "query", "check"),
    [
        ({"path": "APV"}, "SELECT * REPLACE ([source, 'nothing', target] AS path) FROM t", "is a link"),
        ({"of": "papers"}, "SELECT * REPLACE ('strong' AS strength) FROM t", "strength follows"),
        ({"of": "papers"}, "SELECT * REPLACE (list_reverse(path) AS path) FROM t", "is a citation"),
        ({"of": "authors"}, "FROM t WHERE n > 1", "every distance"),
        ({"of": "authors"}, "SELECT * REPLACE (weight * 0.99 AS weight) FROM t", "every weight"),
    ],
)
def test_a_broken_law_of_an_answer_fails_its_own_check(gate, batch, answered, question, query, check):
    rewrite(answer_table(out := answered(**question)), query)
    failure(gate("answer", out, network=batch), check)


def test_an_influence_table_larger_than_duckdbs_memory_is_checked(gate, tmp_path, monkeypatch):
    ids = [f"{number:0100}" for number in range(100_000)]
    network = build_network(tmp_path / "tree", {"Cite": [(ids[n], ids[n // 10]) for n in range(1, len(ids))]})
    [traced] = answer(
        None, network, DatalogQuestion(paper=ids[0]), out := Location.of(tmp_path / "out")
    ).influence
    # The witnesses alone hold 100 MB of ids and titles.
    monkeypatch.setenv("HINFLOW_DUCKDB_MEMORY", "80MB")
    monkeypatch.setenv("HINFLOW_THREADS", "1")
    assert traced.rows == len(ids) - 1
    assert_clean(gate("answer", out, network=network))
