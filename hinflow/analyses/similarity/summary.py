"""What the similarity job says about its results, in `summary.json`."""

from collections import defaultdict
from typing import Literal

import msgspec

Route = Literal["broadcast", "blocks"]


class AnalysisSummary(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    """The table is in the folder of this name."""
    paths: dict[str, float]
    """Each meta-path with its weight. The weights sum to 1."""
    measure: str
    source_type: str
    target_type: str
    top: int
    threshold: float
    weighted: bool
    symmetric: bool
    """Whether score(s, t) equals score(t, s)."""
    bounded: bool
    """Whether scores are at most 1."""
    write_back: str | None
    route: Route
    sources: int
    """The sources that have rows."""
    rows: int
    seconds: float
    asked: tuple[str, ...] | None = None
    """The ids of the sources, where a question named some."""
    damping: float | None = None
    break_ties: str | None = None
    """The path whose scores order the targets that tie."""
    cut_lists: int | None = None
    """The sources whose lists end inside a tie."""
    recomputed: int | None = None
    """In an update, the sources that were ranked again. The others kept the last run's lists."""
    why_in_full: str | None = None
    """Why all were ranked, though there was a last run to start from."""


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    analyses: list[AnalysisSummary]
    skipped: dict[str, str] = {}

    def note(self) -> str:
        """One line on how much was computed, and why."""
        said, in_full = [f"{sum(one.rows for one in self.analyses):,} scores"], defaultdict(list)
        for one in self.analyses:
            if one.recomputed is not None:
                said.append(f"{one.name}: {one.recomputed:,} of {one.sources:,} lists ranked again")
            elif one.why_in_full:
                in_full[one.why_in_full].append(one.name)
        return "; ".join(said + [f"{', '.join(names)}: in full, as {why}" for why, names in in_full.items()])
