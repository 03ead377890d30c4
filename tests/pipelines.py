"""What the tests of whole runs share."""

import ipaddress
import json
import shutil
import time
from contextlib import suppress
from pathlib import Path

import psutil

from hinflow.base.io.location import Location
from hinflow.base.state.home import OWNER_VARIABLE, Home
from hinflow.base.state.run_records import list_runs
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_table

PAPERS = 600
SETTINGS = f"""
[pipeline]
sample_papers = {PAPERS}
retry_seconds = 1
{{pipeline}}

[topics]
count = 12

{{more}}
"""

# Airflow's own hook for changing every task of a deployment: the product needs none for tests.
_POLICY = """
import sys


def task_policy(task):
    if task.task_id.removeprefix("gate_") in {gates!r} and task.task_id.startswith("gate_"):
        task.on_execute_callback.append(plant)


def plant(context):
    sys.path.insert(0, {root!r})
    from tests.pipelines import plant_fault

    plant_fault(context["task"].task_id.removeprefix("gate_"), context)
"""


def make_home(folder, pipeline="", more=""):
    home = Home.of(folder)
    home.root.mkdir(parents=True, exist_ok=True)
    home.settings_file.write_text(SETTINGS.format(pipeline=pipeline, more=more))
    return home


def copy_home(home, folder):
    return Home.of(shutil.copytree(home.root, folder))


def run_ok(cli, home, *arguments, **options):
    ended = cli("run", *arguments, "--home", home.root, "--format", "json", timeout=1500, **options)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


def last_run(home):
    return list_runs(home.runs)[-1]


def states(record):
    return {stage.task: stage.state for stage in record.stages()}


def taken_over(home):
    return {stage.task for stage in last_run(home).stages() if stage.taken_from}


def contents(published):
    """All that a run published, in a form that is equal for equal runs."""
    results = Location.of(published["results"])
    tables = ["similarity/authors_pathsim", "similarity/venues_avgsim", "rules/rules", "rules/inferred"]
    rows = {name: sorted(map(str, read_table(results / name).to_pylist())) for name in tables}
    motifs = json.loads((results / "motifs/summary.json").read_bytes())
    instances = [path["instances"] for path in motifs["paths"]]
    return Network(published["snapshot"]).manifest.digest, rows, instances


def corrupt_before(home, *gates):
    """From now on, the output that each gate judges is damaged just before it looks."""
    policy = home.airflow / "config" / "airflow_local_settings.py"
    policy.parent.mkdir(parents=True, exist_ok=True)
    policy.write_text(_POLICY.format(gates=gates, root=str(Path(__file__).resolve().parents[1])))
    return policy


def plant_fault(gate, context):
    from hinflow.pipeline.stages.gate_stage import evidence_of
    from hinflow_airflow.operators import run_of
    from tests.quality.faults import PLANT

    task = context["task"]
    evidence = evidence_of(run_of(task, context), task.follows)
    PLANT[gate](evidence.output or evidence.server)


def processes_of(home):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            environment = process.environ()
            started_here = environment.get(OWNER_VARIABLE) == str(home.root)
            if started_here or environment.get("NEO4J_HOME", "").startswith(f"{home.root}/"):
                found.append(process)
    return found


def exposure(home, secrets):
    """The sockets that listen beyond loopback, and the command lines that show a secret."""
    exposed = []
    for process in processes_of(home):
        with suppress(psutil.Error):
            command = " ".join(process.cmdline())
            exposed += [command for secret in secrets if secret in command]
            for connection in process.net_connections():
                address = ipaddress.ip_address(connection.laddr.ip)
                plain = getattr(address, "ipv4_mapped", None) or address
                if connection.status == psutil.CONN_LISTEN and not plain.is_loopback:
                    exposed.append(f"{connection.laddr} {command[:200]}")
    return exposed


def wait_for(condition, seconds=600, interval=0.2):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(interval)
    return found
