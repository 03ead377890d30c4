"""Writes the graph, with all that users have added to it, as a snapshot."""

import dataclasses
import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from msgspec.structs import replace

from hinflow.base.runtime.progress import task
from hinflow.base.runtime.sql import quoted
from hinflow.errors import InputError
from hinflow.graph.network import LinkType, Manifest, NetworkSchema, VertexType
from hinflow.graph.network.absent_rows import ENDS
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.writer import SnapshotWriter
from hinflow.graph.store.batch_views import count, stamp, streamed
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.cypher import OWNER, TAGGED, TEXT_KEYS, escaped, own_keys
from hinflow.graph.store.database.scanner import Field, Scanner, attribute_fields, scanning
from hinflow.graph.store.database.server import Server
from hinflow.graph.store.database.transactions import Position
from hinflow.graph.store.export.discover_schema import (
    Nodes,
    Properties,
    Relationships,
    declared_properties,
    properties,
    survey,
    with_name,
)
from hinflow.graph.store.ledger.ledger_file import Ledger

logger = logging.getLogger(__name__)

_READING = 0.7
"""Its share of an export's time."""
_NO_COLUMN = "a list that is not of strings"
_HAS_OWN_ID = Field("has_own_id", "n.id IS :: STRING NOT NULL AND n.id <> ''", pa.bool_(), nullable=False)
_ID = Field(
    "id", "coalesce(nullIf(toStringOrNull(n.id), ''), nullIf(toStringOrNull(n.name), ''))", pa.string()
)
_STAMP = Field("stamp", f"toStringOrNull(n.{TAGGED})", pa.string())
_HAS_MORE = Field(
    "has_more",
    f"CASE WHEN keys(r) = ['{OWNER}'] THEN false ELSE any(key IN keys(r) WHERE NOT key IN $known) END",
    pa.bool_(),
    nullable=False,
)


def export(
    server: Server, out: Path, settings: Mapping[str, Any] | None = None, ledger: Ledger | None = None
) -> Manifest:
    """The same graph gives the same `digest`. The manifest comes last, and records `settings`.

    `dropped` has keys of the form "TABLE: reason" for rows, and "TABLE.column: reason" for values.
    With the graph's `ledger`, it notes what a later run needs to go on from this snapshot.
    """
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    with scanning(server, beside=out) as scanner, task("Exporting Neo4j") as exporting:
        position, catalog = scanner.graph.position(), read_catalog(scanner.graph)
        found = survey(scanner.graph, catalog)
        if not found.nodes:
            raise InputError("The graph is empty, so there is nothing to export. Load a source first.")
        rows = max(sum(own.count for own in found.nodes) + sum(own.count for own in found.relationships), 1)
        scanner = dataclasses.replace(scanner, on_rows=lambda n: exporting.advance(_READING * n / rows))
        vertices = {nodes.label: read_vertices(scanner, nodes) for nodes in found.nodes}
        links = [read_links(scanner, relationships, vertices) for relationships in found.relationships]
        schema = NetworkSchema(tuple(v.kind for v in vertices.values()), tuple(k.link for k in links))
        writer, dropped = SnapshotWriter(out, schema, scanner.db), found.outside
        writer.on_rows = lambda n: exporting.advance((1 - _READING) * n / rows)
        for table in vertices.values():
            dropped += write_vertices(writer, table)
        for link_table in links:
            dropped += write_links(writer, link_table)
        manifest = writer.finish(
            sources=catalog.sources,
            generated=catalog.generated,
            records=catalog.records,
            tagged_by=_tagged_by(scanner, vertices.get("Paper")),
            dropped=dict(sorted(dropped.items())),
            settings=dict(settings or {}),
        )
        if ledger and position and position == scanner.graph.position():
            _note(ledger, scanner, manifest, catalog.schema, vertices, position)
    return manifest


def _tagged_by(scanner: Scanner, papers: "ReadVertices | None") -> str | None:
    """The topic model that has seen every paper's text as it now is."""
    if papers is None:
        return None
    keys, model = papers.properties.keys, "split_part(stamp, ' ', 1)"
    seen = stamp(model, [f"a{keys.index(key)}" if key in keys else "NULL" for key in TEXT_KEYS])
    models = scanner.db.sql(
        f"SELECT DISTINCT if(stamp = {seen}, {model}, NULL) FROM {papers.view} WHERE has_own_id"
    ).fetchall()
    return models[0][0] if len(models) == 1 else None


def _note(
    ledger: Ledger,
    scanner: Scanner,
    manifest: Manifest,
    declared: NetworkSchema,
    vertices: Mapping[str, "ReadVertices"],
    position: Position,
) -> None:
    """Unless a source's table merged or converted what Neo4j has, and so cannot stand for it."""
    tables = tuple(f"{spec.name}{mark}" for spec in declared.tables for mark in ":.")
    lost = [
        reason for reason in manifest.dropped if reason.startswith(tables) and not reason.endswith(_NO_COLUMN)
    ]
    views = {kind: vertices[kind.name].view for kind in declared.vertex_types}
    if lost or any(count(scanner.db, f"{view} WHERE NOT has_own_id") for view in views.values()):
        logger.info(
            "Some rows of the sources' types are not as hinflow writes them, so the next run scans too"
        )
        return
    ledger.note_export(manifest.digest, declared, position)


@dataclass(frozen=True)
class ReadVertices:
    kind: VertexType
    properties: Properties
    view: str
    without_id: int
    repeats: int


@dataclass(frozen=True)
class ReadLinks:
    link: LinkType
    properties: Properties
    view: str
    sources: ReadVertices
    targets: ReadVertices


def read_vertices(scanner: Scanner, nodes: Nodes) -> ReadVertices:
    found = declared_properties(nodes.kind)
    if nodes.count:
        found = properties(scanner.graph, f"MATCH (n:{escaped(nodes.label)})", "n", nodes.kind)
    view = scanner.nodes(scanner.node_numbers(nodes.label), [_ID, *_fields(found, "n"), _HAS_OWN_ID, _STAMP])
    with_id = count(scanner.db, f"{view} WHERE id IS NOT NULL")
    repeats = with_id - count(scanner.db, f"(SELECT DISTINCT id FROM {view} WHERE id IS NOT NULL)")
    kind = with_name(replace(nodes.kind, attributes=found.columns))
    return ReadVertices(kind, found, view, count(scanner.db, view) - with_id, repeats)


def read_links(scanner: Scanner, stored: Relationships, vertices: Mapping[str, ReadVertices]) -> ReadLinks:
    sources, targets = vertices[stored.stored.source], vertices[stored.stored.target]
    numbers = scanner.numbers_in(f"FROM {sources.view}")

    def scan(*fields: Field) -> str:
        return scanner.links(stored.stored, numbers, fields, stored.where, known=own_keys(stored.link))

    # A search for added properties would take as long as the scan, and seldom finds any.
    found = declared_properties(stored.link)
    view = scan(*_fields(found, "r"), _HAS_MORE)
    if count(scanner.db, f"{view} WHERE has_more"):
        found = properties(scanner.graph, stored.match, "r", stored.link)
        view = scan(*_fields(found, "r"))
    return ReadLinks(replace(stored.link, attributes=found.columns), found, view, sources, targets)


def write_vertices(writer: SnapshotWriter, read: ReadVertices) -> Counter[str]:
    table, rows = read.kind.table.name, f"(FROM {read.view} WHERE id IS NOT NULL)"
    writer.vertices(read.kind.name, writer.db.sql(_one_a_key(rows, "id", read.properties, read.repeats)))
    dropped = Counter({f"{table}: no id": read.without_id, f"{table}: repeated id": read.repeats})
    return dropped + _lost_values(writer, table, rows, read.properties)


def write_links(writer: SnapshotWriter, read: ReadLinks) -> Counter[str]:
    db, table = writer.db, read.link.table.name
    db.execute(f"CREATE OR REPLACE TEMP TABLE exported AS FROM {read.view}")
    # Numbers join and sort faster than ids. One join a statement, since DuckDB cannot spill several at once.
    for end, vertices in (("source", read.sources), ("target", read.targets)):
        db.execute(
            "CREATE OR REPLACE TEMP TABLE exported AS "
            f'SELECT link.* EXCLUDE ({end}_node), "index" AS {end}_index '
            f"FROM exported link JOIN {_indexes(writer, vertices)} ON node = {end}_node"
        )
    rows, ends = (
        "(FROM exported WHERE source_index IS NOT NULL AND target_index IS NOT NULL)",
        ", ".join(ENDS),
    )
    given = count(db, rows)
    repeated = given - count(db, f"(SELECT DISTINCT {ends} FROM {rows})")
    ordered = f"{_one_a_key(rows, ends, read.properties, repeated)} ORDER BY 1, 2"
    writer.ordered_links(read.link.name, streamed(db, ordered, 1 << 17))
    without_id = count(db, "exported") - given
    dropped = Counter({f"{table}: an end has no id": without_id, f"{table}: repeated link": repeated})
    dropped += _lost_values(writer, table, rows, read.properties)
    db.execute("DROP TABLE exported")
    return dropped


def _indexes(writer: SnapshotWriter, read: ReadVertices) -> str:
    """A table of each `node` and the `index` of its vertex, which is null if it has no id."""
    name = f"indexes_{read.view}"
    writer.db.execute(
        f'CREATE TEMP TABLE IF NOT EXISTS {name} AS SELECT found.node, vertex."index" FROM {read.view} found '
        f"LEFT JOIN {writer.written(read.kind.name)} vertex ON vertex.id = found.id"
    )
    return name


def _fields(found: Properties, variable: str) -> list[Field]:
    """The attributes, and whether each is given, which tells a null from a value that does not fit."""
    given = (
        Field(f"given{n}", f"{variable}.{escaped(key)} IS NOT NULL", pa.bool_(), nullable=False)
        for n, key in enumerate(found.keys)
    )
    return [*attribute_fields(variable, found.columns, found.keys), *given]


def _one_a_key(rows: str, key: str, found: Properties, repeats: int) -> str:
    # The greatest value, since the order of repeats depends on how the graph was loaded.
    value, grouping = ("max(a{})", f"GROUP BY {key}") if repeats else ("a{}", "")
    columns = (f"{value.format(n)} AS {quoted(column.name)}" for n, column in enumerate(found.columns))
    return f"SELECT {', '.join([key, *columns])} FROM {rows} {grouping}"


def _lost_values(writer: SnapshotWriter, table: str, rows: str, found: Properties) -> Counter[str]:
    lost = {f"{table}.{key}: {_NO_COLUMN}": uses for key, uses in found.left_out.items()}
    for n, column in enumerate(found.columns):
        unfit = f"{rows} WHERE given{n} AND a{n} IS NULL"
        lost[f"{table}.{column.name}: not {column.type}"] = count(writer.db, unfit)
    return Counter(lost)
