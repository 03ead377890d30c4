"""Writes one part of a task's lists, on an executor or in the driver."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.analyses.recommender.served_lists import SCHEMA, Recommender
from hinflow.analyses.recommender.stored_model import read_model
from hinflow.base.io.location import Location
from hinflow.graph.network import Network

Counts = tuple[int, int]
"""The sources with a list, and the rows."""

_ROWS_AT_ONCE, _GROUP_ROWS = 500_000, 40_000
_OPTIONS = {
    "compression": "zstd",
    "use_dictionary": ["source", "source_name", "rank"],
    "write_statistics": ["source"],
}


@dataclass(frozen=True)
class ListWriter:
    """An executor that cannot see the driver's `index` makes its own."""

    network: Network
    model: Location
    top: int
    index: Path
    folder: Location

    def write(self, numbered: tuple[int, np.ndarray], threads: int | None = None) -> Counts:
        """Takes the part's number and its sources."""
        (number, own), sources, rows = numbered, 0, 0
        recommender = Recommender(self.network, read_model(self.model), self.top, self.index)
        part = self.folder / f"part-{number:05}.parquet"
        with pq.ParquetWriter(part.path, SCHEMA, filesystem=part.filesystem, **_OPTIONS) as writer:
            for first in range(0, len(own), size := max(_ROWS_AT_ONCE // self.top, 1)):
                asked = recommender.about(recommender.by_subject(own[first : first + size]))
                table = pa.Table.from_batches(recommender.batches(asked, threads), SCHEMA).sort_by("source")
                writer.write_table(table, _GROUP_ROWS)
                sources, rows = sources + int((np.asarray(table["rank"]) == 1).sum()), rows + len(table)
        return sources, rows
