"""Writes the graph, with all that users have added to it, as a snapshot."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
from msgspec.structs import replace

from hinflow.errors import InputError
from hinflow.network import LinkType, Manifest, NetworkSchema, VertexType
from hinflow.network.manifest import MANIFEST
from hinflow.network.writer import SnapshotWriter
from hinflow.sql import quoted
from hinflow.store.batch import count
from hinflow.store.catalog import read_catalog
from hinflow.store.connection import in_threads
from hinflow.store.cypher import escaped
from hinflow.store.scan import Field, Scanner, attribute_fields, scanning
from hinflow.store.server import Server
from hinflow.store.survey import Nodes, Properties, Relationships, properties, survey

_ID = Field(
    "id", "coalesce(nullIf(toStringOrNull(n.id), ''), nullIf(toStringOrNull(n.name), ''))", pa.string()
)


def export(server: Server, out: Path, settings: Mapping[str, Any] | None = None) -> Manifest:
    """The same graph gives the same `digest`. The manifest comes last, and records `settings`.

    `dropped` has keys of the form "TABLE: reason" for rows, and "TABLE.column: reason" for values.
    """
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    with scanning(server, beside=out) as scanner:
        catalog = read_catalog(scanner.graph)
        found = survey(scanner.graph, catalog)
        if not found.nodes:
            raise InputError("The graph is empty, so there is nothing to export. Load a source first.")
        tables = _Export(scanner, found.nodes, found.relationships, out)
        tables.write()
        return tables.writer.finish(
            sources=catalog.sources,
            generated=catalog.generated,
            dropped=dict(sorted((found.outside + tables.dropped).items())),
            settings=dict(settings or {}),
        )


class _Export:
    def __init__(
        self, scanner: Scanner, nodes: list[Nodes], relationships: list[Relationships], out: Path
    ) -> None:
        self.scanner, self.db = scanner, scanner.db
        self.nodes, self.relationships = nodes, relationships
        searches: list[tuple[str, str, VertexType | LinkType]] = [
            *((f"MATCH (n:{escaped(found.label)})", "n", found.kind) for found in nodes),
            *((found.match, "r", found.link) for found in relationships),
        ]
        described = in_threads(lambda search: properties(scanner.graph, *search), searches)
        self.properties = {
            kind.table.name: found for (*_, kind), found in zip(searches, described, strict=True)
        }
        schema = NetworkSchema(
            tuple(_named(found.kind, self.properties[found.kind.table.name]) for found in nodes),
            tuple(
                replace(found.link, attributes=self.properties[found.link.table.name].columns)
                for found in relationships
            ),
        )
        self.writer = SnapshotWriter(out, schema, scanner.db)
        self.dropped: Counter[str] = Counter()
        self.views: dict[str, str] = {}

    def write(self) -> None:
        for nodes in self.nodes:
            self._vertices(nodes)
        for relationships in self.relationships:
            self._links(relationships)

    def _vertices(self, nodes: Nodes) -> None:
        table = nodes.kind.table.name
        numbers = self.scanner.node_numbers(nodes.label)
        view = self.views[nodes.label] = self.scanner.nodes(numbers, [_ID, *self._fields(table, "n")])
        self.dropped[f"{table}: no id"] = count(self.db, f"{view} WHERE id IS NULL")
        rows = self._cleaned(table, f"FROM {view} WHERE id IS NOT NULL", "id", "repeated id")
        self.writer.vertices(nodes.kind.name, self.db.sql(rows))

    def _links(self, found: Relationships) -> None:
        table = found.link.table.name
        sources, targets = self.views[found.stored.source], self.views[found.stored.target]
        numbers = self.scanner.numbers_in(f"FROM {sources}")
        view = self.scanner.links(found.stored, numbers, self._fields(table, "r"), found.where)
        joined = (
            f"SELECT s.id AS source, t.id AS target, found.* FROM {view} found "
            f"JOIN {sources} s ON s.node = source_node JOIN {targets} t ON t.node = target_node"
        )
        whole = "source IS NOT NULL AND target IS NOT NULL"
        self.dropped[f"{table}: an end has no id"] = count(self.db, f"({joined}) WHERE NOT ({whole})")
        rows = self._cleaned(table, f"FROM ({joined}) WHERE {whole}", "source, target", "repeated link")
        self.writer.links(found.link.name, self.db.sql(rows))

    def _fields(self, table: str, variable: str) -> list[Field]:
        """The attributes, and whether each is given, which tells a null from a value that does not fit."""
        found = self.properties[table]
        given = (
            Field(f"given{n}", f"{variable}.{escaped(key)} IS NOT NULL", pa.bool_(), nullable=False)
            for n, key in enumerate(found.keys)
        )
        return [*attribute_fields(variable, found.columns, found.keys), *given]

    def _cleaned(self, table: str, rows: str, key: str, reason: str) -> str:
        """One row a key, with the columns under their own names."""
        found = self.properties[table]
        for name, uses in found.left_out.items():
            self.dropped[f"{table}.{name}: a list that is not of strings"] = uses
        for n, column in enumerate(found.columns):
            lost = count(self.db, f"({rows}) WHERE given{n} AND a{n} IS NULL")
            self.dropped[f"{table}.{column.name}: not {column.type}"] = lost
        repeats = count(self.db, f"({rows})") - count(self.db, f"(SELECT DISTINCT {key} FROM ({rows}))")
        self.dropped[f"{table}: {reason}"] = repeats
        # The greatest value, since the order of repeats depends on how the graph was loaded.
        value = "max(a{})" if repeats else "a{}"
        columns = [
            key,
            *(f"{value.format(n)} AS {quoted(column.name)}" for n, column in enumerate(found.columns)),
        ]
        return f"SELECT {', '.join(columns)} FROM ({rows}){f' GROUP BY {key}' if repeats else ''}"


def _named(kind: VertexType, found: Properties) -> VertexType:
    texts = [column.name for column in found.columns if column.type == "string"]
    named_by = kind.named_by or next((name for name in ("name", "title") if name in texts), None)
    return replace(kind, attributes=found.columns, named_by=named_by)
