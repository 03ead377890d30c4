"""The pipeline's stage, its gate and the form."""

import random
import shutil
from collections import defaultdict

import pytest
from msgspec.structs import replace

import hinflow
from hinflow.analyses.recommender import job
from hinflow.analyses.recommender.settings import RecommendationSettings
from hinflow.base.io.location import Location
from hinflow.base.state.home import Home
from hinflow.graph.network.answers import write_answer
from hinflow.graph.network.parquet import parts, read_table
from hinflow.graph.network.previous import Previous
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.stages.questions import question_of
from tests.quality.faults import edit_json, rewrite
from tests.recommender.corpus import staged


def no_spark():
    raise AssertionError("so few sources need no session")


@pytest.fixture(scope="module")
def output(tmp_path_factory, papers):
    out = tmp_path_factory.mktemp("stage")
    job.run(no_spark, papers, RecommendationSettings(), Location.of(out), Home.of())
    return out


@pytest.fixture
def judged(tmp_path, papers):
    def failures(out, gate="recommendations", **evidence):
        verdict = run_gate(
            gate,
            Evidence(output=Location.of(out), network=papers, **evidence),
            GateSettings(),
            tmp_path / "gates",
        )
        return [check.name for check in verdict.failures], [check.name for check in verdict.warnings]

    return failures


@pytest.mark.spark
def test_executors_write_what_the_driver_and_the_shell_do(tmp_path, papers, output, spark):
    settings, out = (
        RecommendationSettings(("author_peers", "citations"), (), spark_above=0),
        Location.of(tmp_path),
    )
    summary = job.run(lambda: spark, papers, settings, out, Home.of(), previous=Location.of(output))
    for task in summary.tasks:
        rows = read_table(out / task.table)
        assert len(parts(out / task.table)) == spark.sparkContext.defaultParallelism
        assert rows.equals(read_table(Location.of(output / task.table)))
        assert rows.to_pandas().equals(hinflow.recommend(task.name, network=papers))
        assert task.trend == [task.quality.mean] * 2


def test_a_task_that_the_network_lacks_is_skipped(tmp_path, records):
    network = staged(tmp_path, [record | {"references": [], "venue": ""} for record in records[:30]])
    summary = job.run(no_spark, network, RecommendationSettings(), Location.of(tmp_path / "out"), Home.of())
    assert list(summary.skipped) == ["citations", "venue_peers", "venues"]
    assert [(task.name, task.method) for task in summary.tasks] == [
        ("collaborators", "fixed mix"),
        ("author_peers", "fixed mix"),
    ]


def test_the_gate_passes_good_output_and_finds_each_fault(tmp_path, papers, records, output, judged):
    assert judged(output, previous=Location.of(output))[0] == []
    out = shutil.copytree(output, tmp_path / "copy")
    author, coauthor = next(record["authors"][:2] for record in records if len(record["authors"]) > 1)
    rewrite(
        out / "collaborators",
        f"SELECT * REPLACE (if(source = '{author}' AND rank = 1, '{coauthor}', target) AS target) FROM t",
    )
    rewrite(
        out / "citations",
        "SELECT * REPLACE (if(n = 2, 1, score) AS score, if(n = 3, '', because) AS because) FROM t",
    )
    rewrite(out / "author_peers", "SELECT * REPLACE (if(n = 1, 'nobody', target) AS target) FROM t")
    (out / "venues.model.json").write_text("{")
    assert sorted(judged(out)[0]) == [
        "a source's ranks run 1, 2, … by falling score",
        "every row has a reason",
        "every target is a vertex of type Author",
        "in a sample of sources, no link is one that the network has",
        "its model can be read",
    ]


def test_a_sharp_fall_fails_the_gate_unless_accepted_and_a_lost_model_warns(tmp_path, output, judged):
    def worsen(summary):
        task = next(task for task in summary["tasks"] if task["name"] == "venues")
        task["lost"] = True
        for figure in (figure for scenario in task["test"]["scenarios"] for figure in scenario["figures"]):
            figure["ndcg"] = {key: value / 2 for key, value in figure["ndcg"].items()}

    out = shutil.copytree(output, tmp_path / "copy")
    edit_json(out / "summary.json", worsen)
    failures, warnings = judged(out, previous=Location.of(output))
    assert failures == ["keeps its quality since the last good run"]
    assert "the model does as well on the future as every baseline" in warnings
    assert judged(out, previous=Location.of(output), accept_changes=True)[0] == []

    edit_json(out / "summary.json", lambda summary: summary["tasks"][-1]["test"].update(until=2010))
    failures, warnings = judged(out, previous=Location.of(output))
    assert (failures, "keeps its quality since the last good run" in warnings) == ([], True)


def test_settings_that_ask_for_no_task_pass_the_gate(tmp_path, papers, output, judged):
    out = tmp_path / "out"
    job.run(no_spark, papers, RecommendationSettings((), ()), Location.of(out), Home.of())
    assert judged(out) == judged(out, previous=Location.of(output)) == ([], [])


def test_the_form_answers_a_draft_and_passes_on_the_warnings(tmp_path, papers, records, judged):
    title, author = records[5]["title"], records[5]["authors"][0]
    form = {
        "recommend_task": "venues",
        "recommend_text": title,
        "recommend_author": f"{author}\nNobody",
        "recommend_top": 3,
    }
    answer = question_of(form).table(papers)
    assert answer.rows.to_pandas().equals(
        hinflow.recommend("venues", text=title, author=author, top=3, network=papers)
    )
    assert any("'Nobody'" in note for note in answer.notes)
    write_answer(answer, Location.of(tmp_path / "answer"))
    assert judged(tmp_path / "answer", "answer") == ([], [])


def lists_in(folder):
    found = defaultdict(list)
    for row in read_table(Location.of(folder)).to_pylist():
        found[row["source"]].append(row)
    assert list(found) == sorted(found)
    return found


@pytest.mark.spark
def test_a_small_addition_keeps_the_models_and_renews_the_lists_that_it_touches(tmp_path, records, spark):
    """A few lists of each part, the first and the last among them, and a new link between old vertices."""
    settings = RecommendationSettings(("collaborators", "citations"), (), spark_above=0)
    chance, authors = random.Random(0), sorted({name for record in records for name in record["authors"]})
    joined = records[7] | {"authors": [*records[7]["authors"], authors[40]]}
    added = [
        chance.choice(records[-50:])
        | {"id": key, "title": f"New {key}", "authors": [key, chance.choice(authors)]}
        for key in ("!", "8", "~")
    ]
    before = staged(tmp_path / "before", records)
    after = staged(tmp_path / "after", [*records[:7], joined, *records[8:], *added])
    old = Location.of(tmp_path / "old")
    first = job.run(lambda: spark, before, settings, old, Home.of())

    def again(name, network=after, **changes):
        own, out = replace(settings, **changes), Location.of(tmp_path / name)
        return job.run(lambda: spark, network, own, out, Home.of(), old, Previous(before, old)).tasks

    touched = {
        "collaborators": {name for record in [joined, *added] for name in record["authors"]},
        "citations": {key for record in added for key in (record["id"], *record["references"])}
        | {joined["id"]},
    }
    for was, mended, whole in zip(
        first.tasks, again("mended"), again("whole", keep_lists=False), strict=True
    ):
        assert (mended.is_kept, mended.test, mended.trend) == (True, was.test, was.trend)
        assert (mended.renewed, whole.renewed) == (len(touched[was.name]), None)
        earlier, full = lists_in(old / was.table), lists_in(tmp_path / "whole" / was.table)
        expected = {key: (full if key in touched[was.name] else earlier)[key] for key in full}
        assert lists_in(tmp_path / "mended" / was.table) == expected
    evidence = Evidence(output=Location.of(tmp_path / "mended"), network=after, previous=old)
    assert run_gate("recommendations", evidence, GateSettings(), tmp_path / "gates").passed

    retitled = staged(tmp_path / "retitled", [records[0] | {"title": "Another"}, *records[1:]])
    assert [(task.is_kept, task.renewed) for task in again("renamed", retitled)] == [(True, None)] * 2
    assert not again("drifted", lists=("collaborators",), max_drift=0.0001)[0].is_kept
