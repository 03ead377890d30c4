"""Writes the tables of a staged dump, a Parquet part at a time."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.graph.network.declarations import bibliographic_schema, declared_tables
from hinflow.graph.network.schema import NetworkSchema

_PROSE = ("title", "abstract", "name", "keywords")


class PartWriter:
    """Starts every table empty, in place of what an earlier attempt left."""

    def __init__(self, out: Path, schema: NetworkSchema | None = None) -> None:
        self.out, self.schema = out, schema or bibliographic_schema()
        tables = (*self.schema.tables, declared_tables()["pending"], declared_tables()["origins"])
        self.schemas = {table.name: table.arrow_schema for table in tables}
        for name, columns in self.schemas.items():
            shutil.rmtree(out / name, ignore_errors=True)
            (out / name).mkdir(parents=True)
            self.write(name, 0, columns.empty_table().columns)

    def write(self, table: str, part: int, columns: Sequence[Any]) -> None:
        """A column may be dictionary-encoded, which is written as it is and read as its values."""
        fields = zip(self.schemas[table], columns, strict=True)
        rows = pa.table(
            {f.name: c if isinstance(c, pa.DictionaryArray) else _typed(c, f.type) for f, c in fields}
        )
        if len(rows) or not part:
            # A staged batch is read a few times and then replaced, so speed counts for more than size.
            file = self.out / table / f"part-{part:05}.parquet"
            encoded = [field.name for field in rows.schema if pa.types.is_dictionary(field.type)]
            compression = {name: "snappy" if name in _PROSE else "none" for name in rows.column_names}
            pq.write_table(
                rows,
                file,
                # A reader holds a whole row group in memory.
                row_group_size=1 << 16,
                compression=compression,
                use_dictionary=encoded,
                write_statistics=False,
                store_schema=False,
            )


def _typed(column: np.ndarray | pa.Array | pa.ChunkedArray, kind: pa.DataType) -> pa.Array | pa.ChunkedArray:
    return pa.array(column, kind) if isinstance(column, np.ndarray) else column.cast(kind)


def paired(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each link as one integer, so that links sort by source, then target."""
    pairs = sources.astype(np.int64)
    pairs <<= 32
    pairs |= targets
    return pairs


def distinct(pairs: np.ndarray) -> np.ndarray:
    """Sorts in place, where `np.unique` would first copy."""
    pairs.sort()
    repeats = np.flatnonzero(pairs[1:] == pairs[:-1])
    return np.delete(pairs, repeats) if len(repeats) else pairs


def unpaired(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
