"""What a load reports."""

from typing import Literal

import msgspec


class Tally(msgspec.Struct, frozen=True):
    """What became of one table's rows. `removed` counts what a correction took out of the graph."""

    new: int = 0
    changed: int = 0
    unchanged: int = 0
    removed: int = 0


class LoadSummary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    route: Literal["offline", "online"]
    tables: dict[str, Tally]
    """By table name, such as `vertices/Paper`. `links/Cite` includes the references resolved."""
    references_resolved: int = 0
    """Citations made between a paper of this batch and one of another."""
    references_pending: int = 0
    """References in the whole graph that still wait for their paper."""

    def __str__(self) -> str:
        totals = (
            f"{sum(getattr(tally, field) for tally in self.tables.values()):,} {field}"
            for field in Tally.__struct_fields__
        )
        return f"{self.route} load of vertices and links: {', '.join(totals)}"
