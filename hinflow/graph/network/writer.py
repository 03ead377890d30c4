"""Writes a snapshot from tables of ids, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.base.runtime.sql import database, parquet_rows, quoted
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network.id_columns import IdColumns
from hinflow.graph.network.manifest import Manifest
from hinflow.graph.network.schema import Column, ColumnType, LinkType, NetworkSchema, TableSpec
from hinflow.graph.network.seal_snapshot import seal

# Rows are cut at fixed counts, so that a table's bytes do not depend on how its rows came.
_LINK_GROUP, _TEXT_GROUP, _GROUPS_A_PART = 1 << 17, 1 << 14, 4
_MOST_THREADS = 8
_SQL_TYPES: dict[ColumnType, str] = {
    "string": "VARCHAR",
    "int32": "INTEGER",
    "int64": "BIGINT",
    "float64": "DOUBLE",
    "bool": "BOOLEAN",
    "list<string>": "VARCHAR[]",
}


class SnapshotWriter:
    """Takes relations of `self.db`: each vertex type first, then the links, then `finish`.

    The caller has cleaned the rows. A declared attribute that a relation lacks is written as nulls, and a
    declared type that is never given is written as an empty table.
    """

    def __init__(self, folder: Path, schema: NetworkSchema, db: DuckDBPyConnection) -> None:
        self.folder, self.schema, self.db = folder, schema, db
        self.counts: dict[str, int] = {}
        self.ids = IdColumns(db)
        self.on_rows: Callable[[int], None] = lambda rows: None
        """Is told of the rows of each part that has been written."""

    def vertices(self, vertex_type: str, rows: DuckDBPyRelation) -> None:
        """`rows` has a unique `id` and the type's attributes."""
        rows.create_view("given")
        selected = ["given.id::VARCHAR AS id", *_typed(self.schema.vertex_type(vertex_type).attributes, rows)]
        query = f"SELECT {', '.join(selected)} FROM given ORDER BY 1"
        self.ordered_vertices(vertex_type, self.db.sql(query).to_arrow_reader(_TEXT_GROUP))

    def ordered_vertices(self, vertex_type: str, rows: Iterable[pa.RecordBatch]) -> None:
        """`vertices`, for rows that are in the order of their ids."""

        def columns(group: pa.Table, first: int) -> dict[str, Any]:
            return {"index": np.arange(first, first + len(group), dtype=np.int32)}

        self._write(self.schema.vertex_type(vertex_type).table, rows, columns)

    def links(self, link_type: str, rows: DuckDBPyRelation) -> None:
        """`rows` has unique (`source`, `target`) id pairs, both ends written already, and attributes."""
        self.ordered_links(link_type, self.numbered(self.schema.link_type(link_type), rows))

    def numbered(self, link: LinkType, rows: DuckDBPyRelation) -> Iterator[pa.RecordBatch]:
        """The rows in order, with their ends' indexes. An id stays only where it has no index."""
        rows.create_view("given")
        selected = ["given.source::VARCHAR AS source", "given.target::VARCHAR AS target"]
        unsorted = f"(SELECT {', '.join([*selected, *_typed(link.attributes, rows)])} FROM given)"
        # One join or sort a statement. DuckDB spills each alone, but runs out of memory with several at once.
        self.db.execute(f"CREATE OR REPLACE TEMP TABLE unsorted_links AS FROM {unsorted}")
        for end, vertex_type in (("source", link.source), ("target", link.target)):
            # A left join: a link with a missing end stays in sight, for the gate to find.
            self.db.execute(
                "CREATE OR REPLACE TEMP TABLE unsorted_links AS SELECT link.* "
                f'REPLACE (if(i.id IS NULL, link.{end}, NULL) AS {end}), i."index" AS {end}_index '
                f"FROM unsorted_links link LEFT JOIN {self.written(vertex_type)} i ON i.id = link.{end}"
            )
        ordered = self.db.sql("FROM unsorted_links ORDER BY source_index, target_index")
        yield from ordered.to_arrow_reader(_LINK_GROUP)
        self.db.execute("DROP TABLE unsorted_links")

    def ordered_links(self, link_type: str, rows: Iterable[pa.RecordBatch]) -> None:
        """`links`, for rows that have `source_index` and `target_index`, and are in the order of those."""
        link = self.schema.link_type(link_type)
        ids = {"source": self.ids_of(link.source), "target": self.ids_of(link.target)}

        def columns(group: pa.Table, _: int) -> dict[str, Any]:
            found = {end: ids[end].take(group[f"{end}_index"]).cast(pa.string()) for end in ids}
            return {
                end: pc.coalesce(own, group[end]) if own.null_count else own for end, own in found.items()
            }

        self._write(link.table, rows, columns)

    def ids_of(self, vertex_type: str) -> pa.Array:
        self._ensure_vertices(vertex_type)
        return self.ids.of(Location.of(self.folder / self.schema.vertex_type(vertex_type).table.name))

    def written(self, vertex_type: str) -> str:
        """The SQL name of the type's table."""
        self._ensure_vertices(vertex_type)
        kind = self.schema.vertex_type(vertex_type)
        # By position, since DuckDB's names ignore case and type names do not.
        name = f"written_{self.schema.vertex_types.index(kind)}"
        parquet_rows(self.db, sorted((self.folder / kind.table.name).glob("*.parquet"))).create_view(name)
        return name

    def table(self, spec: TableSpec, rows: DuckDBPyRelation) -> None:
        """A table that travels with the network, such as the records quarantined."""
        rows.create_view("given")
        order = f" ORDER BY {', '.join(map(quoted, spec.key))}" if spec.key else ""
        query = f"SELECT {', '.join(_typed(spec.columns, rows))} FROM given{order}"
        self._write(spec, self.db.sql(query).to_arrow_reader(_TEXT_GROUP), lambda group, first: {})

    def finish(self, **facts: Any) -> Manifest:
        """Write the manifest, which makes the folder a snapshot. `facts` are its optional fields."""
        for kind in self.schema.vertex_types:
            self._ensure_vertices(kind.name)
        for link in self.schema.link_types:
            if link.table.name not in self.counts:
                self.ordered_links(link.name, ())
        return seal(self.folder, self.schema, self.counts, **facts)

    def _ensure_vertices(self, vertex_type: str) -> None:
        if self.schema.vertex_type(vertex_type).table.name not in self.counts:
            self.ordered_vertices(vertex_type, ())

    def _write(
        self, spec: TableSpec, rows: Iterable[pa.RecordBatch], more: Callable[[pa.Table, int], dict[str, Any]]
    ) -> None:
        """`more` gives the columns that a row group lacks, from it and the number of its first row."""
        folder, schema = self.folder / spec.name, spec.arrow_schema
        folder.mkdir(parents=True, exist_ok=True)
        for earlier in folder.glob("part-*.parquet"):
            earlier.unlink()
        size = _LINK_GROUP if spec.name.startswith("links/") else _TEXT_GROUP

        def write(numbered: tuple[int, pa.Table]) -> int:
            number, part = numbered
            # DuckDB's own writer holds large row groups that it cannot spill, and runs out of memory.
            with pq.ParquetWriter(
                folder / f"part-{number:05}.parquet", schema, compression="zstd", use_dictionary=False
            ) as out:
                for start in range(0, len(part), size):
                    group = part.slice(start, size)
                    added = more(group, number * size * _GROUPS_A_PART + start)
                    columns = {name: added[name] if name in added else group[name] for name in schema.names}
                    out.write_table(pa.table(columns).cast(schema).combine_chunks())
            return len(part)

        threads, self.counts[spec.name] = min(machine.cores(), _MOST_THREADS), 0
        for count in in_threads(write, enumerate(_cut(rows, size * _GROUPS_A_PART)), threads, threads + 1):
            self.counts[spec.name] += count
            self.on_rows(count)


def _cut(batches: Iterable[pa.RecordBatch], size: int) -> Iterator[pa.Table]:
    """Tables of `size` rows and then the rest, which is an empty table only if there is no other."""
    held: list[pa.RecordBatch] = []
    rows, is_first = 0, True
    for batch in filter(len, batches):
        held.append(batch.cast(held[0].schema) if held and batch.schema != held[0].schema else batch)
        rows += len(batch)
        while rows >= size:
            table = pa.Table.from_batches(held)
            yield table.slice(0, size)
            held, rows, is_first = table.slice(size).to_batches(), rows - size, False
    if rows or is_first:
        yield pa.Table.from_batches(held) if rows else pa.table({})


@contextmanager
def writing_snapshot(folder: Path, schema: NetworkSchema) -> Iterator[SnapshotWriter]:
    folder.mkdir(parents=True, exist_ok=True)
    with database(spill_beside=folder) as db:
        yield SnapshotWriter(folder, schema, db)


def sql_type(column: Column) -> str:
    return _SQL_TYPES[column.type]


def _typed(columns: tuple[Column, ...], rows: DuckDBPyRelation) -> list[str]:
    return [
        f"CAST({f'given.{quoted(column.name)}' if column.name in rows.columns else 'NULL'} "
        f"AS {sql_type(column)}) AS {quoted(column.name)}"
        for column in columns
    ]
