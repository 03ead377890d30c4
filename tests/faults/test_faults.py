"""Each fault ends with the results of a clean run, or with a clear refusal. Run with `-m faults`."""

import os
import signal
import subprocess
from contextlib import suppress

import pytest

from hinflow.base.state.run_records import list_runs
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.pipeline.loads.load_history import loads_of
from tests.faults.runs import is_running, published, running
from tests.pipelines import contents, last_run, make_home, processes_of, run_ok, states, taken_over, wait_for

pytestmark = pytest.mark.faults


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
