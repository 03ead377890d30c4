"""What the reports say after real loads and undos on Neo4j, with no Airflow."""

import json

import pytest

from hinflow.errors import GateError
from hinflow.pipeline import analysis, finish_run
from hinflow.pipeline.held_work import held_notice
from hinflow.pipeline.run_index import open_record
from hinflow.pipeline.run_stage import run_stage
from hinflow.state.run_records import StageRecord
from tests.pipeline.stages import Pipeline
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


def test_a_failed_analysis_is_not_offered_again_once_its_load_is_undone(graph, tmp_path):
    pipeline = Pipeline(tmp_path, graph)
    fail_the_analysis(load(pipeline, "first.json", {"a": []}))
    assert "To go on: hinflow run" in held_notice(pipeline.home)
    pipeline.run(undo=True, confirm=True)
    assert held_notice(pipeline.home) == ""
