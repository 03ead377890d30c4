"""What the reports say after real loads and undos on Neo4j, with no Airflow."""

import json

import pytest

from hinflow.base.state.run_records import StageRecord
from hinflow.errors import GateError, InputError
from hinflow.pipeline.runs.held_work import held_notice
from hinflow.pipeline.runs.run_index import open_record
from hinflow.pipeline.runs.run_stage import run_stage
from hinflow.pipeline.stages import analysis, finish_run
from tests.pipeline.stages import Pipeline
from tests.report.records import Page
from tests.store.dumps import paper
from tests.store.servers import graph, neo4j_server

__all__ = ["graph", "neo4j_server"]
pytestmark = pytest.mark.neo4j


def load(pipeline, name, references, **form):
    papers = (paper(key, f"On {key}", ["Al"], "V") | {"references": own} for key, own in references.items())
    (file := pipeline.home.root / name).write_text("".join(json.dumps(one) + "\n" for one in papers))
    return pipeline.run(sources=[str(file)], **form)


def fail_the_analysis(run):
    def rejecting(run):
        raise GateError("the rules are wrong")

    stages = {"select_snapshot": analysis.select_snapshot, "translate_paths": lambda run: "APA"}
    records = [StageRecord(task, task) for task in (*stages, "mine_rules", "report")]
    open_record(run.home, "hinflow_analyse", run.record.id, "pipeline", records, {}, [run.record.id])
    for task, work in stages.items():
        run_stage(run, task, work, last_try=True)
    with pytest.raises(GateError):
        run_stage(run, "mine_rules", rejecting, last_try=True)
    run_stage(run, "report", finish_run.report, last_try=True)


def report(run):
    return Page(finish_run.report_page(run.home, run.record))


def runs(pipeline):
    return Page(pipeline.home.reports / "index.html")


@pytest.fixture
def pipeline(graph, tmp_path):
    return Pipeline(tmp_path, graph)


def test_a_load_is_followed_from_its_dry_run_to_its_undo(pipeline):
    dry = load(pipeline, "first.json", {"a": []}, dry_run=True)
    assert report(dry).text.startswith("Dry run: nothing was written")

    run = load(pipeline, "first.json", {"a": []})
    assert report(run).text.startswith("Published, and waiting for the analysis")
    assert "hinflow_analyse" in report(run).text
    assert "refresh" in report(run).values("http-equiv")
    assert "refresh" in runs(pipeline).values("http-equiv")

    fail_the_analysis(run)
    assert report(run).text.startswith("Published, but the analysis failed at “mine_rules”")
    assert "questions and the explorer saw the new graph" in report(run).text
    assert "refresh" not in report(run).values("http-equiv")
    assert "To go on: hinflow run" in held_notice(pipeline.home)
    assert "To go on: hinflow run" in report(run).text

    assert report(pipeline.run(undo=True)).text.startswith("Preview: nothing was written")
    assert "undone" not in report(run).text.replace("Can be undone", "")

    undo = pipeline.run(undo=True, confirm=True)
    assert report(undo).text.startswith("Load 1 taken back")
    assert "Trends Papers 0" in report(undo).text
    assert "This load was undone" in report(run).text
    assert "To go on" not in held_notice(pipeline.home) + report(run).text
    listed = runs(pipeline).text
    assert "Runs Papers 0" in listed
    assert "Load 1 taken back Undo load 1: first.json" in listed
    assert "Preview: nothing was written Undo load 1: first.json" in listed
    assert "Published, and later undone Load: first.json" in listed
    assert "Dry run: nothing was written Load: first.json" in listed


@pytest.mark.slow
def test_only_references_to_papers_that_the_graph_lacks_are_said_to_wait(pipeline):
    load(pipeline, "first.json", {"a": ["c"], "b": ["x"]})
    text = report(load(pipeline, "second.json", {"c": ["a", "b", "y"], "d": ["a", "b", "c"]})).text
    # c and d cite a and b, and a cites c. Only x and y are missing.
    assert "the papers of other loads 5 References in the whole graph that wait for their paper 2" in text
    assert "Merged, dropped or quarantined Nothing." in text


@pytest.mark.slow
def test_an_old_run_that_is_cleared_is_not_taken_for_the_present_graph(pipeline):
    old = load(pipeline, "first.json", {"a": []})
    load(pipeline, "second.json", {"b": []})
    assert "The graph has changed since this run" in report(old).text
    pipeline.last = old
    pipeline.stage("report_ingest")
    assert old.record.header.ended, "its snapshot would be analysed, and the results published"

    with pytest.raises(InputError, match="published its snapshot already"):
        pipeline.stage("publish_snapshot")
    pipeline.stage("report_ingest")
    assert "had published its output before this task failed" in report(old).text
    assert "The graph has changed since this run" in report(old).text
    assert "Runs Papers 2" in runs(pipeline).text
