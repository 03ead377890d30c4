"""What resolution decided, and what that changes in the graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

import msgspec

if TYPE_CHECKING:
    from hinflow.sources.derive.record_set import RecordSet

DOUBTFUL = "probability BETWEEN 0.1 AND 0.9"
_EXAMPLES = 10


class Move(msgspec.Struct, frozen=True):
    """Papers that go from one person of the graph to another, as people are joined or split."""

    old: str
    new: str
    papers: int

    def __str__(self) -> str:
        return f"{self.old} → {self.new} ({self.papers:,} paper{'s' * (self.papers != 1)})"


class Moves(msgspec.Struct, frozen=True):
    people: int = 0
    """Those of the graph who give up any paper."""
    largest: tuple[Move, ...] = ()


class Resolution(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    base: str | None
    """The digest of the set of records that this one follows, if that has any source."""
    successors: dict[str, str]
    """As `RecordDraft.successors`."""
    decisions: dict[str, int]
    """How many there are of each kind, in the whole graph."""
    moves: Moves
    unmatched: tuple[str, ...]

    def __str__(self) -> str:
        counts = [f"{what}: {count:,}" for what, count in self.decisions.items() if count]
        if self.unmatched:
            counts.append(f"not applied: {len(self.unmatched):,}. {self.unmatched[0]}")
        return "; ".join(counts) or "nothing to join or tell apart"


def summarise(before: RecordSet | None, after: RecordSet, successors: dict[str, str]) -> Resolution:
    from hinflow.sources.derive.derive_graph import moved_authorships

    db, decided, moves = after.db, after.rows("decisions"), Moves()
    queries = {
        "spellings of people joined": f"FROM {decided} WHERE type = 'Author' AND is_same",
        "pairs of people told apart": f"FROM {decided} WHERE type = 'Author' AND NOT is_same",
        **{
            f"names of {kind.lower()}s joined": f"FROM {after.merged(kind)}"
            for kind in ("Venue", "Institution")
        },
        "references matched with papers": f"FROM {after.rows('references')} WHERE type = 'Paper'",
        "outside works": f"SELECT DISTINCT id FROM {after.rows('works')}",
        "decisions in doubt": f"FROM {decided} WHERE {DOUBTFUL}",
        "corrections": f"FROM {after.rows('corrections')}",
    }
    if before and len(moved := moved_authorships(before, after)):
        largest = moved.sort_by([("papers", "descending"), ("old", "ascending"), ("new", "ascending")])
        moves = Moves(
            len(moved["old"].unique()), tuple(Move(**row) for row in largest[:_EXAMPLES].to_pylist())
        )
    return Resolution(
        base=before.digest if before and before.sources else None,
        successors=successors,
        decisions={what: len(db.sql(query)) for what, query in queries.items()},
        moves=moves,
        unmatched=tuple(unmatched_corrections(after)),
    )


def unmatched_corrections(records: RecordSet) -> list[str]:
    if not records.has("unmatched"):
        return []
    rows = records.db.sql(f"FROM {records.rows('unmatched')}").fetchall()
    return [f"{file}:{line}: this correction was not applied: {reason}." for file, line, reason in rows]
