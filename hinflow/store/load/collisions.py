"""Finds the ids that name one thing in the graph, and plainly another in a batch.

A correction changes a title and leaves the rest of the record alike. A collision changes the record.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from hinflow.network import Network, VertexType
from hinflow.runtime.sql import quoted
from hinflow.store.batch_views import streamed, table_view
from hinflow.store.cypher import escaped
from hinflow.store.load.write_changes import Changes
from hinflow.store.summary import Collision, Collisions, Tally
from hinflow.text.folding import unaccented

UNLIKE = 0.5
"""Two names are unlike if less than this share of the shorter one's trigrams is in the other."""
_ALIKE = 0.95
_MANY = 5
_EXAMPLES = 10
_RENAMED = pa.schema({"id": pa.string(), "there": pa.string(), "here": pa.string(), "likeness": pa.float64()})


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
        field: _words(str(getattr(there, field))) == _words(str(getattr(here, field)))
        for field in ("venue", "year", "abstract", "doi")
        if getattr(there, field) and getattr(here, field)
    }
    if there.authors and here.authors:
        # 'J. Smith' is among 'John Smith'.
        known, given = (
            [{w for w in _words(n) if len(w) > 1 or not w.isalpha()} or {n} for n in r.authors or ()]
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


def find_collisions(changes: Changes, batch: Network, tables: Mapping[str, Tally]) -> dict[str, Collisions]:
    """By table. `changes` holds the steps that the batch would make."""
    found = {}
    for kind in batch.schema.vertex_types:
        renamed = pa.Table.from_batches(_renamed(changes, kind), _RENAMED)
        if not len(renamed):
            continue
        changes.db.register("renamed", renamed)
        tally = tables[kind.table.name]
        unlike = sum(share < UNLIKE for share in renamed["likeness"].to_pylist())
        many = are_many(unlike, tally.changed + tally.unchanged)
        count, examples = 0, []
        for row, there, here in _records(changes, batch, kind):
            if is_collision(row["likeness"], there, here, many):
                count += 1
                if count <= _EXAMPLES:
                    examples.append(Collision(row["id"], row["there"], row["here"]))
        if count:
            found[kind.table.name] = Collisions(count, tuple(examples))
    return found


def _renamed(changes: Changes, kind: VertexType) -> Iterator[pa.RecordBatch]:
    for step in changes.planned:
        header = step.header
        if (header.action, header.table) == ("update", kind.table.name) and kind.named_by in header.keys:
            n = header.keys.index(kind.named_by)
            for columns in step.columns():
                rows = [
                    {"id": key, "there": old, "here": new, "likeness": share}
                    for key, old, new in zip(
                        columns["id"], columns[f"old{n}"], columns[f"new{n}"], strict=True
                    )
                    if isinstance(old, str)
                    and isinstance(new, str)
                    and (share := likeness(old, new)) < _ALIKE
                ]
                yield pa.RecordBatch.from_pylist(rows, _RENAMED)


def _records(
    changes: Changes, batch: Network, kind: VertexType
) -> Iterator[tuple[dict[str, Any], Record, Record]]:
    db = changes.db
    if kind.name != "Paper" or "pending" not in batch.manifest.counts:
        for rows in streamed(db, "FROM renamed ORDER BY id"):
            yield from ((row, Record(), Record()) for row in rows.to_pylist())
        return
    fields = [column.name for column in kind.attributes if column.name in ("year", "abstract", "doi")]
    paper, author, venue, wrote, appeared = (
        table_view(db, batch, table)
        for table in (kind.table.name, "vertices/Author", "vertices/Venue", "links/AP", "links/PV")
    )
    given = f"""
        SELECT renamed.*, authors, venue, {", ".join(f"paper.{quoted(field)}" for field in fields)}
        FROM renamed JOIN {paper} paper USING (id)
        LEFT JOIN (
            SELECT target AS id, list(coalesce(name, source)) AS authors
            FROM {wrote} JOIN {author} ON id = source
            WHERE target IN (SELECT id FROM renamed) GROUP BY target
        ) USING (id)
        LEFT JOIN (SELECT source AS id, name AS venue FROM {appeared} JOIN {venue} ON id = target) USING (id)
        ORDER BY id
    """
    stored = (
        "UNWIND $ids AS id MATCH (p:Paper {id: id}) RETURN collect([id, p {"
        "authors: [(a:Author)-[:AP]->(p) | coalesce(toStringOrNull(a.name), toStringOrNull(a.id), '')], "
        "venue: [(p)-[:PV]->(v:Venue) | v.name][0], " + ", ".join(f".{escaped(f)}" for f in fields) + "}])"
    )
    for rows in streamed(db, given, 5_000):
        there = dict(changes.graph.value(stored, ids=rows["id"].to_pylist()))
        for row in rows.to_pylist():
            here = Record(**{field: row[field] for field in ("authors", "venue", *fields)})
            yield row, Record(**there.get(row["id"], {})), here


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", unaccented(text.casefold()))


def _trigrams(text: str) -> set[str]:
    spaced = f" {' '.join(_words(text))} "
    return {spaced[start : start + 3] for start in range(len(spaced) - 2)}
