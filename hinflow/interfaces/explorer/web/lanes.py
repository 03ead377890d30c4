"""Worker processes in lanes, so that a heavy question delays no search, and can be ended at its limit."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import Pipe
from queue import LifoQueue
from typing import NamedTuple

import msgspec
import psutil

from hinflow.base.runtime.machine import GIB
from hinflow.base.state.daemon import own_bytes
from hinflow.base.state.home import Home
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.messages import RefusalError, Request
from hinflow.interfaces.explorer.settings import ExplorerSettings

_MOST_WAITING = 100
_WATCH_SECONDS = 0.02
_GRACE_SECONDS = 1
"""An abandoned answer that is ready so soon costs less than a new worker."""
_FRUGAL = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"}
"""With an arena for each thread, glibc holds on to so much freed memory that a worker passes its limit."""


class Plan(NamedTuple):
    workers: int
    niceness: int
    idle_seconds: float


LANES = {
    "search": Plan(1, 0, 1_800),
    "pages": Plan(1, 1, 1_800),
    "lists": Plan(1, 2, 1_800),
    "questions": Plan(2, 4, 300),
    "preparation": Plan(1, 4, 5),
}


class _Process:
    def __init__(self, plan: Plan, home: Home) -> None:
        self.line, theirs = Pipe()
        self._scratch = tempfile.TemporaryDirectory(prefix="hinflow-explorer-", ignore_cleanup_errors=True)
        arguments = map(str, (theirs.fileno(), plan.idle_seconds, plan.niceness))
        own = {"HINFLOW_HOME": str(home.root), "TMPDIR": self._scratch.name}
        with theirs:
            self.child = subprocess.Popen(
                [sys.executable, "-m", "hinflow.interfaces.explorer.worker", *arguments],
                env=os.environ | own | _FRUGAL,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self.pauses = 1  # Until it has started.
        threading.Thread(target=self._clear_up, daemon=True).start()

    def own_bytes(self) -> int:
        with suppress(psutil.Error):
            return own_bytes(psutil.Process(self.child.pid))
        return 0

    def end(self) -> None:
        self.child.kill()
        self._clear_up()

    def _clear_up(self) -> None:
        self.child.wait()
        self._scratch.cleanup()


class Lane:
    """Its own threads wait for its workers, so it takes none of the web server's."""

    def __init__(self, plan: Plan, home: Home, limits: ExplorerSettings) -> None:
        self._plan, self._home, self._limits = plan, home, limits
        self._threads = ThreadPoolExecutor(plan.workers, "hinflow-explorer")
        self._room = threading.BoundedSemaphore(_MOST_WAITING)
        self._free: LifoQueue[int] = LifoQueue()
        self._processes: dict[int, _Process] = {}
        self._closed = False
        for number in range(plan.workers):
            self._free.put(number)

    def ask(self, request: Request, abandoned: threading.Event) -> Future[bytes]:
        if self._closed:
            raise RefusalError(messages.FAULT, "The explorer has ended.")
        if not self._room.acquire(blocking=False):
            raise RefusalError(messages.BUSY, "Too many questions are waiting. Try again in a moment.")
        reply = self._threads.submit(self._answer, request, abandoned)
        reply.add_done_callback(lambda _: self._room.release())
        return reply

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(wait=False)
        for process in list(self._processes.values()):
            process.end()

    def _answer(self, request: Request, abandoned: threading.Event) -> bytes:
        number = self._free.get()
        try:
            while not self._closed:
                if fresh := number not in self._processes or self._processes[number].child.poll() is not None:
                    self._processes[number] = _Process(self._plan, self._home)
                process = self._processes[number]
                try:
                    return self._exchange(process, request, abandoned)
                except (EOFError, OSError):
                    process.end()
                    # One that had been idle may have left just as it was asked.
                    if fresh or process.child.returncode:
                        break
            ended = "The explorer" if self._closed else "The process that was answering"
            raise RefusalError(messages.FAULT, f"{ended} has ended.")
        finally:
            self._free.put(number)

    def _exchange(self, process: _Process, request: Request, abandoned: threading.Event) -> bytes:
        seconds, memory = self._limits.seconds, self._limits.memory_gib
        process.line.send_bytes(msgspec.json.encode(request))
        spent, before = 0.0, time.monotonic()
        while True:
            spoke, now = process.line.poll(_WATCH_SECONDS), time.monotonic()
            spent, before = spent + (0 if process.pauses else now - before), now
            if spoke:
                message = process.line.recv_bytes()
                mark, content = message[:1], message[1:]
                if mark in (messages.PAUSE, messages.RESUME):
                    process.pauses += 1 if mark == messages.PAUSE else -1
                    continue
                if process.own_bytes() > memory * GIB / 2:
                    process.end()  # What it has kept would count against the next question.
                if mark == messages.REFUSAL:
                    raise RefusalError(*msgspec.json.decode(content))
                return content
            if abandoned.is_set() and spent > _GRACE_SECONDS and not process.pauses:
                process.end()
                raise RefusalError(messages.FAULT, "Nobody waits for this answer.")
            if spent > seconds or (not process.pauses and process.own_bytes() > memory * GIB):
                process.end()
                past = f"{seconds:g} seconds" if spent > seconds else f"{memory:g} GiB of memory"
                raise RefusalError(messages.TOO_HEAVY, f"It was stopped at the server's limit of {past}.")
