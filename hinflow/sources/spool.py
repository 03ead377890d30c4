"""Scratch Parquet, written by a thread of its own while the next records are read."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.sources.records import SetAside

_GROUP_BYTES = 8 << 20


class Spool:
    """Rows of `schema`, to which it adds `file` and the running number `ordinal`."""

    def __init__(self, file: Path, schema: pa.Schema) -> None:
        self.rows = 0
        self._schema = pa.schema([*schema, ("file", pa.string()), ("ordinal", pa.int64())])
        self._writer = pq.ParquetWriter(
            file, self._schema, compression="none", use_dictionary=["file"], write_statistics=False
        )
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._held: list[pa.RecordBatch] = []
        self._held_bytes = 0

    def add(self, name: str, batch: pa.RecordBatch) -> None:
        if not len(batch):
            return
        # A file's name may hold bytes that are not text.
        file = pa.repeat(name.encode(errors="replace").decode(), len(batch))
        ordinals = np.arange(self.rows, self.rows + len(batch))
        self._held.append(pa.record_batch([*batch.columns, file, ordinals], schema=self._schema))
        self.rows += len(batch)
        self._held_bytes += self._held[-1].get_total_buffer_size()
        if self._held_bytes > _GROUP_BYTES:
            self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._writer, self._thread:
            self._flush()
            self._wait()

    def _flush(self) -> None:
        self._wait()
        if self._held:
            self._writing = self._thread.submit(self._writer.write_table, pa.Table.from_batches(self._held))
            self._held, self._held_bytes = [], 0

    def _wait(self) -> None:
        if self._writing is not None:
            self._writing.result()


class SetAsideSpool(Spool):
    _SCHEMA = pa.schema({"line": pa.int64(), "reason": pa.string(), "text": pa.string()})

    def __init__(self, file: Path) -> None:
        super().__init__(file, self._SCHEMA)
        self.first: str | None = None
        """The place and reason of the first record that was set aside."""

    def reject(self, name: str, records: Sequence[SetAside]) -> None:
        if records:
            self.first = self.first or f"{name}:{records[0].line}: {records[0].reason}"
            self.add(name, pa.record_batch(list(map(list, zip(*records, strict=True))), schema=self._SCHEMA))
