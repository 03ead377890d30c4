"""Writes the graph as a snapshot without reading Neo4j: from the one before, and the steps made since."""

import logging
import shutil
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec.structs import replace

from hinflow.base.io.location import Location, link_or_copy
from hinflow.base.runtime.progress import task
from hinflow.base.runtime.sql import quoted
from hinflow.graph.network import Column, LinkType, Manifest, NetworkSchema, VertexType
from hinflow.graph.network.absent_rows import ENDS, ends_of, positions
from hinflow.graph.network.id_columns import ABSENT, as_python, places_among
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.parquet import parts, read_batches
from hinflow.graph.network.table_rows import table_view
from hinflow.graph.network.writer import SnapshotWriter, sql_type
from hinflow.graph.store.batch_views import Kind, count, streamed
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.cypher import RESERVED, escaped
from hinflow.graph.store.database.scanner import Scanner, scanning
from hinflow.graph.store.database.server import Server
from hinflow.graph.store.export.discover_schema import with_name
from hinflow.graph.store.journal.steps import Step
from hinflow.graph.store.ledger.known_graph import KnownGraph
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.ledger.step_rows import step_rows

logger = logging.getLogger(__name__)

_GOES = "_hinflow"
"""Marks a row that a step deleted. No attribute can have this name."""
_TEXT_ROWS, _LINK_ROWS = 1 << 14, 1 << 17


class _UnforeseeableError(Exception):
    """Only Neo4j can tell what the steps come to."""


def patch(
    server: Server,
    ledger: Ledger,
    out: Path,
    settings: Mapping[str, Any] | None = None,
    tagged_by: str | None = None,
) -> Manifest | None:
    """Write to the byte what `export` would. None, with nothing written, if Neo4j must be read for that.

    `tagged_by` is the topic model that has been handed every paper that the steps changed.
    """
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    with scanning(server, beside=out) as scanner:
        known, catalog = ledger.known(scanner.graph), read_catalog(scanner.graph)
        if known is None or known.declared != catalog.schema:
            return None
        try:
            writer = _Patch(scanner, known, out).write()
        except (_UnforeseeableError, duckdb.ConversionException, pa.ArrowInvalid, pa.ArrowTypeError) as error:
            logger.info("The journal does not tell what Neo4j holds: %s", error)
            for tables in ("vertices", "links"):
                shutil.rmtree(out / tables, ignore_errors=True)
            return None
        manifest = writer.finish(
            sources=catalog.sources,
            generated=catalog.generated,
            records=catalog.records,
            tagged_by=tagged_by
            or (None if known.steps_of("vertices/Paper") else known.base.manifest.tagged_by),
            dropped={} if known.is_imported else known.base.manifest.dropped,
            settings=dict(settings or {}),
        )
        ledger.note_export(manifest.digest, known.declared, known.position, known.checked)
    return manifest


class _Patch:
    def __init__(self, scanner: Scanner, known: KnownGraph, out: Path) -> None:
        self.scanner, self.db, self.known, self.base = scanner, scanner.db, known, known.base
        declared = NetworkSchema(
            tuple(map(with_name, known.declared.vertex_types)), known.declared.link_types
        )
        self.writer = SnapshotWriter(out, declared if known.is_imported else self.base.schema, self.db)
        self.places: dict[str, np.ndarray] = {}
        """For each type whose vertices are numbered anew, the new index by the old."""

    def write(self) -> SnapshotWriter:
        writer, rows = self.writer, sum(self.base.manifest.counts[t.name] for t in self.base.schema.tables)
        with task("Writing the snapshot") as writing:
            rows = max(rows + sum(self.known.growth.values()), 1)
            writer.on_rows = lambda written: writing.advance(written / rows)
            for kind in writer.schema.vertex_types:
                self._vertices(kind)
            for link in writer.schema.link_types:
                self._links(link)
        return writer

    def _vertices(self, kind: VertexType) -> None:
        steps = self._steps(kind)
        if not steps and self._linked(kind):
            return
        names = ["id", *(column.name for column in kind.attributes)]
        rows: Iterator[pa.RecordBatch] = read_batches(self.base.location / kind.table.name, names, _TEXT_ROWS)
        if steps:
            changed = f"FROM {self._changed(kind, steps)} ORDER BY id"
            rows = _patched(rows, streamed(self.db, changed, _TEXT_ROWS), "id")
        self.writer.ordered_vertices(kind.name, rows)
        if any(step.header.action != "update" for step in steps):
            before = self.writer.ids.of(self.base.location / kind.table.name)
            self.places[kind.name] = places_among(before, self.writer.ids_of(kind.name))

    def _links(self, link: LinkType) -> None:
        steps = self._steps(link)
        if not (steps or self.places.keys() & {link.source, link.target}) and self._linked(link):
            return
        names = [*ENDS, *(column.name for column in link.attributes)]
        stored = read_batches(self.base.location / link.table.name, names, _LINK_ROWS)
        rows: Iterator[pa.RecordBatch] = (self._renumbered(link, batch) for batch in stored)
        if steps:
            marked = replace(link, attributes=(*link.attributes, Column(_GOES, "bool")))
            changed = self.writer.numbered(marked, self.db.table(self._changed(link, steps)))
            # A deleted link may have lost an end too.
            placed = (batch.filter(pc.and_(*(batch[end].is_valid() for end in ENDS))) for batch in changed)
            rows = _patched(
                map(_with_position, rows),
                (_with_position(b.select([*names, _GOES])) for b in placed),
                "source",
            )
        self.writer.ordered_links(link.name, rows)

    def _steps(self, kind: Kind) -> list[Step]:
        """Those that a snapshot shows."""
        steps = self.known.steps_of(kind.table.name)
        if any(step.header.action in ("rename", "move") for step in steps):
            raise _UnforeseeableError(f"a {kind.name} has a new id")
        return [own for own in steps if own.header.action != "update" or set(own.header.keys) - set(RESERVED)]

    def _linked(self, kind: Kind) -> bool:
        """Take the table's files as they are, if they are a snapshot's and on a local disk."""
        table = kind.table.name
        if self.known.is_imported or not self.base.location.is_local:
            return False
        Location.of(self.writer.folder / table).mkdir()
        for part in parts(self.base.location / table):
            link_or_copy(part.path, self.writer.folder / table / part.name)
        self.writer.counts[table] = self.base.manifest.counts[table]
        self.writer.on_rows(self.writer.counts[table])
        return True

    def _changed(self, kind: Kind, steps: list[Step]) -> str:
        """A table of the rows that the steps name, as they now are."""
        key, columns = ", ".join(kind.table.key), kind.attributes
        declared = ", ".join(
            f"{quoted(c.name)} {sql_type(c)}"
            for c in kind.table.columns
            if c in columns or c.name in kind.table.key
        )
        self.db.execute(f"CREATE OR REPLACE TEMP TABLE changed ({declared}, {_GOES} BOOLEAN)")
        for step in steps:
            made = f"({step_rows(self.scanner, step, {c.name: c.arrow_type for c in columns})}) made"
            values = [f"made.a{n}" for n in range(len(columns))]
            if step.header.action == "update":
                self._check_unshared(kind, made)
                values = [
                    f"if(made.set{n}, made.a{n}, stored.{quoted(c.name)})" for n, c in enumerate(columns)
                ]
                made += f" LEFT JOIN {table_view(self.db, self.base, kind.table.name)} stored USING ({key})"
            selected = ", ".join([key, *values, str(step.header.action == "delete")])
            self.db.execute(f"INSERT INTO changed SELECT {selected} FROM {made}")
        if len(steps) > 1 and count(self.db, f"(SELECT DISTINCT {key} FROM changed)") < count(
            self.db, "changed"
        ):
            raise _UnforeseeableError(f"a row of {kind.table.name} changed twice")
        return "changed"

    def _check_unshared(self, kind: Kind, made: str) -> None:
        query = (
            f"UNWIND $id AS id MATCH (x:{escaped(kind.name)} {{id: id}}) "
            "WHERE size(labels(x)) > 1 RETURN count(x)"
        )
        for rows in streamed(self.db, f"SELECT id FROM {made}") if isinstance(kind, VertexType) else ():
            if self.scanner.graph.value(query, **rows.to_pydict()):
                raise _UnforeseeableError(f"a {kind.name} that changed has a further label")

    def _renumbered(self, link: LinkType, rows: pa.RecordBatch) -> pa.RecordBatch:
        """Without the links that went with a vertex. Their order holds, since that of the vertices does."""
        ends = [
            self.places[label][index] if label in self.places else index
            for label, index in zip((link.source, link.target), ends_of(rows), strict=True)
        ]
        rows = pa.record_batch([*ends, *rows.columns[len(ENDS) :]], rows.schema.names)
        stays = np.minimum(*ends) != ABSENT
        return rows if stays.all() else rows.filter(stays)


def _with_position(links: pa.RecordBatch) -> pa.RecordBatch:
    """It is called `source`, which no attribute can be."""
    return links.add_column(0, "source", pa.array(positions(*ends_of(links))))


def _patched(
    stored: Iterable[pa.RecordBatch], changed: Iterable[pa.RecordBatch], key: str
) -> Iterator[pa.RecordBatch]:
    """Both are in the order of `key`. A changed row takes the place of a stored one, unless it goes."""
    olds, news = filter(len, stored), filter(len, changed)
    old, new = next(olds, None), next(news, None)
    while old is not None and new is not None:
        last = min(as_python(old[key][-1]), as_python(new[key][-1]))
        olds_end, news_end = (bisect_right(rows[key], last, key=as_python) for rows in (old, new))
        kept = old[:olds_end].filter(pc.invert(pc.is_in(old[key][:olds_end], new[key][:news_end])))
        both = pa.concat_batches([kept, _staying(new[:news_end]).cast(kept.schema)])
        yield both.sort_by(key) if news_end else both
        old = old[olds_end:] if olds_end < len(old) else next(olds, None)
        new = new[news_end:] if news_end < len(new) else next(news, None)
    if old is not None:
        yield old
        yield from olds
    if new is not None:
        yield _staying(new)
        yield from map(_staying, news)


def _staying(changed: pa.RecordBatch) -> pa.RecordBatch:
    return changed.filter(pc.invert(changed[_GOES])).drop_columns(_GOES)
