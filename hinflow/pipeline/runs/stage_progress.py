"""How far a stage has come, and how long it will still take.

The process that does the work, a task or a Spark driver, writes its count to the run's folder. The terminal
and the task's log are both told from there.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from hinflow.base.io.location import drafting
from hinflow.base.runtime import progress
from hinflow.base.runtime.progress import in_time_units
from hinflow.base.state.run_records import RunRecord, StageRecord

logger = logging.getLogger(__name__)

_COUNT_SECONDS = 1.0
_LOG_SECONDS = 30.0
_LEAST_SHARE = 0.02
"""Below it, a count says little about the rest."""


class Count(msgspec.Struct, frozen=True):
    what: str
    share: float
    started: float
    """Seconds since the epoch."""


@contextmanager
def counting(record: RunRecord, task: str) -> Iterator[None]:
    """Meanwhile, keep the stage's count at what this process is doing."""
    file, last = _file(record.folder, task), list[Count | None]([None])

    def write() -> None:
        own = progress.most_telling()
        now = Count(own.what, min(own.share, 1), own.started) if own else None
        if not (now and now.share):
            now = _spark_count(now) or now
        if now is None and last[0]:
            file.unlink(missing_ok=True)
        elif now != last[0]:
            with drafting(file) as draft:
                draft.write_bytes(msgspec.json.encode(now))
        last[0] = now

    file.unlink(missing_ok=True)
    try:
        with _every(_COUNT_SECONDS, write):
            yield
    finally:
        file.unlink(missing_ok=True)


@contextmanager
def logging_progress(record: RunRecord, task: str) -> Iterator[None]:
    def tell() -> None:
        if stage := record.stage(task):
            logger.info("%s: %s", stage.title, progress_of(stage))

    with _every(_LOG_SECONDS, tell):
        yield


def progress_of(stage: StageRecord, now: float | None = None) -> str:
    """For a stage that is running, such as '2 min, about 5 min left; Reading the sources, 30%'."""
    now = now or time.time()
    spent, counted = now - (stage.started or now), _read(stage)
    step_left = None
    if counted and _LEAST_SHARE <= counted.share < 1:
        step_left = (now - counted.started) * (1 - counted.share) / counted.share
    left = stage.expected - spent if stage.expected else None
    told = in_time_units(spent)
    if left is not None and left >= max(step_left or 0, 1):
        told += f", about {in_time_units(left)} left"
    elif stage.expected and step_left is None:
        told += f", past the {in_time_units(stage.expected)} expected"
    if counted:
        told += f"; {counted.what}" + (f", {counted.share:.0%}" if counted.share else "")
    return told + (f", about {in_time_units(step_left)} left of this step" if step_left else "")


def _file(run_folder: Path, task: str) -> Path:
    return run_folder / "progress" / f"{task}.json"


def _read(stage: StageRecord) -> Count | None:
    with suppress(OSError, msgspec.DecodeError):
        if stage.log:
            return msgspec.json.decode(_file(Path(stage.log).parents[1], stage.task).read_bytes(), type=Count)
    return None


def _spark_count(own: Count | None) -> Count | None:
    """Executors keep no count in the driver, but Spark counts their tasks."""
    context = getattr(
        getattr(sys.modules.get("pyspark"), "SparkContext", None), "_active_spark_context", None
    )
    if context is None:
        return None
    tracker = context._jsc.statusTracker()
    stages = [info for number in tracker.getActiveStageIds() if (info := tracker.getStageInfo(number))]
    if not (tasks := sum(stage.numTasks() for stage in stages)):
        return None
    done, started = sum(s.numCompletedTasks() for s in stages), min(s.submissionTime() for s in stages)
    what = f"{own.what}: " if own else ""
    return Count(f"{what}{done:,} of {tasks:,} Spark tasks", done / tasks, started / 1000)


@contextmanager
def _every(seconds: float, act: Callable[[], None]) -> Iterator[None]:
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            # Neither a full disk nor a Spark session that is closing may fail a stage from here.
            with suppress(Exception):
                act()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(1)
