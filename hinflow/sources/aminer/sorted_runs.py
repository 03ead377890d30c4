"""The first half of an external sort: records go to scratch in runs, each in the order of its ids.

Text stays on disk. Memory holds each distinct id and name once, and a few integers a record.
"""

from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.aminer.resolve_mentions import Vocabulary
from hinflow.sources.aminer.run_file import RunFile
from hinflow.sources.aminer.string_table import StringTable

RUN_BYTES = 16 << 20
_CODED = {
    "file": "file",
    "venue": "Venue",
    "authors": "Author",
    "affiliated": "Author",
    "institutions": "Institution",
}
"""The columns that are kept as codes, each with the table of its strings."""


@dataclass(frozen=True)
class Runs:
    file: RunFile
    papers: list[np.ndarray]
    """For each run, the code of each record's id."""
    sizes: list[np.ndarray]
    """For each run, about how many bytes each record takes."""
    strings: dict[str, pa.Array]
    """By code: the `id` of papers and of all that they cite, each `file`, and the mentions of each type."""
    others: dict[str, np.ndarray]
    """The codes of the mentions in each vocabulary's `others`."""
    affiliations: np.ndarray
    """Two rows of codes, for the affiliations that other papers give."""


class RunWriter:
    """Takes resolved records. A thread of its own codes, sorts and writes them while the next are read.

    A reference to the first column of `aliases` is one to the second.
    """

    def __init__(self, scratch: IO[bytes], aliases: pa.Table) -> None:
        self._file = RunFile(scratch)
        self._tables = {name: StringTable() for name in ("id", *_CODED.values())}
        self._papers: list[np.ndarray] = []
        self._sizes: list[np.ndarray] = []
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._held: list[pa.RecordBatch] = []
        self._held_bytes = 0
        names, papers = (self._codes("id", column) for column in aliases.columns)
        self._meant = np.arange(self._tables["id"].size, dtype=np.int32)
        self._meant[names] = papers

    def add(self, batch: pa.RecordBatch) -> None:
        if len(batch):
            self._held.append(batch)
            self._held_bytes += batch.nbytes
        if self._held_bytes > RUN_BYTES:
            self._flush()

    def finish(self, vocabularies: Mapping[str, Vocabulary], affiliations: pa.Table | None) -> Runs:
        self._flush()
        self._wait()
        others = {
            kind: self._codes(kind, own.others["mention"]) for kind, own in vocabularies.items() if own.others
        }
        pairs = np.empty((2, 0), np.int32)
        if affiliations:
            pairs = np.stack([*map(self._codes, ("Author", "Institution"), affiliations.columns)])
        strings = {name: table.finish() for name, table in self._tables.items()}
        return Runs(self._file, self._papers, self._sizes, strings, others, pairs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()

    def _flush(self) -> None:
        self._wait()
        if self._held:
            self._writing = self._thread.submit(self._write, self._held)
            self._held, self._held_bytes = [], 0

    def _wait(self) -> None:
        if self._writing is not None:
            self._writing.result()

    def _write(self, batches: list[pa.RecordBatch]) -> None:
        records = pa.concat_batches(batches)
        batches.clear()
        papers, cited = self._codes("id", records["id"]), records["references"]
        targets = self._codes("id", cited.values)
        known = np.flatnonzero((targets >= 0) & (targets < len(self._meant)))
        targets[known] = self._meant[targets[known]]
        columns = {name: records[name] for name in records.column_names if name != "id"}
        columns["references"] = pa.ListArray.from_arrays(cited.offsets, targets)
        for name, table in _CODED.items():
            if pa.types.is_list((own := records[name]).type):
                columns[name] = pa.ListArray.from_arrays(own.offsets, self._codes(table, own.values))
            else:
                columns[name] = self._codes(table, own)
        order = pc.sort_indices(records["id"])
        self._sizes.append(self._file.append(pa.record_batch(columns).take(order)))
        self._papers.append(papers[order.to_numpy()])

    def _codes(self, table: str, strings: pa.Array | pa.ChunkedArray) -> np.ndarray:
        whole = strings.combine_chunks() if isinstance(strings, pa.ChunkedArray) else strings
        return self._tables[table].codes(whole) if len(whole) else np.empty(0, np.int32)
