"""SHA-256 of files."""

import hashlib
from functools import lru_cache
from pathlib import Path

from hinflow.base.io.location import Location


def stamp(file: Path) -> tuple[int, ...]:
    """Changes whenever the file does, even if a copy keeps the old time of modification."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def sha256(file: Path) -> str:
    """Computed once a process for each state of the file."""
    return _remembered(file.absolute(), stamp(file))


@lru_cache(maxsize=1024)
def _remembered(file: Path, _stamp: tuple[int, ...]) -> str:
    return read_sha256(file)


def read_sha256(file: Path | Location) -> str:
    """Always reads the bytes, so it also finds damage that left the file's times alone."""
    digest = hashlib.sha256()
    with file.open("rb") if isinstance(file, Path) else file.open_stream() as stream:
        # Large reads: beside a busy parser, a thread waits for the interpreter after each one.
        while chunk := stream.read(8 << 20):
            digest.update(chunk)
    return digest.hexdigest()
