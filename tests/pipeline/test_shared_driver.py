import subprocess
import sys
import threading
from functools import partial

import psutil
import pytest

from hinflow.base.runtime import machine
from hinflow.base.state.daemon import _alive
from hinflow.base.state.run_records import StageRecord
from hinflow.errors import InputError, ServiceError
from hinflow.pipeline.driver import shared_driver, spark_submit
from hinflow.pipeline.driver.driver_loop import _is_wanted
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.runs.run_index import open_record
from tests.networks import build_network
from tests.pipelines import make_home, wait_for

pytestmark = pytest.mark.spark

MASTER = "local[1]"
TASK = """
import sys
from pathlib import Path
from hinflow.pipeline.runs.run import Run
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunRecord
from tests.pipeline.test_shared_driver import submit

submit(Run(Home.of(sys.argv[1]), RunRecord(Path(sys.argv[2]))), "compute_similarity")
"""


def submit(run, task):
    with shared_driver.free_driver(run.record) as driver:
        job = partial(shared_driver.run_job, driver, MASTER, spark_submit.prepare(run, task, MASTER))
        return spark_submit.outcome(run, task, job)


@pytest.fixture
def run(tmp_path):
    home = make_home(tmp_path / "a home")
    network = build_network(tmp_path / "network", {"AP": [("a", "p"), ("b", "p")], "PV": [("p", "v")]})
    record = open_record(home, "dag", "run", "pipeline", [StageRecord("mine_rules", "Still to come")], {})
    record.update_header(snapshot=str(network.location))
    return Run(home, record)


@pytest.fixture
def driver(run):
    with shared_driver.free_driver(run.record) as driver:
        pass
    yield driver
    driver.stop()


def processes(driver):
    jvm = psutil.Process(driver.daemon.pid())
    return [jvm, *jvm.children(recursive=True)]


def wait_until_gone(started):
    assert len(started) > 1
    wait_for(lambda: not any(map(_alive, started)), seconds=60)


@pytest.mark.slow
def test_stages_share_a_driver_which_ends_with_the_run(run, driver):
    assert submit(run, "translate_paths") == "APA, APVPA, APT"
    first = driver.daemon.pid()
    assert submit(run, "evaluate_motifs") == "8 path instances; skipped: most_cited"
    assert " scores" in submit(run, "compute_similarity")
    assert driver.daemon.pid() == first
    started = processes(driver)
    run.record.update_header(ended=1.0)
    wait_until_gone(started)


@pytest.mark.slow
def test_a_driver_that_holds_much_memory_or_has_failed_serves_no_other_job(run, driver, monkeypatch):
    submit(run, "translate_paths")
    started = processes(driver)
    with monkeypatch.context() as patch:
        patch.setattr(shared_driver.Driver, "memory", lambda _: machine.memory() // 4)
        submit(run, "translate_paths")
    assert not any(map(_alive, started))
    run.record.update_header(snapshot=str(run.home.root / "gone"))
    with pytest.raises(InputError, match="gone"):
        submit(run, "translate_paths")
    assert driver.daemon.pid() is None


@pytest.mark.slow
def test_a_job_outlives_neither_its_jvm_nor_its_task(run, driver):
    started = []

    def kill_the_jvm():
        wait_for(driver.taken.exists, interval=0.01)
        started.extend(processes(driver))
        started[0].kill()

    threading.Thread(target=kill_the_jvm, daemon=True).start()
    with pytest.raises(ServiceError, match="it was killed"):
        submit(run, "compute_similarity")
    wait_until_gone(started)

    with subprocess.Popen([sys.executable, "-c", TASK, run.home.root, run.record.folder]) as task:
        wait_for(driver.taken.exists, interval=0.01)
        started = processes(driver)
        task.kill()
    wait_until_gone(started)
    assert not (run.record.folder / "outcomes/compute_similarity.json").exists()
    assert submit(run, "translate_paths") == "APA, APVPA, APT"


@pytest.mark.parametrize(
    ("states", "is_wanted"),
    [
        ({"resolve": "done"}, True),
        ({"resolve": "done", "mine_rules": "done", "recommend": "waiting"}, True),
        ({"resolve": "done", "mine_rules": "done", "recommend": "failed"}, False),
    ],
)
def test_a_driver_waits_through_the_ingest_for_the_analysis(tmp_path, states, is_wanted):
    stages = [StageRecord(task, task, state=state) for task, state in states.items()]
    assert _is_wanted(open_record(make_home(tmp_path), "dag", "run", "pipeline", stages, {})) == is_wanted


def test_tasks_side_by_side_get_a_driver_each(run):
    with shared_driver.free_driver(run.record) as one, shared_driver.free_driver(run.record) as other:
        assert one != other
