"""What a load would change."""

from typing import Literal

import msgspec

from hinflow.sources.derive.collision_list import Collisions
from hinflow.sources.resolution.summary import Moves


class Tally(msgspec.Struct, frozen=True):
    """What became of one table's rows."""

    new: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0


class Example(msgspec.Struct, frozen=True):
    table: str
    change: Literal["new", "changed", "removed"]
    text: str


class Difference(msgspec.Struct, frozen=True, kw_only=True):
    """What a load, a withdrawal or an undo would do to the graph."""

    format_version: int = 1
    tables: dict[str, Tally]
    sizes: dict[str, int] = {}
    """The graph's rows beforehand, for each table that loses some."""
    reassigned: dict[str, int] = {}
    """By table, the removed rows that are not lost, as their vertices are joined with others or split."""
    examples: tuple[Example, ...] = ()
    collisions: dict[str, Collisions] = {}
    """By table."""
    references_resolved: int = 0
    """Citations made between a paper of this batch and one of another."""
    references_pending: int = 0
    """References in the whole graph that still wait for their paper."""
    moves: Moves | None = None
    """The people who are joined, split or renamed."""
    kept: int = 0
    """Vertices that would go, had a user not added to them."""

    def __str__(self) -> str:
        return totals(self.tables)


def totals(tables: dict[str, Tally]) -> str:
    return ", ".join(
        f"{sum(getattr(tally, field) for tally in tables.values()):,} {field}"
        for field in Tally.__struct_fields__
    )
