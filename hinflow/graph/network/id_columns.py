"""A vertex type's ids as one array that lies on disk, so that an index gives its id with no join."""

import mmap
import tempfile
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_batches

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

ABSENT = -1
_CHUNK = 1 << 15


class IdColumns:
    """Maps each table's ids when they are first asked for. The files lie where `db` spills."""

    def __init__(self, db: "DuckDBPyConnection") -> None:
        self._scratch = Path(db.sql("SELECT current_setting('temp_directory')").fetchall()[0][0])
        self._scratch.mkdir(parents=True, exist_ok=True)
        self._mapped: dict[Location, pa.Array] = {}

    def of(self, table: Location) -> pa.Array:
        if table not in self._mapped:
            self._mapped[table] = _mapped_ids(table, self._scratch)
        return self._mapped[table]


def places_among(ids: pa.Array, others: pa.Array) -> np.ndarray:
    """For each of `ids` its position in `others`, or `ABSENT`. Both are in order, and have no repeats."""
    places = np.full(len(ids), ABSENT, np.int32)
    for offset in range(0, len(others), _CHUNK):
        chunk = others[offset : offset + _CHUNK]
        start = bisect_left(ids, chunk[0].as_py(), key=as_python)
        end = bisect_right(ids, chunk[-1].as_py(), start, key=as_python)
        found = np.from_dlpack(pc.index_in(ids[start:end], chunk).fill_null(ABSENT))
        places[start:end] = np.where(found == ABSENT, ABSENT, found + offset)
    return places


def as_python(value: pa.Scalar) -> str | int:
    """Python orders text by code point, which is the order of its UTF-8 bytes, as in Arrow and DuckDB."""
    return value.as_py()


def _mapped_ids(table: Location, scratch: Path) -> pa.Array:
    rows = size = 0
    with tempfile.TemporaryFile(dir=scratch) as ends, tempfile.TemporaryFile(dir=scratch) as text:
        ends.write(bytes(8))
        for batch in filter(len, read_batches(table, ["id"])):
            ids = batch["id"].cast(pa.large_string())
            _, offsets, characters = ids.buffers()
            own = np.frombuffer(offsets, np.int64)[ids.offset : ids.offset + len(ids) + 1]
            text.write(characters[int(own[0]) : int(own[-1])])
            ends.write((own[1:] - own[0] + size).tobytes())
            rows, size = rows + len(ids), size + int(own[-1] - own[0])
        # An empty file cannot be mapped.
        text.write(b"\0")
        return pa.LargeStringArray.from_buffers(rows, _mapped(ends), _mapped(text))


def _mapped(file: IO[bytes]) -> pa.Buffer:
    file.flush()
    return pa.py_buffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
