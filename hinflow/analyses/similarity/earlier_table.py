"""The table of an earlier run, read back as numbers, so that an update can keep the lists that still hold."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.similarity.question import SimilarityQuestion
from hinflow.analyses.similarity.table import cut_marks
from hinflow.analyses.sparse.topk.selection import Ranked
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.graph import as_numpy
from hinflow.graph.network.parquet import open_part, parts


class UnusableTableError(InputError):
    """The earlier table is lost or altered, so the analysis starts over."""


class EarlierTable(NamedTuple):
    """Each array has an item for each source of the present network."""

    folder: Location
    starts: np.ndarray
    lengths: np.ndarray
    """Where the source's list is among the table's rows."""
    floors: np.ndarray
    """The score that a target needed to be listed."""
    cut: np.ndarray
    """Whether the list ended inside a tie."""

    @classmethod
    def read(cls, folder: Location, question: SimilarityQuestion, rows: int) -> EarlierTable:
        ids, firsts, lasts, marks, seen = [], [np.empty(0, np.int64)], [np.empty(0)], [], 0
        with _reading():
            for file in map(open_part, parts(folder)):
                listed = 0
                for batch in file.iter_batches(1 << 18, columns=["source", "score", "rank"]):
                    ranks = np.from_dlpack(batch["rank"])
                    opens = np.flatnonzero(ranks == 1)
                    ids.append(batch["source"].take(as_arrow(opens)))
                    firsts.append(seen + opens)
                    lasts.append(np.from_dlpack(batch["score"])[ranks == question.top])
                    seen, listed = seen + len(batch), listed + len(opens)
                marks.append(cut_marks(file, listed))
            if seen != rows:
                raise ValueError(f"it has {seen:,} rows, and had {rows:,}")
            starts = np.concatenate(firsts)
            lengths, floors = np.diff(starts, append=seen), np.full(len(starts), question.threshold)
            floors[lengths == question.top] = np.concatenate(lasts)
            cut = np.concatenate(marks)
        # A source with no list gets place -1, and so the item that is appended.
        places = places_of(question.network.ids(question.source_type), pa.chunked_array(ids, pa.string()))
        padded = (starts, 0), (lengths, 0), (floors, question.threshold), (cut, False)
        return cls(folder, *(np.append(values, none)[places] for values, none in padded))

    def lists(self, sources: np.ndarray, target_ids: pa.Array) -> Ranked:
        """The lists of these sources, which are in rising order, with the targets' present numbers."""
        starts, lengths = self.starts[sources], self.lengths[sources]
        rows = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        if not len(rows):
            return Ranked(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        with _reading():
            table, first = self._rows(int(rows.min()), int(rows.max()))
            targets = places_of(table["target"], target_ids)[rows - first]
            if (targets < 0).any():
                raise ValueError("it lists a target that the network did not have")
            scores = as_numpy(table["score"])[rows - first]
        return Ranked(np.repeat(sources.astype(np.int32), lengths), targets, scores)

    def _rows(self, first: int, last: int) -> tuple[pa.Table, int]:
        """The row groups that hold these rows, and the number of the row with which they start."""
        tables, seen, start = [], 0, 0
        for file in map(open_part, parts(self.folder)):
            for group in range(file.num_row_groups):
                end = seen + file.metadata.row_group(group).num_rows
                if end <= first:
                    start = end
                elif seen <= last:
                    tables.append(file.read_row_group(group, ["target", "score"], use_threads=False))
                seen = end
        return pa.concat_tables(tables), start


def places_of(ids: pa.Array | pa.ChunkedArray, among: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """Where each id is among the others, or -1."""
    found = pc.index_in(pa.chunked_array([ids]) if isinstance(ids, pa.Array) else ids, value_set=among)
    # A plain -1 would import pandas.
    return as_numpy(found.fill_null(as_arrow(np.full(1, -1, np.int32))[0]))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError, ValueError, LookupError, TypeError, pa.ArrowException) as error:
        raise UnusableTableError(str(error)) from error
