"""What hinflow keeps on each node for itself, and a snapshot therefore lacks.

A vertex type's records have `id`, `digest`, `waiting` (its pending references), `tagged_by` (the model that
has surely seen its text as it is) and `is_shared` (whether the node has a further label).
"""

from pathlib import Path

import pyarrow as pa

from hinflow.io.location import Location
from hinflow.network import VertexType
from hinflow.network.parquet import write_part
from hinflow.runtime.sql import parquet_rows
from hinflow.store.batch_views import streamed, table_view, vertex_rows, waiting_texts
from hinflow.store.cypher import DIGEST, PENDING, TAGGED, TEXT_KEYS, TEXT_STAMP
from hinflow.store.ledger.known_graph import KnownGraph
from hinflow.store.ledger.step_rows import step_rows
from hinflow.store.scanner import Field, Scanner

_TAGGED = f"toStringOrNull(n.{TAGGED})"
_MODEL = f"split({_TAGGED}, ' ')[0]"
FIELDS = (
    Field("digest", f"toIntegerOrNull(n.{DIGEST})", pa.int64()),
    Field("waiting", f"toStringOrNull(n.{PENDING})", pa.string()),
    Field("tagged_by", f"CASE WHEN {_TAGGED} = {_MODEL} + {TEXT_STAMP} THEN {_MODEL} END", pa.string()),
    Field("is_shared", "size(labels(n)) > 1", pa.bool_(), nullable=False),
)
_SCHEMA = pa.schema([("id", pa.string()), *((field.name, field.arrow_type) for field in FIELDS)])
_PART_ROWS = 1 << 18


def records_of(scanner: Scanner, known: KnownGraph, kind: VertexType) -> str:
    """A query for the type's records, once the steps have been made."""
    db, name = scanner.db, f"records_{known.declared.vertex_types.index(kind)}"
    if known.records:
        parquet_rows(db, sorted((known.records / kind.table.name).iterdir())).create_view(f"stored_{name}")
        rows = f"FROM stored_{name}"
    else:
        rows = _imported(scanner, known, kind, name)
    wanted = {DIGEST: pa.int64(), PENDING: pa.string(), TAGGED: pa.string()}
    wanted |= {column.name: column.arrow_type for column in kind.attributes if column.name in TEXT_KEYS}
    is_edited = " OR ".join(f"set{n}" for n, key in enumerate(wanted) if key not in (PENDING, TAGGED))
    for step in known.steps_of(kind.table.name):
        made = f"({step_rows(scanner, step, wanted)})"
        if step.header.action == "create":
            rows = f"{rows} UNION ALL SELECT id, a0, NULL, NULL, false FROM {made}"
        elif step.header.action == "delete":
            rows = f"FROM ({rows}) ANTI JOIN {made} USING (id)"
        else:
            rows = (
                "SELECT id, if(set0, a0, digest) AS digest, if(set1, a1, waiting) AS waiting, "
                f"CASE WHEN set2 THEN split_part(a2, ' ', 1) WHEN {is_edited} THEN NULL ELSE tagged_by END "
                f"AS tagged_by, is_shared FROM ({rows}) LEFT JOIN {made} USING (id)"
            )
        db.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS {rows}")
        rows = f"FROM {name}"
    return rows


def write_records(scanner: Scanner, rows: str, kind: VertexType, folder: Path) -> None:
    table = Location.of(folder / kind.table.name)
    write_part(table, _SCHEMA.empty_table())
    query = f"SELECT {', '.join(_SCHEMA.names)} FROM ({rows})"
    for number, batch in enumerate(streamed(scanner.db, query, _PART_ROWS)):
        write_part(table, pa.table(batch).cast(_SCHEMA), number)


def _imported(scanner: Scanner, known: KnownGraph, kind: VertexType, name: str) -> str:
    db, batch = scanner.db, known.base
    rows, waiting = f"(SELECT id, digest FROM ({vertex_rows(db, batch, kind)}))", "NULL::VARCHAR AS waiting"
    if kind.name == "Paper" and batch.manifest.counts.get("pending"):
        texts = waiting_texts(db, f"SELECT *, 1 AS owner FROM {table_view(db, batch, 'pending')}")
        rows, waiting = f"{rows} LEFT JOIN {texts} USING (id)", "waiting"
    selected = f"id, digest, {waiting}, NULL::VARCHAR AS tagged_by, false AS is_shared"
    db.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS SELECT {selected} FROM {rows}")
    return f"FROM {name}"
