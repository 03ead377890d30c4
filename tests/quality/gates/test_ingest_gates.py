import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hinflow.analyses.topics.settings import TopicSettings
from hinflow.analyses.topics.tag_papers import tag
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.pipeline.quality.gates import gate_names
from hinflow.pipeline.quality.verdict import read_verdict, read_verdicts
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.networks import build_network
from tests.quality.faults import PLANT, edit_json, rewrite, rewrite_sealed
from tests.quality.verdicts import assert_clean, failure


def staged(folder, lines):
    (folder / "dump.jsonl").write_text("\n".join(lines) + "\n")
    stage([folder / "dump.jsonl"], folder / "staged", SourceSettings())
    return folder / "staged"


def test_every_gate_has_a_planted_fault():
    assert sorted(PLANT) == gate_names()


def test_an_unknown_gate_is_refused_with_a_suggestion(gate):
    with pytest.raises(InputError, match="Did you mean 'parsed'"):
        gate("parse")


def test_a_clean_batch_passes_and_its_verdict_is_stored_beside_the_validation_result(gate, batch, tmp_path):
    verdict = gate("parsed", batch.location)
    assert_clean(verdict)
    assert read_verdicts(tmp_path / "gates") == [verdict]
    result = json.loads((tmp_path / "gates/validations/parsed.json").read_text())
    assert [one["expectation_config"]["description"] for one in result["results"]] == [
        check.name for check in verdict.checks
    ]


def test_a_verdict_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "parsed.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade hinflow"):
        read_verdict(tmp_path / "parsed.json")


@pytest.mark.parametrize(
    "source", ["aminer/releases/v18.jsonl", "aminer/releases/v13.json", "dbis/network.yaml"]
)
def test_real_sources_pass(gate, data, tmp_path, source):
    stage([data / source], tmp_path / "staged", SourceSettings())
    assert_clean(gate("parsed", tmp_path / "staged"))


def test_a_folder_may_have_pattern_characters_in_its_name(gate, batch, tmp_path):
    assert_clean(gate("parsed", shutil.copytree(batch.location.path, tmp_path / "id=[1]*'s")))


@pytest.mark.parametrize("name", ["parsed", "snapshot"])
def test_a_dangling_link_is_shown_with_the_source_line_of_its_paper(gate, batch, dump, copy, name):
    PLANT[name](output := copy(batch.location))
    (row,) = failure(gate(name, output, network=batch), "every source is a vertex", "links/AP").sample
    assert (row.values["source"], row.file) == ("nobody", str(dump))
    assert json.loads(dump.read_text().splitlines()[row.line - 1])["id"] == row.values["target"]


@pytest.mark.parametrize(
    ("table", "query", "check"),
    [
        ("links/Cite", "FROM t UNION ALL FROM t WHERE n = 1 ORDER BY n", "share a key"),
        ("links/Cite", "FROM t ORDER BY n DESC", "ordered by source"),
        ("links/PV", "SELECT * REPLACE (if(n = 1, NULL, target) AS target) FROM t", "never missing"),
        ("links/PV", "SELECT * REPLACE (0 AS target_index) FROM t", "with its index"),
        ("vertices/Venue", 'SELECT * REPLACE ("index" + 1 AS "index") FROM t', "numbered from 0"),
        ("origins", "SELECT * REPLACE (line - 1 AS line) FROM t", "line is at least 1"),
        ("origins", "FROM t WHERE n > 1", "has a source line"),
        ("vertices/Paper", "FROM t WHERE n < 400", "every record became a paper"),
    ],
)
def test_a_broken_law_fails_its_own_check(gate, batch, copy, table, query, check):
    rewrite_sealed(output := copy(batch.location), table, query)
    failure(gate("parsed", output), check)


def test_an_altered_file_fails_its_checksum(gate, batch, copy):
    output = copy(batch.location)
    rewrite(output / "vertices/Paper", "SELECT * REPLACE (year + 1 AS year) FROM t")
    (row,) = failure(gate("parsed", output), "checksum").sample
    assert row.values == {"file": "vertices/Paper/part-00000.parquet", "fault": "altered"}


def test_a_column_of_another_type_is_named(gate, batch, copy):
    part = copy(batch.location) / "vertices/Venue/part-00000.parquet"
    rows = pq.read_table(part)
    pq.write_table(rows.set_column(0, "index", rows["index"].cast(pa.string())), part)
    (row,) = failure(gate("parsed", part.parents[2]), "declared columns").sample
    assert (row.values["column"], row.values["declared"], row.values["stored"]) == (
        "index",
        "int32",
        "string",
    )


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("manifest.json", lambda content: content[:50]),
        ("links/AP/part-00000.parquet", lambda content: content[:-20]),
        ("vertices/Paper/part-00000.parquet", lambda content: content[:4] + bytes(500) + content[504:]),
        ("origins/part-00000.parquet", lambda content: b""),
    ],
)
def test_a_damaged_file_is_a_failed_check(gate, batch, copy, file, damage):
    output = copy(batch.location)
    (output / file).write_bytes(damage((output / file).read_bytes()))
    failure(gate("parsed", output), "can be read")


@pytest.mark.parametrize("name", [name for name in PLANT if name != "loaded"])
def test_missing_output_is_a_failed_check(gate, batch, tmp_path, name):
    assert "nowhere" in failure(gate(name, tmp_path / "nowhere", network=batch), "can be read").observed


def test_records_set_aside_warn_up_to_the_share_and_stop_the_run_above_it(gate, dump, tmp_path):
    lines = dump.read_text().splitlines()[:100]
    lines[40] = lines[40][:30]
    output = staged(tmp_path, lines)
    at_limit = gate("parsed", output, {"max_set_aside": 0.01})
    assert at_limit.passed
    assert [row.line for check in at_limit.warnings for row in check.sample] == [41]
    check = failure(gate("parsed", output, {"max_set_aside": 0.009}), "quarantined")
    assert check.observed == "1 of 100 (1.00%)"


def citing(folder, papers, titled=True):
    titles = {str(paper): {"title": "A title"} if titled else {} for paper in papers}
    return build_network(
        folder, {"Cite": [(str(paper), "0") for paper in papers]}, {"Paper": titles}
    ).location


def test_growth_is_at_most_a_warning(gate, tmp_path):
    before = citing(tmp_path / "before", range(10))
    assert_clean(gate("snapshot", citing(tmp_path / "more", range(15)), previous=before))
    verdict = gate("snapshot", citing(tmp_path / "many", range(1000)), previous=before)
    assert verdict.passed
    assert [check.observed for check in verdict.warnings] == ["+9900% in vertices/Paper"]


def test_a_large_loss_stops_the_run_even_when_new_rows_hide_it_unless_it_is_accepted(gate, tmp_path):
    before, after = citing(tmp_path / "before", range(10)), citing(tmp_path / "after", [0, *range(5, 15)])
    check = failure(gate("snapshot", after, previous=before), "keeps its rows", "vertices/Paper")
    assert sorted(row.values["id"] for row in check.sample) == ["1", "2", "3", "4"]
    accepted = gate("snapshot", after, previous=before, accept_changes=True)
    assert accepted.passed
    assert [check.accepted for check in accepted.warnings] == [True, True]


def test_the_loss_of_an_attribute_stops_the_run(gate, tmp_path):
    before, after = (
        citing(tmp_path / "before", range(10)),
        citing(tmp_path / "after", range(10), titled=False),
    )
    failure(gate("snapshot", after, previous=before), "keeps its values of title")


def test_accepting_changes_excuses_no_broken_law(gate, batch, copy):
    PLANT["snapshot"](output := copy(batch.location))
    assert not gate("snapshot", output, previous=batch.location, accept_changes=True).passed


def test_a_last_snapshot_that_cannot_be_compared_stops_the_run(gate, batch, copy):
    shutil.rmtree((previous := copy(batch.location)) / "links")
    verdict = gate("snapshot", batch.location, previous=Network(previous).location)
    assert failure(verdict, "can be read").table == "the last good snapshot"


def test_a_link_of_the_sources_that_the_export_lacks_stops_the_run(gate, batch, copy):
    rewrite_sealed(output := copy(batch.location), "links/Cite", "FROM t WHERE n <> 7")
    (row,) = failure(gate("snapshot", output, network=batch), "every row of the sources").sample
    assert [row.values] == batch.links("Cite", ["source", "target"]).slice(6, 1).to_pylist()


@pytest.fixture(scope="module")
def topics(batch, tmp_path_factory):
    out, papers = tmp_path_factory.mktemp("topics"), batch.location / "vertices/Paper"
    tag(Path(papers.path), out, TopicSettings(count=10, sweeps=100), out / "none")
    return out


def test_trained_topics_pass(gate, topics):
    assert_clean(gate("topics", topics, {"min_coherence": -0.5}))


def test_collapsed_topics_stop_the_run(gate, topics, copy):
    PLANT["topics"](output := copy(topics))
    assert failure(gate("topics", output), "collapse").observed.startswith("1 of 10 topics")


def test_untagged_papers_stop_the_run_and_are_shown_with_their_lines(gate, topics, batch, copy):
    rewrite_sealed((output := copy(topics)) / "tagged", "links/PT", "FROM t WHERE source_index < 100")
    check = failure(gate("topics", output, network=batch), "coverage")
    assert check.observed == "100 of 400 papers (25.0%)"
    assert all(row.line for row in check.sample)


@pytest.mark.parametrize(
    ("circumstance", "passes"),
    [
        ({}, False),
        ({"training_papers": 400}, True),
        ({"training_with_abstracts": 0.1}, True),
        ({"provisional": True}, True),
        ({"status": "reused"}, True),
    ],
)
def test_incoherence_stops_only_a_new_model_that_had_enough_text(gate, topics, copy, circumstance, passes):
    """0.047 is what 5,500 abstracts of hep-th score when their words are shuffled."""
    stated = {"npmi": 0.047, "training_papers": 10_000} | circumstance
    edit_json((output := copy(topics)) / "summary.json", lambda summary: summary.update(stated))
    verdict = gate("topics", output)
    assert verdict.passed == passes
    assert [check.observed for check in verdict.checks if not check.passed] == ["a mean NPMI of 0.047"]


def test_skipped_topics_pass(gate, dump, tmp_path):
    papers = staged(tmp_path, dump.read_text().splitlines()[:7]) / "vertices/Paper"
    assert tag(papers, tmp_path / "out", TopicSettings(), tmp_path / "none").status == "skipped"
    assert_clean(gate("topics", tmp_path / "out"))
