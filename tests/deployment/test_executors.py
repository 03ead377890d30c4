"""Jobs on a standalone cluster of two workers with a core and 2 GiB each. Run with `-m deployment`."""

import json
import os
import subprocess
from pathlib import Path

import pyspark
import pytest

from hinflow.analyses.spark.configuration import spark_conf, spark_environment
from hinflow.base.jvm.maven import jars
from tests.deployment import servers
from tests.networks import build_network

pytestmark = [pytest.mark.deployment, pytest.mark.faults]

JOB = """
import json, os, psutil
import hinflow
from hinflow.analyses.datalog.engines import reach
from hinflow.analyses.datalog.engines.evaluation import Limits
from hinflow.analyses.datalog.engines.motif_frames import MotifFrames
from hinflow.analyses.datalog.facts import evaluated
from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.spark.session import spark_session

reach._BLOCK_ROWS = 5_000
with spark_session("executors") as spark:
    context = spark.sparkContext
    found = {"executors": context._jsc.sc().getExecutorMemoryStatus().size() - 1}
    try:
        spark.sql("SELECT 9223372036854775807 + id FROM range(1, 2)").collect()
    except Exception as error:
        found["overflow"] = "refused" if "ARITHMETIC_OVERFLOW" in str(error) else str(error)
    held, _ = MotifFrames(spark, 1, False).hold(spark.range(1000, numPartitions=8))
    closure = "Path(x, y) :- Cite(x, y). Path(x, y) :- Cite(x, z), Path(z, y)."
    checked = check_program(Source.of(closure), hinflow.open_network("chain"))
    with evaluated(*checked, "spark", Limits(), spark) as facts:
        pairs = facts.frame.persist()
        found["pairs"] = [facts.count, pairs.count()]
        worker = psutil.Process(int(os.environ["WORKER"]))
        for child in worker.children(recursive=True):
            child.kill()
        found["pairs"].append(pairs.distinct().count())
    found["sum"] = held.groupBy().sum().first()[0]
json.dump(found, open("found.json", "w"))
"""


@pytest.fixture(scope="module")
def submit(tmp_path_factory):
    folder, home = tmp_path_factory.mktemp("cluster"), Path(pyspark.__file__).parent
    (folder / "job.py").write_text(JOB)
    build_network(folder / "chain", {"Cite": [(str(n), str(n + 1)) for n in range(300)]})
    (folder / "spark-defaults.conf").write_text("spark.sql.ansi.enabled false\n")
    with servers.spark_cluster(folder) as (master, workers):

        def submit(**more):
            conf = [f"--conf={key}={value}" for key, value in (spark_conf(master, brief=True) | more).items()]
            command = [
                home / "bin/spark-submit",
                "--master",
                master,
                "--jars",
                ",".join(map(str, jars("graphframes"))),
            ]
            environment = {
                "SPARK_HOME": str(home),
                "SPARK_CONF_DIR": str(folder),
                "WORKER": str(workers[0].pid()),
            }
            environment |= spark_environment(master)
            ended = subprocess.run(
                [*command, *conf, "job.py"],
                env=os.environ | environment,
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=400,
            )
            return ended, folder / "found.json"

        yield submit


def test_a_job_that_no_worker_can_take_says_so(submit):
    ended, _ = submit(**{"spark.executor.memory": "8g", "spark.hinflow.executorWaitSeconds": "3"})
    assert "gave this job no executor in 3 s" in ended.stdout + ended.stderr
    assert "8g of memory" in ended.stdout + ended.stderr


def test_a_job_waits_for_its_executors_keeps_ansi_mode_and_outlives_the_loss_of_a_round_and_a_search(submit):
    ended, found = submit()
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert json.loads(found.read_text()) == {
        "executors": 2,
        "overflow": "refused",
        "pairs": [300 * 301 // 2] * 3,
        "sum": 999 * 1000 // 2,
    }
