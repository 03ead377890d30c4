"""What an error means for a run: whether another try can help, and whether the data is to blame."""

from __future__ import annotations

import errno
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from hinflow.base.state.run_records import Fault
from hinflow.errors import GateError, HinflowError, InputError, Obstacle, ServiceError

LEAST_FREE_BYTES = 32 << 20

# An error that comes through a JVM, a Spark worker, Arrow or a log has lost its class, and kept its words.
S3_REFUSAL = re.compile(
    "AWS Error (ACCESS_DENIED|INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH|NO_SUCH_BUCKET)"
)
_WORDS: dict[Obstacle, re.Pattern[str]] = {
    "disk": re.compile("No space left on device|Disk quota exceeded"),
    "memory": re.compile("MemoryError|Out of Memory Error|GC overhead limit exceeded|std::bad_alloc"),
    "access": re.compile(f"Permission denied|Read-only file system|{S3_REFUSAL.pattern}"),
}
_CODES: dict[object, Obstacle] = {
    errno.ENOSPC: "disk",
    errno.EDQUOT: "disk",
    errno.ENOMEM: "memory",
    errno.EACCES: "access",
    errno.EPERM: "access",
    errno.EROFS: "access",
    "Neo.ClientError.Security.Unauthorized": "access",
    "Neo.ClientError.Security.Forbidden": "access",
    "Neo.ClientError.Security.CredentialsExpired": "access",
    "Neo.ClientError.Database.DatabaseNotFound": "access",
    "Neo.ClientError.Statement.SyntaxError": "bug",
}
# By name, so that a library's subclass, such as Arrow's for a short read, is not among them.
_BUGS = (
    "AssertionError|AttributeError|ImportError|IndexError|KeyError|ModuleNotFoundError|NameError"
    "|NotImplementedError|OverflowError|RecursionError|SyntaxError|TypeError|UnboundLocalError|ValueError"
    "|ZeroDivisionError|BinderException|CatalogException|ParserException|AnalysisException|ParseException"
)
_ADVICE: dict[Obstacle, str] = {
    "disk": "The disk is full. Free some space, and run again.",
    "memory": "Memory ran out. Give that part more under [resources] in hinflow.toml, and run again.",
    "access": "Put the login or the permission right, and run again.",
    "bug": "This is a fault of the program, which another try would only repeat.",
}
_KINDS: dict[Fault, type[HinflowError]] = {"input": InputError, "gate": GateError, "other": HinflowError}


class Failure(msgspec.Struct, frozen=True):
    """An error, in a form that can be stored, or handed from a Spark job to its task."""

    note: str
    fault: Fault = "other"
    obstacle: Obstacle | None = None

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        note, obstacle = cause_of(error), obstacle_of(error)
        if obstacle and not isinstance(error, InputError) and not getattr(error, "obstacle", None):
            note = _advised(note, obstacle)
        return cls(note, fault_of(error), obstacle)

    @property
    def is_final(self) -> bool:
        return self.fault != "other" or self.obstacle is not None

    def error(self) -> HinflowError:
        return _KINDS[self.fault](self.note).because_of(self.obstacle)


def fault_of(error: BaseException) -> Fault:
    if isinstance(error, GateError):
        return "gate"
    return "input" if isinstance(error, InputError) else "other"


def is_final(error: BaseException) -> bool:
    """Whether trying again cannot help."""
    return Failure.of(error).is_final


def cause_of(error: BaseException) -> str:
    if isinstance(error, HinflowError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:500]}".removesuffix(": ")


def obstacle_of(error: BaseException) -> Obstacle | None:
    chain = list(_chain(error))
    for link in chain:
        if isinstance(link, GateError):
            return None
        if found := _obstacle(link):
            return found
    # One that follows from another error, such as a lost connection, may well pass.
    return "bug" if all(map(_is_bug, chain)) else None


def with_evidence(error: Exception, folder: Path, logs: list[Path], since: float) -> Exception:
    """A client only sees that its server has gone. The server's log, or the disk, may tell why."""
    if is_final(error):
        return error
    for log in logs:
        with suppress(OSError), log.open("rb") as stream:
            if (stat := log.stat()).st_mtime < since:
                continue
            stream.seek(max(stat.st_size - (1 << 16), 0))
            for line in stream.read().decode(errors="replace").splitlines():
                if (found := _in_words(line)) in ("memory", "disk"):
                    told = _advised(f"Neo4j stopped: {line.strip()[:300]}", found)
                    return ServiceError(told).because_of(found)
    if shutil.disk_usage(folder).free < LEAST_FREE_BYTES:
        return ServiceError(_advised(cause_of(error), "disk")).because_of("disk")
    return error


def _advised(note: str, obstacle: Obstacle) -> str:
    return f"{note.rstrip('.')}. {_ADVICE[obstacle]}"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)


def _obstacle(error: BaseException) -> Obstacle | None:
    if isinstance(error, HinflowError) and error.obstacle:
        return error.obstacle
    if isinstance(error, MemoryError):
        return "memory"
    if isinstance(error, InputError):
        # Its words may quote the user's data.
        return None
    code = error.errno if isinstance(error, OSError) else getattr(error, "code", None)
    return (_CODES.get(code) if isinstance(code, int | str) else None) or _in_words(str(error))


def _in_words(text: str) -> Obstacle | None:
    return next((obstacle for obstacle, words in _WORDS.items() if words.search(text)), None)


def _is_bug(error: BaseException) -> bool:
    if type(error).__name__ == "PythonException":
        # From a Spark worker, with its traceback.
        return bool(re.search(rf"(?m)^({_BUGS}):", str(error)))
    return bool(re.fullmatch(_BUGS, type(error).__name__))
