"""Lets the Spark stages of a run take turns on one local driver, so that Spark starts once.

A task locks a driver's folder, leaves its request there, and waits until the driver removes it. Tasks that
run side by side get a driver each. `driver_loop` is the other end.
"""

import logging
import os
import socket
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from itertools import count
from pathlib import Path

import msgspec
import psutil
from filelock import FileLock, Timeout

from hinflow.base.io.location import write_atomically
from hinflow.base.runtime import machine
from hinflow.base.runtime.folders import bundled
from hinflow.base.state.daemon import Daemon, Identity, own_bytes
from hinflow.base.state.run_records import RunRecord
from hinflow.errors import ServiceError
from hinflow.pipeline.driver.spark_submit import Submission
from hinflow.pipeline.stages.stage_table import STAGES, Part

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.02
_STOP_SECONDS = 5
_LAST_LINES = 20


class Request(msgspec.Struct, frozen=True):
    arguments: tuple[str, ...]
    """Those of a script in `spark_jobs/`. The last is its name."""
    sender: Identity


@dataclass(frozen=True)
class Driver:
    """Only the holder of the folder's lock starts it, or sends it a job."""

    record: RunRecord
    folder: Path

    @property
    def sent(self) -> Path:
        return self.folder / "sent.json"

    @property
    def taken(self) -> Path:
        """The request, for as long as its job has not succeeded."""
        return self.folder / "taken.json"

    @property
    def daemon(self) -> Daemon:
        return Daemon("driver", self.folder)

    def start(self, master: str, submission: Submission) -> bool:
        """Whether it had to be started: it was not running, or with other settings."""
        command = [
            str(Path(submission.environment["SPARK_HOME"], "bin", "spark-submit")),
            *("--master", master, "--name", f"hinflow {self.record.id}", "--jars", submission.jars),
            *(f"--conf={key}={value}" for key, value in submission.conf.items()),
            *map(str, (bundled("spark_jobs") / "shared_driver.py", self.record.folder, self.folder)),
        ]
        # Not the command itself, in which the user's settings may have a secret.
        digest, noted = sha256(msgspec.json.encode(command)).hexdigest(), self.folder / "digest"
        if self.daemon.pid() and noted.read_text() == digest and not self._has_request():
            return False
        self.stop()
        write_atomically(noted, digest.encode())
        self.daemon.start(command, os.environ | submission.environment)
        return True

    def stop(self) -> None:
        self.daemon.stop(_STOP_SECONDS)
        self.sent.unlink(missing_ok=True)
        self.taken.unlink(missing_ok=True)

    def run(self, master: str, submission: Submission) -> None:
        while True:
            fresh = self.start(master, submission)
            lines = self._send(Request(submission.arguments, Identity.of(os.getpid())), fresh)
            if not self._has_request():
                return
            # One that had waited long enough may have ended just as the request came.
            if fresh or self.taken.exists():
                raise ServiceError("\n".join(["Spark's driver ended with these words:", *lines]))

    def memory(self) -> int:
        """Its own bytes, with the Python workers'."""
        with suppress(psutil.Error):
            if pid := self.daemon.pid():
                root = psutil.Process(pid)
                return sum(map(own_bytes, (root, *root.children(recursive=True))))
        return 0

    def _has_request(self) -> bool:
        # In the order in which the driver moves it.
        return self.sent.exists() or self.taken.exists()

    def _send(self, request: Request, fresh: bool) -> deque[str]:
        """Log what the driver prints until the job or the driver ends, and return the last of it."""
        last = deque[str](maxlen=_LAST_LINES)
        with self.daemon.log.open(errors="replace") as printed:
            printed.seek(0, os.SEEK_SET if fresh else os.SEEK_END)
            write_atomically(self.sent, msgspec.json.encode(request))
            for polls in count():
                time.sleep(POLL_SECONDS * min(1 + polls / 100, 10))
                going = self._has_request() and self.daemon.pid()
                for line in map(str.rstrip, printed.readlines()):
                    last.append(line)
                    logger.info("%s", line)
                if not going:
                    break
        return last


def run_job(driver: Driver, master: str, submission: Submission) -> None:
    """Run a stage's script. A driver serves no other after a fault, nor after a job that left it large."""
    try:
        driver.run(master, submission)
    except BaseException:
        driver.stop()
        raise
    # Only ending them makes the JVM, the allocators and the workers give all of it back.
    if driver.memory() > machine.memory() // 8:
        driver.stop()
        if "waiting" in spark_stages(driver.record):
            driver.start(master, submission)


def start_early(record: RunRecord, master: str, submission: Submission) -> None:
    """Have a driver ready for the first job. Nothing depends on it."""
    with free_driver(record) as driver:
        if driver.daemon.pid() is None:
            driver.start(master, submission)


def spark_stages(record: RunRecord, without: Part | None = None) -> list[str]:
    """The states of those that the run has so far."""
    tasks = STAGES.keys() & {script.stem for script in bundled("spark_jobs").glob("*.py")}
    stages = (record.stage(task) for task in tasks if not without or STAGES[task].part != without)
    return [stage.state for stage in stages if stage]


@contextmanager
def free_driver(record: RunRecord) -> Iterator[Driver]:
    for number in count():
        # Workers on several machines may share the run's folder.
        folder = record.folder / "drivers" / f"{socket.gethostname()}-{number}"
        folder.mkdir(parents=True, exist_ok=True)
        with suppress(Timeout):
            held = FileLock(folder / "lock").acquire(blocking=False)
            break
    with held:
        yield Driver(record, folder)
