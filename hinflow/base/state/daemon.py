"""A server process that outlives its starter, and that any later process can find and stop."""

import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec
import psutil

from hinflow.base.io.location import write_atomically
from hinflow.errors import ServiceError

LOOPBACK = "127.0.0.1"


class Identity(msgspec.Struct, frozen=True):
    """A process id is reused after its process ends; with the start time it names one process."""

    pid: int
    started: float

    @classmethod
    def of(cls, pid: int) -> "Identity":
        # Counted from boot, so that setting the clock changes no identity.
        return cls(pid, psutil.Process(pid).create_time() - psutil.boot_time())

    def process(self) -> psutil.Process | None:
        with suppress(psutil.Error):
            process = psutil.Process(self.pid)
            if abs(Identity.of(self.pid).started - self.started) < 0.5 and _alive(process):
                return process
        return None


class _State(msgspec.Struct, frozen=True):
    identity: Identity
    port: int | None = None
    folder: str | None = None
    """Where it was started. Its paths lead there, wherever this record is moved or copied."""
    inode: tuple[int, int] | None = None
    """That folder's, which a move keeps and a copy does not."""


@dataclass(frozen=True)
class Daemon:
    """Keeps `NAME.pid` and `NAME.log` in `folder`. Callers that may race hold a lock around `start`."""

    name: str
    folder: Path

    @property
    def log(self) -> Path:
        return self.folder / f"{self.name}.log"

    @property
    def _state_file(self) -> Path:
        return self.folder / f"{self.name}.pid"

    def pid(self) -> int | None:
        """None unless it is running."""
        state = self._serving()
        return state.identity.pid if state else None

    def port(self) -> int | None:
        """The port given to `start`; None unless it is running."""
        state = self._serving()
        return state.port if state else None

    def start(self, command: Sequence[str], env: Mapping[str, str], port: int | None = None) -> None:
        """Start it in a session of its own, out of reach of the starter's signals."""
        self.stop()
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.log.open("wb") as log:
            process = subprocess.Popen(
                command,
                env=env,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        state = _State(Identity.of(process.pid), port, str(self.folder.absolute()), _inode(self.folder))
        write_atomically(self._state_file, msgspec.json.encode(state))

    def wait_until(self, ready: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            if self.pid() is None:
                raise ServiceError(
                    f"{self.name} stopped while starting: {self._last_words()} (log: {self.log})"
                )
            if time.monotonic() > deadline:
                self.stop()
                raise ServiceError(f"{self.name} did not answer within {seconds:.0f} s (log: {self.log})")
            time.sleep(0.1)

    def stop(self, patience: float = 60) -> bool:
        """End it with all its descendants, also after a move of its folder. Says whether it was running."""
        state = self._state()
        process = state.identity.process() if state else None
        if process:
            end_tree(process, patience)
        self._state_file.unlink(missing_ok=True)
        return process is not None

    def _state(self) -> _State | None:
        """None in a copy of the folder, whose record is of the original's process."""
        try:
            state = msgspec.json.decode(self._state_file.read_bytes(), type=_State)
        except (FileNotFoundError, msgspec.DecodeError):
            return None
        return state if state.inode in (None, _inode(self.folder)) else None

    def _serving(self) -> _State | None:
        """The record, if its process runs and the folder has not been moved from under it."""
        state = self._state()
        is_here = state and _inode(Path(state.folder or self.folder)) == _inode(self.folder)
        return state if state and is_here and state.identity.process() else None

    def _last_words(self) -> str:
        lines = self.log.read_text(errors="replace").splitlines()
        said = [line.strip() for line in lines if line.strip() and not line[0].isspace()]
        return said[-1] if said else "it printed nothing"


def _inode(folder: Path) -> tuple[int, int] | None:
    with suppress(FileNotFoundError):
        status = folder.stat()
        return status.st_dev, status.st_ino
    return None


def own_bytes(process: psutil.Process) -> int:
    """Resident, without mapped files: processes share those, and the system takes them back as it needs."""
    with suppress(psutil.Error):
        memory = process.memory_info()
        return int(memory.rss - getattr(memory, "shared", 0))
    return 0


def end_tree(root: psutil.Process, patience: float) -> None:
    with suppress(psutil.NoSuchProcess):
        end_processes([root, *root.children(recursive=True)], patience)


def end_processes(processes: Sequence[psutil.Process], patience: float) -> None:
    """Ask each to end, and kill those that have not within `patience` seconds."""
    for send, seconds in ((psutil.Process.terminate, patience), (psutil.Process.kill, 10)):
        for process in filter(_alive, processes):
            with suppress(psutil.NoSuchProcess):
                send(process)
        deadline = time.monotonic() + seconds
        # psutil.wait_procs would wait for a zombie that is another process's to reap.
        while any(map(_alive, processes)) and time.monotonic() < deadline:
            time.sleep(0.05)


def _alive(process: psutil.Process) -> bool:
    try:
        # A JVM's first thread ends before the others, which hold its files and ports a moment longer.
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.NoSuchProcess:
        return False


def claim_port(port: int | None, service: str, setting: str) -> int:
    """`port` if it is free on loopback, or any free port for None."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port or 0))
        except OSError as error:
            raise ServiceError(
                f"{service} cannot listen on {LOOPBACK}:{port}: {str(error.strerror).lower()}. "
                f"Free that port, or choose another with {setting}."
            ) from error
        return int(probe.getsockname()[1])
