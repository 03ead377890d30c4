"""Each fault ends with the results of a clean run, or with a clear refusal. Run with `-m faults`."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from hinflow import generate
from hinflow.base.state.daemon import claim_port
from hinflow.base.state.run_records import list_runs
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.pipeline.loads.load_history import loads_of
from hinflow.pipeline.services import stack
from hinflow.pipeline.services.airflow_api import AirflowApi
from hinflow.pipeline.stages.finish_run import report_page
from tests.pipelines import contents, last_run, make_home, processes_of, run_ok, states, taken_over, wait_for
from tests.store.servers import cypher

pytestmark = pytest.mark.faults


@contextmanager
def running(home, *arguments):
    command = [sys.executable, "-m", "hinflow", "run", *arguments, "--home", home.root]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()
            process.wait()
            stack.down(home)


def is_running(home, task):
    return any(states(record).get(task) == "running" for record in list_runs(home.runs)[-1:])


def published(home):
    return {"snapshot": home.sample.published().snapshot, "results": home.sample.published().results}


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


def test_every_stage_killed_once_under_the_scheduler_ends_as_a_clean_run(sample_run, tmp_path):
    home = make_home(tmp_path / "home")
    stack.up(home, claim_port(None, "", ""))
    killed = set()
    with running(home) as run:
        while run.poll() is None:
            for stage in (stage for record in list_runs(home.runs) for stage in record.stages()):
                if stage.state == "running" and stage.task not in killed and kill_task(home, stage):
                    killed.add(stage.task)
        assert run.returncode == 0, run.stderr.read()
    # A brief stage can end before it is seen.
    assert {stage.task for stage in list_runs(home.runs)[0].stages() if (stage.seconds or 0) > 2} <= killed
    assert {"load", "evaluate_motifs", "recommend"} <= killed
    assert contents(published(home)) == contents(sample_run[1])


def test_a_run_marked_failed_in_airflow_is_closed_reported_and_rolled_back(tmp_path):
    home = make_home(tmp_path / "home")
    generate(tmp_path / "dump.jsonl", 300)
    stack.up(home, claim_port(None, "", ""))
    with running(home, tmp_path / "dump.jsonl") as run:
        wait_for(lambda: run.poll() is not None or is_running(home, "gate_loaded"), interval=0.05)
        record, api = list_runs(home.runs)[-1], AirflowApi(home, stack.airflow_url(home))
        api.call("PATCH", f"dags/hinflow_ingest/dagRuns/{record.id}", {"state": "failed"})
        told = run.communicate(timeout=600)[1]
        assert (run.returncode, api.state("hinflow_ingest", record.id)) == (1, "failed"), told
        assert record.header.ended
        assert report_page(home, record).exists()
        assert cypher(LocalNeo4j(home.main.neo4j), "MATCH (n) RETURN count(n)") == [(0,)]


def test_neo4j_killed_in_mid_run_is_started_again(sample_run, tmp_path):
    home = make_home(tmp_path / "home")
    with running(home) as run:
        for task in ("load", "store_topics", "export"):
            pid = wait_for(
                lambda task=task: is_running(home, task) and LocalNeo4j(home.sample.neo4j).pid(),
                interval=0.01,
            )
            os.kill(pid, signal.SIGKILL)
        told = run.communicate()[1]
    assert run.returncode == 0, told
    assert "trying again" in told
    assert contents(published(home)) == contents(sample_run[1])


def test_runs_that_are_interrupted_killed_or_doubled_leave_a_home_that_completes(sample_run, tmp_path, cli):
    home = make_home(tmp_path / "home")
    with running(home) as run:
        wait_for(lambda: is_running(home, "load"))
        second = cli("run", "--home", home.root)
        assert (second.returncode, "another hinflow run" in second.stderr) == (1, True)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.communicate()[1]
        assert processes_of(home) == []
    with running(home) as run:
        wait_for(lambda: is_running(home, "compute_similarity"), interval=0.01)
        run.kill()
        run.wait()
        finished = {task for task, state in states(last_run(home)).items() if state == "done"}
        assert contents(run_ok(cli, home)) == contents(sample_run[1])
        assert processes_of(home) == []
    assert taken_over(home) >= finished & {"translate_paths", "evaluate_motifs", "mine_rules", "recommend"}
    assert [record.failed for record in list_runs(home.runs)] == [True, True, False]


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=400m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while True:
            filler.write(bytes(1 << 20))


def test_a_full_disk_is_named_and_the_next_run_goes_on_from_there(sample_run, small_disk, cli):
    home = make_home(small_disk / "home")
    with running(home) as run:
        wait_for(lambda: is_running(home, "export"), interval=0.01)
        fill(small_disk)
        told = run.communicate(timeout=600)[1]
        (small_disk / "filler").unlink()
        assert processes_of(home) == []
    assert run.returncode == 1
    assert "disk is full" in told
    assert "Traceback" not in told
    assert "trying again" not in told
    assert "Load 1 is held" in told
    assert home.sample.published().results is None
    assert contents(run_ok(cli, home)) == contents(sample_run[1])
    assert taken_over(home) >= {"parse", "compare", "load", "gate_loaded", "tag_topics", "store_topics"}


def test_a_held_load_is_discarded_on_a_disk_that_is_still_nearly_full(small_disk, cli):
    home = make_home(small_disk / "home")
    with running(home) as run:
        wait_for(lambda: is_running(home, "tag_topics"), interval=0.01)
        run.send_signal(signal.SIGINT)
        assert "hinflow discard" in run.communicate()[1]
    fill(small_disk)
    os.truncate(small_disk / "filler", (small_disk / "filler").stat().st_size - (8 << 20))
    assert cli("discard", "--home", home.root, input="n\n").returncode == 2
    assert '"held"' in cli("history", "--format", "json", "--home", home.root).stdout
    ended = cli("discard", "--yes", "--home", home.root)
    assert ended.returncode == 0, ended.stderr
    assert (loads_of(home.sample), list(home.sample.root.glob("held/*")), processes_of(home)) == ([], [], [])
