"""What the web server and a worker say to each other."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from msgspec import Struct

PAUSE, RESUME, ANSWER, REFUSAL = b"P", b"R", b"A", b"E"
"""The first byte of each of a worker's messages."""
BAD_INPUT, NOT_FOUND, TOO_HEAVY, FAULT, BUSY = 400, 404, 422, 500, 503

listeners: list[Callable[[bytes], None]] = []
"""In a worker, its line to the server."""


class Request(Struct, frozen=True):
    snapshot: str
    options: list[str]
    kind: str
    question: Any
    csv: bool = False


class RefusalError(Exception):
    """An answer that cannot be given, with its HTTP status and, if they were counted, its rows."""

    def __init__(self, status: int, message: str, rows: int = 0) -> None:
        super().__init__(message)
        self.status, self.rows = status, rows


def tell(message: bytes) -> None:
    for listener in listeners:
        listener(message)


@contextmanager
def unlimited() -> Iterator[None]:
    """For work that is done once and kept, and whose size no request decides."""
    tell(PAUSE)
    try:
        yield
    finally:
        tell(RESUME)
