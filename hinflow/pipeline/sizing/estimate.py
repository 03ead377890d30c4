"""What a run will need of memory, disk and time. Each stage's time is declared with the stage.

The constants come from generated papers on 2 cores; see docs/sizing.md. `least` is the part of a figure
below which no run has a chance. Only that refuses a run.
"""

from __future__ import annotations

from typing import NamedTuple

import msgspec

from hinflow.base.runtime.machine import GIB
from hinflow.pipeline.stages.stage_table import TASKS


class Size(msgspec.Struct, frozen=True):
    rows: float = 0
    """Vertices and links."""
    text: float = 0
    """Bytes of the vertices' values, not compressed."""

    def __add__(self, other: Size) -> Size:
        return Size(self.rows + other.rows, self.text + other.text)

    def __mul__(self, factor: float) -> Size:
        return Size(self.rows * factor, self.text * factor)

    def beyond(self, other: Size) -> Size:
        return self * (max(self.rows - other.rows, 0) / max(self.rows, 1))


class Cost(NamedTuple):
    """In bytes."""

    fixed: float
    a_row: float
    a_byte_of_text: float

    def of(self, size: Size) -> float:
        return self.fixed + self.a_row * size.rows + self.a_byte_of_text * size.text


MEMORY = Cost(3 * GIB, 135, 0)
LEAST_MEMORY = Cost(1 * GIB, 40, 0)
"""Much of the usual figure is caches and shares, which shrink with the machine."""
DISK = {
    # Each with its least share. Parquet packs some data far better than the generator's; Neo4j packs none.
    "parse": (Cost(20e6, 60, 1.5), 0.15),
    "neo4j": (Cost(20e6, 125, 1.0), 0.7),
    "export": (Cost(10e6, 35, 0.3), 0.2),
    "analysis": (Cost(10e6, 200, 0), 0.02),
}
SAMPLED_LEAST = 0.5
"""The least share of its estimated size that a source has, when only its start was read."""
BYTES_A_ROW = 100
"""Of a source that is too small to be worth sampling, or cannot be."""

TOUCHED_SHARE = 0.5
"""What a row that the graph holds already costs the export and the analyses, beside a new one."""
_TEXT_A_ROW = 80
"""The bytes of text that cost the ingest as much as a row. The start of a source shows its text better than
its links, since early papers have few to cite."""
_FULL_SAMPLE = 2_500_000
"""The rows from which the stages that work on a sample take no larger one."""


class Workload(msgspec.Struct, frozen=True):
    source: Size = Size()
    """What is still to be parsed and compared."""
    new: Size = Size()
    """What that adds to the graph."""
    held: Size = Size()
    """What the graph has already."""
    surely_new: Size = Size()
    parts: tuple[str, ...] = ()
    """The keys of `DISK` that are still to come."""

    def is_like(self, other: Workload) -> bool:
        """Both mostly new or both mostly there already, and within a factor of ten."""
        small, large = sorted(one.new.rows + one.held.rows for one in (self, other))
        same_kind = (self.new.rows > self.held.rows) == (other.new.rows > other.held.rows)
        return same_kind and large <= 10 * small


class Need(NamedTuple):
    expected: float
    least: float


def memory_need(work: Workload) -> Need:
    """A graph that is there has shown that it fits, so only what is new counts towards the least."""
    least = LEAST_MEMORY.of(work.surely_new) if work.surely_new.rows else 0
    return Need(MEMORY.of(work.held + work.new), least)


def disk_need(work: Workload) -> Need:
    sizes = {"parse": work.source, "neo4j": work.new}
    costs = {part: DISK[part] for part in work.parts}
    expected = sum(cost.of(sizes.get(part, work.held + work.new)) for part, (cost, _) in costs.items())
    least = sum(share * (cost.of(work.surely_new) - cost.fixed) for cost, share in costs.values())
    return Need(expected, least)


def seconds_for(task: str, work: Workload) -> float | None:
    if task not in TASKS or (cost := TASKS[task].cost) is None:
        return None
    fixed, a_million, basis, sampled = cost
    new, held, source = (
        max(size.rows, size.text / _TEXT_A_ROW) if TASKS[task].part == "ingest" else size.rows
        for size in (work.new, work.held, work.source)
    )
    rows = {
        "source": source,
        "new": new,
        "touched": new + TOUCHED_SHARE * held,
        "source and held": source + held,
    }
    return fixed + rows[basis] * (a_million / 1e6 + sampled / max(new + held, _FULL_SAMPLE))
