"""Scratch storage for sorted runs, from which any range of rows is read without touching the rest.

Arrow's own files can be sliced only through a memory map, and the kernel then maps megabytes around each
slice: with many runs, most of the file.
"""

import os
from collections.abc import Sequence
from typing import IO

import numpy as np
import pyarrow as pa

_NULL = np.iinfo(np.int64).min


class RunFile:
    """A run is its sequences' bytes, then a row a record: its numbers, and where its sequences start.

    A sequence is a text or a list of codes. Null text is kept as empty, which cleaning leaves free for that.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._rows_at: list[int] = []
        self._numbers: list[str] = []
        self._kinds: dict[str, pa.DataType] = {}

    def append(self, run: pa.RecordBatch) -> np.ndarray:
        """Store a run whose columns are not slices, and return the bytes of each record's sequences."""
        self._numbers = [field.name for field in run.schema if pa.types.is_integer(field.type)]
        self._kinds = {field.name: field.type for field in run.schema if field.name not in self._numbers}
        rows = np.zeros((len(run) + 1, run.num_columns), np.int64)
        for at, name in enumerate(self._numbers):
            rows[:-1, at] = run[name].cast(pa.int64()).fill_null(_NULL).to_numpy()
        for at, (name, kind) in enumerate(self._kinds.items(), len(self._numbers)):
            buffers = run[name].buffers()
            starts = np.frombuffer(buffers[1], np.int32, len(run) + 1).astype(np.int64) * _item_bytes(kind)
            rows[:, at] = self._stream.tell() + starts
            self._stream.write(memoryview(buffers[-1] or b"")[: starts[-1]])
        self._rows_at.append(self._stream.tell())
        self._stream.write(rows.data)
        self._stream.flush()
        return np.diff(rows[:, len(self._numbers) :].sum(axis=1)).astype(np.int32)

    def read(self, ranges: Sequence[Sequence[int]]) -> pa.RecordBatch:
        """From each run in turn the rows of its range. Threads may read at the same time."""
        pieces = [self._rows(run, first, end) for run, (first, end) in enumerate(ranges) if end > first]
        numbers = np.concatenate([rows[:-1, : len(self._numbers)] for rows in pieces]).T
        columns = {
            name: pa.array(own, mask=own == _NULL) for name, own in zip(self._numbers, numbers, strict=True)
        }
        for at, (name, kind) in enumerate(self._kinds.items(), len(self._numbers)):
            columns[name] = self._sequences([rows[:, at] for rows in pieces], kind)
        return pa.record_batch(columns)

    def _rows(self, run: int, first: int, end: int) -> np.ndarray:
        width = len(self._numbers) + len(self._kinds)
        rows = os.pread(
            self._stream.fileno(), (end - first + 1) * 8 * width, self._rows_at[run] + first * 8 * width
        )
        return np.frombuffer(rows, np.int64).reshape(-1, width)

    def _sequences(self, pieces: list[np.ndarray], kind: pa.DataType) -> pa.Array:
        lengths = np.concatenate([[0], *(starts[1:] - starts[:-1] for starts in pieces)])
        content, filled = pa.allocate_buffer(int(lengths.sum())), 0
        target = memoryview(content)
        for starts in pieces if content.size else ():
            filled += os.preadv(
                self._stream.fileno(), [target[filled : filled + starts[-1] - starts[0]]], starts[0]
            )
        assert filled == content.size
        offsets = (np.cumsum(lengths) // _item_bytes(kind)).astype(np.int32)
        if kind != pa.string():
            return pa.ListArray.from_arrays(offsets, np.frombuffer(content, np.int32))
        valid = pa.py_buffer(np.packbits(lengths[1:] > 0, bitorder="little"))
        return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), content, valid)


def _item_bytes(kind: pa.DataType) -> int:
    return 1 if kind == pa.string() else 4
