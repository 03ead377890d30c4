"""Runs a kernel over blocks of entities: on this machine's threads here, on Spark's executors in `job`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.base.runtime import machine, progress
from hinflow.base.runtime.threads import in_threads

Part = TypeVar("Part")
Result = TypeVar("Result")


class Block(NamedTuple):
    """Every `of`-th entity of a list, from the `number`-th on. Adjacent hubs are thus spread out."""

    number: int
    of: int

    def paced(self, parts: Sequence[Part], share: float = 1) -> Iterator[Part]:
        """Parts that together are this share of the block's work."""
        return progress.paced(parts, share / self.of)

    def split(self, count: int) -> list["Block"]:
        return [Block(self.number + part * self.of, count * self.of) for part in range(count)]


NO_ENTITIES = Block(1 << 31, 1 << 32)


class Blocks:
    def __init__(self, facts: FactIndex) -> None:
        self.facts = facts

    def map(self, work: Callable[..., Result], *arguments: Any) -> list[Result]:
        """The result of `work(facts, block, *arguments)` for each block."""
        count = machine.cores()
        return list(in_threads(lambda n: work(self.facts, Block(n, count), *arguments), range(count)))


def slices(rows: int, size: int) -> list[slice]:
    """Short calls of a kernel, between which an interrupt can end the work."""
    return [slice(start, start + size) for start in range(0, rows, size)]


def rule_slices(rules: int) -> list[slice]:
    """One rule may take long on a large graph, so a few rules go one by one."""
    return slices(rules, min(rules // 100 + 1, 2048))
