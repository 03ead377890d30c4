"""What runs inside a shared driver: the stages' scripts on request, and the watch that ends it."""

import gc
import os
import runpy
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import msgspec

from hinflow.analyses.spark.workers import drop_zipped_pyspark
from hinflow.base.runtime.folders import bundled
from hinflow.base.runtime.preload import preload
from hinflow.base.state.run_records import RunRecord
from hinflow.pipeline.driver.shared_driver import POLL_SECONDS, Driver, Request, spark_stages

_IDLE_SECONDS = 120
_WATCH_SECONDS = 0.25
_WORKERS_MODULES = ("hinflow.analyses.similarity.job", "hinflow.analyses.rules.job")
_DRIVERS_MODULES = (
    "hinflow.analyses.recommender.job",
    "hinflow.analyses.recommender.training.train_model",
    "scipy.optimize",
)


def serve_requests(driver: Driver) -> NoReturn:
    # The imports make many objects that all stay, which the default would search again and again.
    gc.set_threshold(100_000)
    drop_zipped_pyspark()
    jvm = os.getppid()
    try:
        threading.Thread(target=_watch, args=(driver, jvm), daemon=True).start()
        _serve(driver)
    except BaseException:
        traceback.print_exc()
    _end(jvm)


def _serve(driver: Driver) -> None:
    from hinflow.analyses.spark.session import share_session

    share_session()
    rehearsal, last_job, looked = _rehearsal(), time.monotonic(), 0.0
    while (now := time.monotonic()) - last_job < _IDLE_SECONDS:
        if driver.sent.exists():
            driver.sent.rename(driver.taken)
            _run(msgspec.json.decode(driver.taken.read_bytes(), type=Request))
            driver.taken.unlink()
            gc.collect()
            rehearsal, last_job = iter(()), time.monotonic()
        elif now - looked > _WATCH_SECONDS:
            if not _is_wanted(driver.record):
                return
            looked = now
        elif next(rehearsal, None) is None:
            time.sleep(POLL_SECONDS)


def _run(request: Request) -> None:
    script = str(bundled("spark_jobs") / f"{request.arguments[-1]}.py")
    sys.argv = [script, *request.arguments]
    runpy.run_path(script, run_name="__main__")
    sys.stdout.flush()


def _is_wanted(record: RunRecord) -> bool:
    if not record.exists:
        return record.folder.exists()
    states = spark_stages(record)
    # The analysis lists its stages only as it begins.
    is_due = "waiting" in states or not spark_stages(record, without="ingest")
    # An old run's task may be cleared in Airflow, and run again.
    return "running" in states or (record.header.ended is None and is_due)


def _rehearsal() -> Iterator[object]:
    """While no job has come, pay in short steps for what each first job would: imports and class loading."""
    import pyarrow as pa

    from hinflow.analyses.datalog.engines.motif_frames import MotifFrames
    from hinflow.analyses.learning.boosting import import_lightgbm
    from hinflow.analyses.spark.session import spark_session

    yield (spark := spark_session("rehearsal"))
    yield (links := spark.createDataFrame(pa.table({end: pa.array([0], pa.int32()) for end in "ab"})))
    operands = [(links, "ab"), (links.toDF("b", "c"), "bc")]
    yield (paths := MotifFrames(spark, 1).match(operands, [("a", "b"), ("b", "c")]))
    yield paths.toArrow()
    workers = spark.sparkContext.defaultParallelism
    yield spark.sparkContext.parallelize(range(workers), workers).map(_import_jobs).collect()
    yield _import_jobs(0)
    yield from map(import_module, _DRIVERS_MODULES)
    yield import_lightgbm()


def _import_jobs(number: int) -> int:
    preload(_WORKERS_MODULES)
    return number


def _watch(driver: Driver, jvm: int) -> None:
    """A job does not outlive its JVM, nor the task that waits for it."""
    while os.getppid() == jvm:
        with suppress(FileNotFoundError):
            request = driver.taken.read_bytes()
            sender = msgspec.json.decode(request, type=Request).sender
            # A task whose job is done ends too, but only after its request has gone.
            if sender.process() is None and driver.taken.read_bytes() == request:
                break
        time.sleep(_WATCH_SECONDS)
    _end(jvm)


def _end(jvm: int) -> NoReturn:
    """The JVM removes its scratch files as it ends, and its Python workers end with it."""
    with suppress(OSError):
        sys.stdout.flush()
    if os.getppid() == jvm:
        os.kill(jvm, signal.SIGTERM)
    os._exit(0)
