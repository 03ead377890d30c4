"""Writes one part of a task's lists, on an executor or in the driver."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from hinflow.analyses.recommender.served_lists import SCHEMA, Recommender
from hinflow.analyses.recommender.stored_model import read_model
from hinflow.base.io.location import Location
from hinflow.graph.network import Network

Counts = tuple[int, int]
"""The sources with a list, and the rows."""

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
            for batch in filter(len, recommender.batches(recommender.about(own), threads)):
                writer.write(batch)
                sources, rows = sources + int((np.asarray(batch["rank"]) == 1).sum()), rows + len(batch)
        return sources, rows
