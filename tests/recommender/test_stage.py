"""The pipeline's stage, its gate and the form."""

import shutil
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

import hinflow
from hinflow.analyses.recommender import job
from hinflow.analyses.recommender.settings import RecommendationSettings
from hinflow.analyses.recommender.summary import FOLDER, Summary
from hinflow.base.io.location import Location
from hinflow.base.state.home import Home
from hinflow.graph.network.answers import write_answer
from hinflow.graph.network.parquet import parts, read_table
from hinflow.graph.network.previous import Previous
from hinflow.graph.network.summaries import read_summary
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


def test_after_a_small_addition_the_models_are_kept_and_the_lists_are_the_shells(
    tmp_path, papers, records, output, monkeypatch
):
    monkeypatch.setenv("HINFLOW_HOME", str(tmp_path / "home"))
    added = [
        record | {"id": f"new {n}", "title": f"More {record['title']}"}
        for n, record in enumerate(records[-3:])
    ]
    after, old, home = staged(tmp_path, [*records, *added]), Location.of(output), Home.of()
    settings, out = RecommendationSettings(("collaborators", "citations"), ()), tmp_path / "results" / FOLDER
    summary = job.run(no_spark, after, settings, Location.of(out), home, old, Previous(papers, old))
    # A question that came before the run's results left another model in the home.
    own = hinflow.recommend("collaborators", network=after)
    monkeypatch.setattr(type(home.main), "published", lambda _: SimpleNamespace(results=str(out.parent)))
    earlier = {task.name: task for task in read_summary(old, Summary).tasks}
    for task in summary.tasks:
        assert (task.is_kept, task.test, task.trend) == (
            True,
            earlier[task.name].test,
            earlier[task.name].trend,
        )
        rows = read_table(Location.of(out / task.table)).to_pandas()
        assert rows.equals(hinflow.recommend(task.name, network=after))
    assert rows[~rows.source.str.startswith("new")].target.str.startswith("new").any()
    evidence = Evidence(output=Location.of(out), network=after, previous=old)
    assert run_gate("recommendations", evidence, GateSettings(), tmp_path / "gates").passed
    hinflow.recommend("collaborators", source=own.source[0], network=after, retrain=True)
    assert hinflow.recommend("collaborators", network=after).equals(own)
    drifted, again = (
        replace(settings, lists=("author_peers",), max_drift=0.0001),
        Location.of(tmp_path / "again"),
    )
    assert not job.run(no_spark, after, drifted, again, home, old, Previous(papers, old)).tasks[0].is_kept


@pytest.mark.parametrize("most", [0, 150])
def test_lists_are_written_for_the_most_recently_active_sources(
    tmp_path, papers, records, output, judged, most
):
    settings, old = (
        RecommendationSettings(("author_peers", "citations"), (), max_sources=most),
        Location.of(output),
    )
    summary = job.run(
        no_spark, papers, settings, Location.of(tmp_path), Home.of(), old, Previous(papers, old)
    )
    by_year = sorted(records, key=lambda record: record["year"])
    authors = {name: record["year"] for record in by_year for name in record["authors"]}
    for task, latest in zip(summary.tasks, (authors, {r["id"]: r["year"] for r in records}), strict=True):
        rows, every = (read_table(Location.of(each / task.table)).to_pandas() for each in (tmp_path, output))
        listed = set(rows.source)
        assert (task.asked, task.eligible, len(listed)) == (most or len(latest), len(latest), task.asked)
        assert all(latest[key] <= min(map(latest.get, listed)) for key in latest.keys() - listed)
        assert rows.equals(every[every.source.isin(listed)].reset_index(drop=True))
    assert not {"keeps its size"} & {name for names in judged(tmp_path, previous=old) for name in names}
