"""A snapshot's tables as DuckDB views, in the shape in which they are written to the graph."""

import hashlib
from collections.abc import Iterator, Sequence

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.errors import LimitError
from hinflow.network import Column, LinkType, Network, VertexType
from hinflow.network.declarations import bibliographic_schema
from hinflow.network.table_rows import table_rows
from hinflow.runtime.sql import literal, memory_cap, quoted
from hinflow.store.connection import BATCH_ROWS

LONGEST_ID = 8_000
"""In bytes. Neo4j cannot index a value of more than 8,164."""
_REFERENCE_BYTES = 4_000
"""Several times what DuckDB takes for each, in a list of one."""
_FIRST_ATTRIBUTES = ("name", "title", "year", "abstract")


def table_view(db: DuckDBPyConnection, batch: Network, table: str) -> str:
    folder = batch.location / table
    name = f"batch_{hashlib.sha256(ascii(str(folder)).encode()).hexdigest()[:16]}"
    table_rows(db, folder).create_view(name)
    return name


def vertex_rows(db: DuckDBPyConnection, batch: Network, kind: VertexType) -> str:
    """A query for `index`, `id`, `digest`, and the attributes as `a0`, `a1`…"""
    texts = (_digested(kind, column) for column in kind.attributes)
    digest = f"(md5_number_lower(concat_ws(chr(31), {', '.join(['chr(31)', *texts])})) >> 1)::BIGINT"
    columns = ['"index"', "id", f"{digest} AS digest", *numbered(kind.attributes)]
    return f"SELECT {', '.join(columns)} FROM {table_view(db, batch, kind.table.name)}"


def _digested(kind: VertexType, column: Column) -> str:
    value = f"{quoted(column.name)}::VARCHAR"
    declared = (own.attributes for own in bibliographic_schema().vertex_types if own.name == kind.name)
    if column.name not in _FIRST_ATTRIBUTES and column in next(declared, ()):
        # Left out while null, or an upgrade would make every record look changed, and undo users' edits.
        return f"{literal(column.name)} || '=' || {value}"
    return f"coalesce('+' || {value}, '-')"


def link_rows(db: DuckDBPyConnection, batch: Network, link: LinkType, owner: int | None) -> str:
    """A query for `source`, `target`, `owner`, and the attributes as `a0`, `a1`…"""
    columns = [
        "source",
        "target",
        f"{'NULL' if owner is None else owner}::INTEGER AS owner",
        *numbered(link.attributes),
    ]
    return f"SELECT {', '.join(columns)} FROM {table_view(db, batch, link.table.name)}"


def pending_texts(references: str) -> str:
    """A query for each citing paper's `id` and its `waiting` property, from `source`, `target`, `owner`."""
    entries = "string_agg(to_json(target) || ':' || owner, ',' ORDER BY target)"
    return f"SELECT source AS id, '{{' || {entries} || '}}' AS waiting FROM ({references}) GROUP BY source"


def waiting_texts(db: DuckDBPyConnection, references: str) -> str:
    """`pending_texts` as a table. It is made in shares, since DuckDB cannot spill a text that it joins up."""
    db.execute(f"CREATE OR REPLACE TEMP TABLE to_wait AS SELECT source, target, owner FROM ({references})")
    db.execute("CREATE OR REPLACE TEMP TABLE waiting_texts (id VARCHAR, waiting VARCHAR)")
    shares = count(db, "to_wait") * _REFERENCE_BYTES // memory_cap() + 1
    for share in range(shares):
        some = f"FROM to_wait WHERE hash(source) % {shares} = {share}"
        db.execute(f"INSERT INTO waiting_texts {pending_texts(some)}")
    db.execute("DROP TABLE to_wait")
    return "waiting_texts"


def numbered(attributes: Sequence[Column]) -> list[str]:
    # By position, so that no name of the user's can meet one of ours.
    return [f"{quoted(column.name)} AS a{position}" for position, column in enumerate(attributes)]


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
