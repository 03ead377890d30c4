"""Spark's settings, derived from the machine. `spark-submit` and in-process sessions share them."""

import math
import os
import re
import sys

from hinflow.base.runtime import machine
from hinflow.base.state.daemon import LOOPBACK

_ROWS_A_PARTITION = 2_000_000
_QUICK_START = (
    " -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m"
    " -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
)


def local_master() -> str:
    # The second number lets a task be tried again, which local mode otherwise never does.
    return f"local[{machine.cores()},2]"


def is_local(master: str) -> bool:
    """An Airflow connection gives a cluster's bare host, whose name may well begin with `local`."""
    return bool(re.fullmatch(r"local(\[.*])?", master))


def spark_conf(master: str, brief: bool = False, rows: int = 0) -> dict[str, str]:
    """A `brief` job would end before optimised code or better plans had earned back the time to make them.

    `rows` is the size of the tables that the job may join.
    """
    heap = machine.budget("spark_driver") or max(machine.memory() // 8, machine.GIB)
    common = {
        "spark.driver.memory": f"{heap >> 20}m",
        "spark.driver.maxResultSize": "0",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.sql.parquet.compression.codec": "zstd",
        "spark.sql.execution.arrow.pyspark.enabled": "true",
        # A broadcast waits for the whole query behind it. The task's own time-out bounds that.
        "spark.sql.broadcastTimeout": "-1",
        # Datalog's arithmetic must fail on overflow, whatever the site's default.
        "spark.sql.ansi.enabled": "true",
        # Recursion keeps its rounds on executors, so one that holds any must not be released.
        "spark.dynamicAllocation.cachedExecutorIdleTimeout": "365d",
        "spark.sql.caseSensitive": "true",
        # Otherwise `${...}` in a user's text would be replaced inside SQL expressions.
        "spark.sql.variable.substitute": "false",
        "spark.driver.extraJavaOptions": "-XX:+UseParallelGC" + (_QUICK_START if brief else ""),
    }
    if _is_on_this_machine(master):
        common |= {"spark.driver.host": LOOPBACK, "spark.driver.bindAddress": LOOPBACK}
    if is_local(master) and "SPARK_HOME" not in os.environ:
        common["spark.python.daemon.module"] = "hinflow.analyses.spark.workers"
    if brief:
        common |= {"spark.sql.adaptive.enabled": "false", "spark.sql.codegen.wholeStage": "false"}
    # Spark merges small partitions by itself, but never splits a large one. 200 is its own default.
    fewest = machine.cores() if brief else 2 * machine.cores() if is_local(master) else 200
    common["spark.sql.shuffle.partitions"] = str(max(fewest, math.ceil(rows / _ROWS_A_PARTITION)))
    return common


def spark_environment(master: str) -> dict[str, str]:
    """Workers on this machine run this interpreter; a cluster's workers run their own."""
    driver = {"PYSPARK_DRIVER_PYTHON": sys.executable}
    if not _is_on_this_machine(master):
        return driver
    return driver | {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": LOOPBACK}


def _is_on_this_machine(master: str) -> bool:
    return is_local(master) or master.removeprefix("spark://").split(":")[0] in (
        LOOPBACK,
        "localhost",
    )
