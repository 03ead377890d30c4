"""How far long work has come. The analyses only keep count; whoever wants to show it asks `latest`."""

import time
from collections.abc import Iterable, Iterator, Sequence, Sized
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

Part = TypeVar("Part")
Batch = TypeVar("Batch", bound=Sized)


@dataclass(eq=False)
class Task:
    what: str
    share: float = 0
    """How much of it is done, from 0 to 1. It stays 0 where that cannot be known."""
    started: float = field(default_factory=time.time)

    def advance(self, share: float) -> None:
        self.share += share


_under_way: list[Task] = []
_pacing: ContextVar[Task | None] = ContextVar("pacing", default=None)


def latest() -> Task | None:
    return next(iter(_under_way[-1:]), None)


def most_telling() -> Task | None:
    """The outermost task that has a count, since its end is the furthest that is known. Else the latest."""
    return next((one for one in list(_under_way) if 0 < one.share < 1), latest())


def in_time_units(seconds: float) -> str:
    if seconds < 99.5:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@contextmanager
def task(what: str) -> Iterator[Task]:
    _under_way.append(begun := Task(what))
    try:
        yield begun
    finally:
        _under_way.remove(begun)


def counted(what: str, rows: int, batches: Iterable[Batch]) -> Iterator[Batch]:
    """A task that is done once `rows` rows have been read."""
    with task(what) as reading:
        for batch in batches:
            yield batch
            reading.advance(len(batch) / max(rows, 1))


@contextmanager
def pacing(what: str) -> Iterator[None]:
    """A task that `paced` advances, in this thread or in those that it starts with `in_threads`."""
    with task(what) as begun:
        token = _pacing.set(begun)
        try:
            yield
        finally:
            _pacing.reset(token)


def paced(parts: Sequence[Part], share: float = 1) -> Iterator[Part]:
    """Parts that together are this share of the task. A thread ends here if its task was given up.

    On a Spark executor there is no task, and the parts only pass through.
    """
    own = _pacing.get()
    for part in parts:
        if own and own not in _under_way:
            raise CancelledError
        yield part
        if own:
            own.advance(share / len(parts))
