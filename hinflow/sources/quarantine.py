"""The table of records that could not be read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.errors import legible
from hinflow.graph.network.declarations import declared_tables
from hinflow.sources.records import QuarantinedRecord

_GROUP_CHARACTERS = 4 << 20


class QuarantineWriter:
    def __init__(self, file: Path) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        self.rows = 0
        self.first: str | None = None
        """The place and reason of the first record that was quarantined."""
        self._writer = pq.ParquetWriter(file, declared_tables()["set_aside"].arrow_schema, compression="zstd")
        self._held: list[dict[str, object]] = []
        self._held_characters = 0

    def reject(self, name: str, records: Sequence[QuarantinedRecord]) -> None:
        for record in records:
            self.first = self.first or f"{name}:{record.line}: {legible(record.reason)}"
            self._held.append({"file": printable(name), **record._asdict()})
            self._held_characters += len(record.text) + 200
        self.rows += len(records)
        if self._held_characters > _GROUP_CHARACTERS:
            self._flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._writer:
            self._flush()

    def _flush(self) -> None:
        self._writer.write_table(pa.Table.from_pylist(self._held, self._writer.schema))
        self._held, self._held_characters = [], 0


def printable(file_name: object) -> str:
    """A file's name may hold bytes that are not text."""
    return str(file_name).encode(errors="replace").decode()
