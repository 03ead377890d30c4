"""Runs kernels, which release the interpreter lock, on this machine's cores."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from hinflow.base.runtime import machine

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int | None = None,
    ahead: int | None = None,
) -> Iterator[Result]:
    """Each item's result, in order. With `ahead`, no more than that many are made before they are read.

    The caller's own thread only waits, since inside a kernel it could not take an interrupt.
    """
    pool = ThreadPoolExecutor(threads or machine.cores())
    started: deque[Future[Result]] = deque()
    try:
        for item in items:
            started.append(pool.submit(copy_context().run, work, item))
            if len(started) == ahead:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
    finally:
        # After an interrupt or a fault, nobody needs the rest.
        pool.shutdown(wait=False, cancel_futures=True)
