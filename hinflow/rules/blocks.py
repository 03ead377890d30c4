"""Runs a kernel over blocks of entities: on this machine's threads here, on Spark's executors in `job`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from hinflow import machine
from hinflow.rules.graph import Facts

Result = TypeVar("Result")


class Block(NamedTuple):
    """Every `of`-th entity of a list, from the `number`-th on. Hubs that stand together are so shared out."""

    number: int
    of: int


NO_ENTITIES = Block(1 << 31, 1 << 32)


class Blocks:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts

    def map(self, work: Callable[..., Result], *arguments: Any) -> list[Result]:
        """The result of `work(facts, block, *arguments)` for each block."""
        count = machine.cores()
        with ThreadPoolExecutor(count) as pool:
            return list(pool.map(lambda n: work(self.facts, Block(n, count), *arguments), range(count)))


def slices(rows: int, size: int = 2048) -> list[slice]:
    """Short calls of a kernel, between which an interrupt can end the work."""
    return [slice(start, start + size) for start in range(0, rows, size)]
