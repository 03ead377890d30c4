"""Finds the ids that name one thing in an earlier source, and plainly another in a later one.

A correction changes a title and leaves the rest of the record alike. A collision changes the record.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from hinflow.base.runtime.sql import database, literal, quoted
from hinflow.base.text.folding import fold
from hinflow.errors import InputError, legible
from hinflow.graph.network import Network
from hinflow.graph.network.table_rows import table_view
from hinflow.sources.aminer.clean_records import resolved
from hinflow.sources.derive.collision_list import Collision, Collisions
from hinflow.sources.derive.compare_names import authors_of
from hinflow.sources.derive.record_set import RECORDS, RecordSet, Source
from hinflow.sources.records import QuarantinedRecord

UNLIKE = 0.5
"""Two names are unlike if less than this share of the shorter one's trigrams is in the other."""
_ALIKE = 0.95
_MANY = 5
_EXAMPLES = 10
_TOLD = "id, load, file, line, title, authors, venue, year, doi, left(abstract, 100) AS abstract"


@dataclass(frozen=True)
class Record:
    """What tells papers apart besides their titles. Empty where it is not known."""

    authors: Iterable[str] | None = None
    venue: Any = None
    year: Any = None
    abstract: Any = None
    doi: Any = None


def likeness(one: str, other: str) -> float:
    shorter, longer = sorted((_trigrams(one), _trigrams(other)), key=len)
    return len(shorter & longer) / len(shorter) if shorter else 1.0


def are_many(unlike: int, shared: int) -> bool:
    return unlike >= _MANY and 2 * unlike > shared


def is_collision(titles: float, there: Record, here: Record, among_many: bool = False) -> bool:
    """`titles` is their likeness. `among_many`: most ids that the batch shares have unlike titles too."""
    agree = {
        field: fold(str(getattr(there, field))) == fold(str(getattr(here, field)))
        for field in ("venue", "year", "abstract", "doi")
        if getattr(there, field) and getattr(here, field)
    }
    if there.authors and here.authors:
        # 'J. Smith' is among 'John Smith'.
        known, given = (
            [{w for w in fold(n).split() if len(w) > 1 or not w.isalpha()} or {n} for n in r.authors or ()]
            for r in (there, here)
        )
        agree["authors"] = any(one <= other or other <= one for one in known for other in given)
    if agree.get("doi") or titles >= _ALIKE:
        return False
    if titles >= UNLIKE:
        return agree.get("authors") is False and False in (agree.get("year"), agree.get("venue"))
    if among_many:
        return not (agree.get("authors") and all(agree.values()))
    return not agree.get("authors") and not agree.get("abstract") and not all(agree.values())


def colliding_papers(before: RecordSet | None, after: RecordSet, read: Sequence[Source]) -> Collisions:
    """Each new version of a record that was `read` is held against the last one before it, in any source."""
    db, sets = after.db, [own for own in (before, after) if own]
    known = [
        f"SELECT id FROM {after.rows('shared')}",
        *([f"SELECT id FROM {before.rows('papers')}"] if before else []),
    ]
    again = (
        f"SELECT DISTINCT id FROM {after.rows('papers', read, left=False)} "
        f"WHERE id IN ({' UNION ALL '.join(known)})"
    )
    db.execute(f"CREATE OR REPLACE TEMP TABLE again AS {again}")
    last = max((source.load for source in before.sources), default=0) if before else 0
    titled = [
        own.dated(f"(FROM {own.rows('papers')} SEMI JOIN again USING (id) WHERE title IS NOT NULL)")
        for own in sets
    ]
    db.execute(f"CREATE OR REPLACE TEMP TABLE changed AS SELECT id FROM {titled[-1]} WHERE load > {last}")
    if not len(db.table("changed")):
        return Collisions(0, ())
    db.execute(f"""
        CREATE OR REPLACE TEMP TABLE versions AS
        {" UNION ALL ".join(f"SELECT {_TOLD}, row FROM {own} WHERE id IN (FROM changed)" for own in titled)};
        CREATE OR REPLACE TEMP TABLE versions AS
        SELECT DISTINCT ON (id, load) * FROM versions ORDER BY id, load, row
        """)
    retitled = (
        "SELECT there, here FROM versions here "
        "ASOF JOIN versions there ON here.id = there.id AND here.load > there.load "
        f"WHERE here.load > {last} AND here.title <> there.title ORDER BY here.id, here.load"
    )

    def pairs() -> Iterator[tuple[Collision, Record, Record]]:
        for rows in db.sql(retitled).to_arrow_reader(1 << 12):
            for there, here in (row.values() for row in rows.to_pylist()):
                named = Collision(here["id"], there["title"], here["title"], _place(there), _place(here))
                yield named, _record(there), _record(here)

    return _judged(pairs, len(db.table("again")))


def refuse_collisions(batch: Path) -> None:
    """For files that are opened together, and so pass no gate."""
    with database() as db:
        records = RecordSet.open(db, batch / RECORDS)
        if (
            sum(source.given is not None for source in records.sources) > 1
            and (found := colliding_papers(None, records, records.sources)).count
        ):
            raise InputError(
                f"The files give the same ids to different papers: {found}. Open each by itself, "
                "or load them with `hinflow run`, and give all but one a `--namespace`."
            )


def colliding_names(records: RecordSet, before: Network, batch: Network) -> dict[str, Collisions]:
    """By table, for the vertices other than a dump's papers. Only their names tell them apart.

    `before` is derived from the `records`, which say where resolution or a correction chose the name.
    """
    db, found = records.db, {}
    for kind in batch.schema.vertex_types:
        there = [
            own
            for own in before.schema.vertex_types
            if (own.name, own.named_by) == (kind.name, kind.named_by)
        ]
        if not (there and kind.named_by) or (kind.name == "Paper" and "origins" in batch.manifest.counts):
            continue
        old, new = (table_view(db, network, kind.table.name) for network in (before, batch))
        names = f"old.{quoted(kind.named_by)}::VARCHAR AS there, new.{quoted(kind.named_by)}::VARCHAR AS here"
        both = f"(SELECT id, {names} FROM {old} old JOIN {new} new USING (id))"
        chosen = f"SELECT id FROM {records.rows('names')} WHERE type = {literal(kind.name)}"
        renamed = db.sql(f"FROM {both} WHERE there <> here AND id NOT IN ({chosen}) ORDER BY id").fetchall()
        pairs = [(Collision(*row), Record(), Record()) for row in renamed]
        found[kind.table.name] = _judged(pairs.__iter__, len(db.sql(f"FROM {both}")))
    return found


def other_papers(db: DuckDBPyConnection, papers: str) -> Iterator[tuple[str, int, str, QuarantinedRecord]]:
    """The records whose id an earlier record of the same file gave to another paper: source, row and file.

    Titles tell papers apart, unless one starts the other or the records share a DOI.
    """
    plain = f"(FROM {papers} WHERE revision IS NULL AND title IS NOT NULL)"
    repeated = f"SELECT id FROM {papers} GROUP BY id HAVING count(*) > 1"
    query = f"""
        SELECT source, row, file, id, own,
               first(own) OVER (PARTITION BY source, file, id ORDER BY row) AS earliest
        FROM (SELECT *, {{'title': title, 'year': year, 'doi': doi, 'line': line}} AS own FROM {plain}
            WHERE id IN ({repeated}))
        QUALIFY own.title <> struct_extract(earliest, 'title') ORDER BY source, row"""
    for source, row, file, key, own, first in db.sql(query).fetchall():
        short, long = sorted((re.sub(r"\W", "", one["title"].casefold()) for one in (first, own)), key=len)
        if not long.startswith(short) and not (own["doi"] and own["doi"] == first["doi"]):
            reason = f"line {first['line']} gives its id to another paper, {legible(first['title'], 80)!r}"
            line = own.pop("line")
            yield (
                source,
                row,
                file,
                QuarantinedRecord(line, reason, json.dumps({"id": key} | own, ensure_ascii=False)),
            )


def _judged(pairs: Callable[[], Iterator[tuple[Collision, Record, Record]]], shared: int) -> Collisions:
    many = are_many(sum(likeness(named.there, named.here) < UNLIKE for named, _, _ in pairs()), shared)
    count, examples = 0, []
    for named, there, here in pairs():
        if is_collision(likeness(named.there, named.here), there, here, many):
            count += 1
            if count <= _EXAMPLES:
                examples.append(named)
    return Collisions(count, tuple(examples))


def _record(row: dict[str, Any]) -> Record:
    names = [name or key for key, name in authors_of(row["authors"]).items()]
    return Record(names, resolved(row["venue"] or "")[1], row["year"], row["abstract"], row["doi"])


def _place(row: dict[str, Any]) -> str:
    return f"{legible(Path(row['file']).name, 60)}:{row['line']}" if row["line"] else "the graph"


def _trigrams(text: str) -> set[str]:
    spaced = f" {fold(text)} "
    return {spaced[start : start + 3] for start in range(len(spaced) - 2)}
