"""A job's executors: waiting for them, and giving them folders that they can write to."""

import logging
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyspark import SparkContext

from hinflow.analyses.spark.configuration import is_local
from hinflow.base.io.location import Location
from hinflow.errors import ServiceError

logger = logging.getLogger(__name__)

WAIT_SETTING = "spark.hinflow.executorWaitSeconds"
_NOTICE_SECONDS = 30
_SETTLE_SECONDS = 2


def is_cluster(context: SparkContext) -> bool:
    return not is_local(context.master or "local")


def await_executors(context: SparkContext) -> None:
    """Spark would wait for ever, and until executors register it cuts work for two cores."""
    if not is_cluster(context):
        return
    conf, ended = context.getConf(), threading.Event()
    patience, start = float(conf.get(WAIT_SETTING) or 600), time.monotonic()
    asked = f"{conf.get('spark.executor.memory') or '1g'} of memory"

    def probe() -> None:
        # A job, since dynamic allocation asks for no executor before there is one. It starts no Python.
        with suppress(Exception):
            context._jsc.parallelize(context._jvm.java.util.ArrayList(), 1).count()  # type: ignore[union-attr]
        ended.set()

    threading.Thread(target=probe, daemon=True).start()
    while not ended.wait(min(_NOTICE_SECONDS, patience)):
        logger.warning("Waiting for %s to give this job an executor with %s.", context.master, asked)
        if time.monotonic() - start >= patience:
            master = context.master
            context.stop()
            raise ServiceError(
                f"{master} gave this job no executor in {patience:.0f} s. See that its workers are up and "
                f"free, and that one has {asked} (spark.executor.memory). To wait longer, set {WAIT_SETTING} "
                "under [spark.conf]."
            )
    cores = 0
    while cores < (cores := context.defaultParallelism):
        time.sleep(_SETTLE_SECONDS)


@contextmanager
def open_to_executors(context: SparkContext, folder: Location) -> Iterator[None]:
    """Makes the folder. Meanwhile its group, which a cluster's workers must be in, can add files."""
    folder.mkdir()
    if not (folder.is_local and is_cluster(context)):
        yield
        return
    path = Path(folder.path)
    mode = stat.S_IMODE(path.stat().st_mode)
    path.chmod(mode | stat.S_ISVTX | stat.S_IRWXG)
    try:
        yield
    finally:
        path.chmod(mode)
