"""Faults of a run under `hinflow up`. Run with `-m faults`."""

import time
from contextlib import suppress

import psutil
import pytest

from hinflow import generate
from hinflow.base.state.daemon import claim_port
from hinflow.base.state.run_records import list_runs
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.pipeline.services import stack
from hinflow.pipeline.services.airflow_api import AirflowApi
from hinflow.pipeline.stages.finish_run import report_page
from tests.faults.runs import is_running, published, running
from tests.pipelines import contents, make_home, processes_of, wait_for
from tests.store.servers import cypher

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One test runs the sample and the other a dump, so each has a graph and a Neo4j server of its own."""
    home = make_home(tmp_path_factory.mktemp("up") / "home")
    try:
        stack.up(home, claim_port(None, "", ""))
        yield home
    finally:
        stack.down(home)


def kill_task(home, stage):
    """Kill the process that is writing the stage's log, with all that it started but Neo4j."""
    for process in processes_of(home):
        with suppress(psutil.Error):
            if any(file.path == stage.log for file in process.open_files()):
                spark = [
                    child for child in process.children(recursive=True) if "NEO4J_HOME" not in child.environ()
                ]
                for victim in (process, *spark):
                    victim.kill()
                return True
    return False


def test_every_stage_killed_once_under_the_scheduler_ends_as_a_clean_run(sample_run, home):
    killed = set()
    with running(home) as run:
        while run.poll() is None:
            for stage in (stage for record in list_runs(home.runs) for stage in record.stages()):
                if stage.state == "running" and stage.task not in killed and kill_task(home, stage):
                    killed.add(stage.task)
            time.sleep(0.02)
        assert run.returncode == 0, run.stderr.read()
    # A brief stage can end before it is seen.
    assert {stage.task for stage in list_runs(home.runs)[-1].stages() if (stage.seconds or 0) > 2} <= killed
    assert {"load", "evaluate_motifs", "recommend"} <= killed
    assert contents(published(home)) == contents(sample_run[1])


def test_a_run_marked_failed_in_airflow_is_closed_reported_and_rolled_back(home, tmp_path):
    generate(tmp_path / "dump.jsonl", 300)
    with running(home, tmp_path / "dump.jsonl") as run:
        wait_for(lambda: run.poll() is not None or is_running(home, "gate_loaded"), interval=0.05)
        record, api = list_runs(home.runs)[-1], AirflowApi(home, stack.airflow_url(home))
        api.call("PATCH", f"dags/hinflow_ingest/dagRuns/{record.id}", {"state": "failed"})
        told = run.communicate(timeout=600)[1]
        assert (run.returncode, api.state("hinflow_ingest", record.id)) == (1, "failed"), told
        assert record.header.ended
        assert report_page(home, record).exists()
        assert cypher(LocalNeo4j(home.main.neo4j), "MATCH (n) RETURN count(n)") == [(0,)]
