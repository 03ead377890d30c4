"""A snapshot's tables as DuckDB queries, in the shape in which they are written to the graph."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.base.runtime.sql import quoted
from hinflow.errors import LimitError
from hinflow.graph.network import Column, LinkType, Network, NetworkSchema, VertexType
from hinflow.graph.network.table_rows import table_view
from hinflow.graph.network.writer import sql_type
from hinflow.graph.store.database.connection import BATCH_ROWS
from hinflow.graph.store.database.cypher import TEXT_KEYS

Kind = VertexType | LinkType
LONGEST_ID = 8_000
"""In bytes. Neo4j cannot index a value of more than 8,164."""


def rows_of(db: DuckDBPyConnection, network: Network, kind: Kind, table: str | None = None) -> str:
    """A query for the key, and the attributes as `a0`, `a1`… What the network lacks is null or empty.

    They go by position, so that no name of the user's can meet one of ours.
    """
    table = table or kind.table.name
    view = table_view(db, network, table) if table in network.manifest.counts else None
    there = db.table(view).columns if view else []

    def value(column: Column) -> str:
        return f"{quoted(column.name) if column.name in there else 'NULL'}::{sql_type(column)}"

    key = (f"{value(Column(name))} AS {name}" for name in kind.table.key)
    values = (f"{value(column)} AS a{n}" for n, column in enumerate(kind.attributes))
    return f"SELECT {', '.join([*key, *values])} {f'FROM {view}' if view else 'WHERE false'}"


def digest(values: Sequence[str], named: Sequence[tuple[str, str]] = ()) -> str:
    """SQL for a stored hash of these values, and of those `named` ones that are not null."""
    texts = [
        *(f"coalesce('+' || {value}::VARCHAR, '-')" for value in values),
        *(f"'{name}=' || {value}" for name, value in named),
    ]
    return f"(md5_number_lower(concat_ws(chr(31), {', '.join(['chr(31)', *texts])})) >> 1)::BIGINT"


def stamp(model: str, texts: Sequence[str] = TEXT_KEYS) -> str:
    """SQL for what a paper is marked with, once this topic model has seen these texts."""
    return f"concat_ws(' ', {model}, {digest(texts)})"


def values_of(kind: Kind) -> list[str]:
    return [f"a{n}" for n in range(len(kind.attributes))]


def kinds_of(schema: NetworkSchema) -> list[Kind]:
    return [*schema.vertex_types, *schema.link_types]


def streamed(db: DuckDBPyConnection, query: str, rows: int = BATCH_ROWS) -> Iterator[pa.RecordBatch]:
    yield from db.sql(query).to_arrow_reader(rows)


def count(db: DuckDBPyConnection, rows: str) -> int:
    """`rows` is what follows FROM."""
    return int(db.sql(f"SELECT count(*) FROM {rows}").fetchall()[0][0])


def check_ids(db: DuckDBPyConnection, batch: Network) -> None:
    for kind in batch.schema.vertex_types:
        view = table_view(db, batch, kind.table.name)
        for (key,) in db.sql(f"SELECT id FROM {view} WHERE strlen(id) > {LONGEST_ID} LIMIT 1").fetchall():
            raise LimitError(
                f"The {kind.name} whose id begins {key[:60]!r} cannot be loaded: Neo4j indexes ids of up to "
                f"{LONGEST_ID:,} bytes, and this has {len(key.encode()):,}. Correct or remove its record."
            )
