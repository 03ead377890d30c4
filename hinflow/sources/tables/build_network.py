"""Builds the network that a network.yaml describes."""

from collections import Counter
from pathlib import Path

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hinflow.base.io.checksums import sha256
from hinflow.base.runtime.sql import literal, parquet_rows
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network import LinkType, NetworkSchema, SourceInfo, VertexType
from hinflow.graph.network.writer import SnapshotWriter
from hinflow.sources import drop_reasons
from hinflow.sources.quarantine import QuarantineWriter
from hinflow.sources.tables.cell_types import NAMING, TypedTable, typed_table
from hinflow.sources.tables.detect_header import TableShape
from hinflow.sources.tables.network_yaml import Description, EdgeDescription
from hinflow.sources.tables.table_reader import TableReader

_REVERSED = "* REPLACE (target AS source, source AS target)"
_UNORDERED = "least(source, target), greatest(source, target)"


class DescribedNetwork:
    """Reads the tables, which settles the schema. `write` then cleans them into a snapshot."""

    def __init__(
        self, description: Description, db: DuckDBPyConnection, scratch: Path, encoding: str | None
    ) -> None:
        self.description, self.db = description, db
        self.tables: dict[str, TypedTable] = {}
        unreadable = scratch / "set_aside.parquet"
        with QuarantineWriter(unreadable) as set_aside:
            for name, table in description.tables.items():
                if table.file:
                    ends = [table.source, table.target] if isinstance(table, EdgeDescription) else [name]
                    reader = TableReader(TableShape(table, ends), table.encoding or encoding, set_aside)
                    read = reader.read(description.path(table), scratch / f"{len(self.tables)}.parquet")
                    self.tables[name] = typed_table(db, description, name, read, self.tables)
        parquet_rows(db, [unreadable]).create_view("unreadable")
        faulty = (
            f"SELECT file, line, fault, text FROM {t.view} WHERE fault IS NOT NULL"
            for t in self.tables.values()
        )
        self.set_aside = db.sql(
            " UNION ALL ".join(["SELECT file, line, reason, text FROM unreadable", *faulty])
        )

    @property
    def schema(self) -> NetworkSchema:
        links = (
            LinkType(
                name, edge.source, edge.target, self.tables[name].attributes, edge.description, edge.symmetric
            )
            for name, edge in self.description.edges.items()
        )
        return NetworkSchema(tuple(map(self._vertex_type, self.description.nodes)), tuple(links))

    @property
    def sources(self) -> list[SourceInfo]:
        file = self.description.file
        return [SourceInfo(str(file), sha256(file), "network.yaml")] + [
            SourceInfo(str(part), sha256(part), table.read.format, records)
            for table in self.tables.values()
            for part, records in table.read.records.items()
        ]

    def write(self, writer: SnapshotWriter, namespace: str | None = None) -> Counter[str]:
        def with_ids(rows: str, *columns: str) -> DuckDBPyRelation:
            ids = (f"{literal(f'{namespace}:' if namespace else '')} || {name} AS {name}" for name in columns)
            return self.db.sql(f"SELECT * REPLACE ({', '.join(ids)}) FROM ({rows})")

        dropped: Counter[str] = Counter()
        for name in self.description.nodes:
            rows = self.tables[name].firsts("id") if name in self.tables else self._ends(name)
            writer.vertices(name, with_ids(rows, "id"))
            if name in self.tables:
                table, kind = self.tables[name], writer.schema.vertex_type(name)
                repeated = table.sound_rows(self.db) - writer.counts[kind.table.name]
                if repeated and kind.named_by:
                    others = self.db.sql(table.other_vertices(kind.named_by))
                    self.set_aside, repeated = self.set_aside.union(others), repeated - len(others)
                dropped[drop_reasons.REPEATED_RECORD] += repeated
        for name, edge in self.description.edges.items():
            table, mirrored = self.tables[name], 0
            rows = table.firsts("source, target", _UNORDERED if edge.symmetric else None)
            if edge.symmetric:
                back = f"SELECT {_REVERSED} FROM (FROM ({rows}) WHERE source <> target)"
                rows, mirrored = f"{rows} UNION ALL {back}", len(self.db.sql(back))
            writer.links(name, with_ids(rows, "source", "target"))
            links = writer.counts[writer.schema.link_type(name).table.name] - mirrored
            dropped[drop_reasons.REPEATED_LINK] += table.sound_rows(self.db) - links
        return dropped

    def _ends(self, node: str) -> str:
        ends = [
            f"SELECT {column} AS id FROM {self.tables[name].view} WHERE fault IS NULL"
            for name, edge in self.description.edges.items()
            for column, end in (("source", edge.source), ("target", edge.target))
            if end == node
        ]
        return f"SELECT DISTINCT id FROM ({' UNION ALL '.join(ends)})" if ends else "SELECT '' AS id LIMIT 0"

    def _vertex_type(self, name: str) -> VertexType:
        node = self.description.nodes[name]
        attributes = self.tables[name].attributes if name in self.tables else ()
        texts = [column.name for column in attributes if column.type == "string"]
        if node.named_by is not None and node.named_by not in texts:
            raise InputError(
                f"{self.description.file}: nodes.{name}: `named_by` must be a column of text, and "
                f"{node.named_by!r} is none.{did_you_mean(node.named_by, texts)}"
            )
        named_by = node.named_by or next((column for column in NAMING if column in texts), None)
        return VertexType(name, self.description.letter(name), (), attributes, named_by, node.description)
