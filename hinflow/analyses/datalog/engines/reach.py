"""Runs a search on the compiled kernels: counts its answers, then lists them block by block."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa

from hinflow.analyses.datalog.engines import kernels
from hinflow.analyses.datalog.engines.kernels import LANES, Searches, new_scratch
from hinflow.analyses.datalog.language.program import Best
from hinflow.analyses.datalog.planning.searches import Search
from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.sparse.rows import Rows
from hinflow.base.runtime import machine, progress
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network.graph import as_numpy

_BLOCK_ROWS = 1 << 20

Block = tuple[int, int]
"""A range of keys."""
Each = Callable[[Callable[["Reach", Block], Any], list[Block]], Iterable[Any]]
"""Runs some work on each block, wherever it has the search, and gives the results in order."""


class Reach:
    """Each layer's vertices are a range of nodes in one graph. It pickles, so Spark tasks can list blocks."""

    def __init__(
        self, search: Search, best: Best | None, seeds: pa.Table, hops: Sequence[pa.Table], rounds: int
    ) -> None:
        self.columns = [search.key, search.reached, best.column if best else None]
        self.sign = -1 if best and best.function == "max" else 1
        keys, starts, *seed_lengths = _arrays(seeds)
        links = [_arrays(table) for table in hops]
        shifts, size, low, high = _layout(search, starts, links)
        self.shift = shifts[search.accepting]
        self.keys, ranks = _ranked(keys)
        seeded, seed_order = _rows(ranks, starts + shifts[0], len(self.keys))
        placed = list(zip(search.hops, links, strict=True))
        sources = np.concatenate([link[0] + shifts[hop.source_layer] for hop, link in placed])
        targets = np.concatenate([link[1] + shifts[hop.target_layer] for hop, link in placed])
        graph, order = _rows(sources, targets, size)
        own = self.keys + self.shift
        own = np.where(search.irreflexive & (low <= own) & (own < high), own, -1)
        self.searches = Searches(graph, seeded, low, high, own)
        self.lengths: tuple[np.ndarray, np.ndarray] | None = None
        self.max_edges = size + 1
        if best:
            lengths = np.concatenate([link[2] for link in links])[order]
            self.lengths = self.sign * lengths, self.sign * seed_lengths[0][seed_order]
            self.max_edges = min(size, rounds * len(shifts)) + 1 if self._may_diverge else size + 1
            longest, start = (
                max(-int(a.min(initial=0)), int(a.max(initial=0))) for a in map(_whole, self.lengths)
            )
            if longest * self.max_edges + start >= 2**63:
                raise OverflowError

    @property
    def _may_diverge(self) -> bool:
        return self.lengths is not None and bool((self.lengths[0] < 0).any())

    def converges(self, each: Each | None = None) -> bool:
        """Where a length is negative, or a float may overflow, every search is tried before any is listed."""
        highest = max((float(np.abs(lengths).max(initial=0)) for lengths in self.lengths or ()), default=0)
        if not self._may_diverge and math.isfinite(highest * (self.max_edges + 1)):
            return True
        return all((each or self._in_threads)(lambda reach, block: bool(reach._list(block)), self.blocks))

    def _in_threads(self, work: Callable[[Self, Block], Any], blocks: list[Block]) -> Iterator[Any]:
        return in_threads(partial(work, self), blocks)

    @cached_property
    def ends(self) -> np.ndarray:
        """How many answers come before each key, and in all."""
        return self.counted(self._in_threads, 16 * machine.cores())

    def counted(self, each: Each, parts: int) -> np.ndarray:
        """`ends`, from about so many blocks."""
        piece = LANES * (len(self.keys) // (LANES * parts) + 1)
        pieces, counts = (
            list(pairwise([*range(0, len(self.keys), piece), len(self.keys)])),
            [np.zeros(1, int)],
        )
        with progress.task(f"Searching from {len(self.keys):,} vertices") as searching:
            for part in each(Reach._counts, pieces):
                counts.append(part)
                searching.advance(1 / len(pieces))
        return np.cumsum(np.concatenate(counts))

    def _counts(self, block: Block) -> np.ndarray:
        counts = np.zeros(block[1], np.int64)
        kernels.count_reached(self.searches, *block, new_scratch(self.searches), counts)
        return counts[block[0] :].copy()

    def knowing(self, ends: np.ndarray | None) -> Self:
        """For a copy that was sent off before its answers were counted."""
        if ends is not None:
            self.ends = ends
        return self

    @property
    def count(self) -> int:
        return int(self.ends[-1])

    @cached_property
    def blocks(self) -> list[Block]:
        """Ranges of keys with about a million answers each."""
        cuts = np.flatnonzero(np.diff(self.ends[:-1] // _BLOCK_ROWS)) + 1
        return list(pairwise([0, *cuts.tolist(), len(self.keys)]))

    @property
    def schema(self) -> pa.Schema:
        return self.batch((0, 0)).schema

    def batches(
        self, finish: Callable[[pa.RecordBatch], pa.RecordBatch] = lambda b: b
    ) -> Iterator[pa.RecordBatch]:
        """`finish` runs in the threads that search. They run only a few blocks ahead of a slow reader."""
        return in_threads(lambda block: finish(self.batch(block)), self.blocks, ahead=2 * machine.cores())

    def batch(self, block: Block) -> pa.RecordBatch:
        first, last = block
        keys = np.repeat(self.keys[first:last], np.diff(self.ends[first : last + 1]))
        columns = dict(zip(self.columns, [keys, *self._list(block)], strict=False))
        numbers = sorted(number for number in columns if number is not None)
        return pa.RecordBatch.from_arrays([as_arrow(columns[n]) for n in numbers], [f"c{n}" for n in numbers])

    def _list(self, block: Block) -> list[np.ndarray]:
        """The vertices reached, with their distances if there are any; nothing if those do not converge."""
        first, last = block
        found = np.empty(self.ends[last] - self.ends[first], np.int32)
        if self.lengths is None:
            places = self.ends[first:last] - self.ends[first]
            kernels.list_reached(self.searches, *block, new_scratch(self.searches), places, found)
            return [found - self.shift]
        (lengths, starting), distances = self.lengths, np.empty(len(found), self.lengths[0].dtype)
        settled = kernels.list_distances(
            self.searches, lengths, starting, *block, self.max_edges, found, distances
        )
        if settled and not np.isfinite(distances).all():
            raise FloatingPointError
        return [found - self.shift, self.sign * distances + 0] if settled else []


def _arrays(table: pa.Table) -> list[np.ndarray]:
    empty = {pa.int32(): np.int32, pa.int64(): np.int64, pa.float64(): np.float64}
    return [as_numpy(column) if len(table) else np.empty(0, empty[column.type]) for column in table.columns]


def _whole(lengths: np.ndarray) -> np.ndarray:
    """Floats cannot overflow as whole numbers do."""
    return lengths if lengths.dtype.kind == "i" else lengths[:0]


def _layout(
    search: Search, starts: np.ndarray, links: list[list[np.ndarray]]
) -> tuple[dict[int, int], int, int, int]:
    """What turns a vertex into a node in each layer, the number of nodes, and the range that is accepted."""
    members = {0: [starts]}
    for hop, (sources, targets, *_) in zip(search.hops, links, strict=True):
        members.setdefault(hop.source_layer, []).append(sources)
        members.setdefault(hop.target_layer, []).append(targets)
    shifts, ranges, size = {}, {}, 0
    for layer, arrays in members.items():
        bounds = [int(bound) for array in arrays if len(array) for bound in (array.min(), array.max())] or [0]
        shifts[layer], ranges[layer] = size - min(bounds), (size, size + max(bounds) - min(bounds) + 1)
        size = ranges[layer][1]
    if size >= 2**31 - 2:
        raise MemoryError
    return shifts, size, *ranges[search.accepting]


def _ranked(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and each row's place among them. An unknown id is the key -1."""
    present = np.bincount(keys + 1) > 0
    return (np.flatnonzero(present) - 1).astype(np.int32), (np.cumsum(present, dtype=np.int32) - 1)[keys + 1]


def _rows(rows: np.ndarray, nodes: np.ndarray, size: int) -> tuple[Rows, np.ndarray]:
    starts, order = np.zeros(size + 2, np.int64), np.empty(len(rows), np.int64)
    kernels.sort_rows(rows, starts, order)
    return Rows(starts[:-1], nodes[order]), order
