"""SHA-256 of source files, computed once a process for each state of a file."""

import hashlib
from functools import lru_cache
from pathlib import Path


def stamp(file: Path) -> tuple[int, ...]:
    """Changes whenever the file does, even if a copy keeps the old time of modification."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def sha256(file: Path) -> str:
    return _sha256(file.absolute(), stamp(file))


@lru_cache(maxsize=1024)
def _sha256(file: Path, _stamp: tuple[int, ...]) -> str:
    digest = hashlib.sha256()
    with file.open("rb") as stream:
        # Large reads: beside a busy parser, a thread waits for the interpreter after each one.
        while chunk := stream.read(8 << 20):
            digest.update(chunk)
    return digest.hexdigest()
