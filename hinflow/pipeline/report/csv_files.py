"""The CSV files beside a report."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from threading import Lock

import pyarrow as pa

from hinflow.base.io.location import Location
from hinflow.base.io.safe_csv import write_csv
from hinflow.base.state.run_records import RunKind
from hinflow.graph.network.parquet import count_rows, open_part, parts
from hinflow.pipeline.report.tables import Row, first_batches

# Someone who asks a question wants its answer; a pipeline run writes many tables that few will open.
MAX_ROWS: dict[RunKind, int] = {"pipeline": 25_000, "query": 250_000, "rdf": 250_000}
MAX_BYTES = 64 << 20
"""Rows alone do not bound a file: one record that was quarantined can hold megabytes."""


@dataclass(frozen=True)
class Download:
    href: str
    rows: int
    total: int
    """The rows of the whole answer."""
    stored: int = 0
    """Those of them that are in `table`."""
    table: Location | None = None
    limit: str = ""
    """The limit that left rows out, if the user can raise it."""

    @property
    def saved_as(self) -> str:
        """The page does not travel with the file, so the name says when rows are missing."""
        cut = f"-first-{self.rows}-of-{self.total}" if self.rows < self.total else ""
        return f"{Path(self.href).stem}{cut}.csv"


class Downloads:
    FOLDER = "tables"

    def __init__(self, out: Path, kind: RunKind) -> None:
        self._out, self.max_rows = out, MAX_ROWS[kind]
        self._naming = Lock()

    def of_table(
        self,
        name: str,
        table: Location,
        total: int = 0,
        limit: str = "",
        listed: Iterable[pa.RecordBatch] | None = None,
    ) -> Download | None:
        """The first rows of a folder of Parquet parts, or of those `listed` from it; None if it has none.

        `total` counts the whole answer where the setting that is named by `limit` kept rows out of the table.
        """
        stored = count_rows(table)
        if not stored:
            return None
        columns = open_part(parts(table)[0]).schema_arrow.names
        first = first_batches(table, self.max_rows) if listed is None else listed
        batches, total = list(_within_size(first)), max(total, stored)
        rows = sum(map(len, batches))
        limit = limit if stored < total or (listed is not None and rows < self.max_rows) else ""
        return Download(self._write(name, columns, batches), rows, total, stored, table, limit)

    def of_rows(self, name: str, rows: list[Row]) -> Download | None:
        if not rows:
            return None
        batch = pa.RecordBatch.from_pylist(rows)
        return Download(self._write(name, batch.schema.names, [batch]), len(rows), len(rows))

    def _write(self, name: str, columns: list[str], batches: Iterable[pa.RecordBatch]) -> str:
        stem = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:80]
        (self._out / self.FOLDER).mkdir(parents=True, exist_ok=True)
        with self._naming:
            while (self._out / (href := f"{self.FOLDER}/{stem}.csv")).exists():
                stem += "_"
            (self._out / href).touch()
        # Without the byte-order mark, Excel reads names in a legacy code page.
        with (self._out / href).open("w", encoding="utf-8-sig", newline="") as stream:
            write_csv(columns, batches, stream)
        return href


def _within_size(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    size = 0
    for batch in batches:
        yield batch
        if (size := size + batch.nbytes) > MAX_BYTES:
            return
