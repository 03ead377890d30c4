"""Takes the few rows that a page shows from tables of any size."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import count_rows, open_part, parts, read_batches

Row = dict[str, Any]


def first_batches(table: Location, rows: int) -> Iterator[pa.RecordBatch]:
    for batch in read_batches(table, rows=min(rows, 1_024)):
        yield batch.slice(0, rows)
        rows -= len(batch)
        if rows <= 0:
            return


def first_rows(table: Location, rows: int) -> list[Row]:
    return [row for batch in first_batches(table, rows) for row in batch.to_pylist()]


def spaced_rows(table: Location, rows: int) -> list[Row]:
    """About so many rows, at even steps through the table."""
    step = max(math.ceil(count_rows(table) / rows), 1)
    return [row for batch in read_batches(table) for row in batch[::step].to_pylist()]


def least_rows(table: Location, keys: np.ndarray, rows: int) -> list[pa.RecordBatch]:
    """The rows with the least `keys`, in the table's own order."""
    is_taken = np.zeros(len(keys), bool)
    is_taken[np.argsort(keys, kind="stable")[:rows]] = True
    return [batch for batch in _filtered(read_batches(table), pa.chunked_array([is_taken])) if len(batch)]


def batches_where(
    table: Location, column: str, among: Collection[Any], columns: Sequence[str] | None = None
) -> Iterator[pa.RecordBatch]:
    """The other columns of a row group are read only if it has such a row."""
    for file in map(open_part, parts(table)):
        wanted = pa.array(among, file.schema_arrow.field(column).type)
        for group in range(file.num_row_groups):
            if _may_hold(file, group, column, among):
                found = pc.is_in(file.read_row_group(group, [column])[column], wanted)
                if pc.any(found).as_py():
                    yield from _filtered(file.iter_batches(row_groups=[group], columns=columns), found)


def _may_hold(file: pq.ParquetFile, group: int, column: str, among: Collection[Any]) -> bool:
    chunks = map(file.metadata.row_group(group).column, range(file.metadata.num_columns))
    known = next(chunk.statistics for chunk in chunks if chunk.path_in_schema == column)
    return not (known and known.has_min_max) or any(known.min <= value <= known.max for value in among)


def _filtered(batches: Iterator[pa.RecordBatch], found: pa.ChunkedArray) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield batch.filter(found[: len(batch)].combine_chunks())
        found = found[len(batch) :]
