"""Writes one part of a task's lists, on an executor or in the driver."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.recommender.served_lists import SCHEMA, Recommender
from hinflow.analyses.recommender.stored_model import read_model
from hinflow.analyses.recommender.update_lists import merged
from hinflow.base.io.location import Location
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import open_part, parts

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

    def write(self, number: int, count: int = 1, threads: int | None = None) -> Counts:
        recommender = self._recommender()
        asked = recommender.about(np.array_split(recommender.every_source(), count)[number])
        return self._write(number, recommender.batches(asked, threads))

    def mend(self, kept: Location, touched: np.ndarray) -> list[Counts]:
        """The lists in `kept`, but for those of the `touched` sources, which are made again."""
        recommender, files = self._recommender(), parts(kept)
        asked = recommender.about(np.intersect1d(touched, recommender.every_source()))
        fresh = pa.Table.from_batches(recommender.batches(asked), SCHEMA)
        replaced = recommender.ids(recommender.maker.source_type).take(as_arrow(touched)).to_pylist()
        starts = [0]
        for file in files[1:]:
            first = next(open_part(file).iter_batches(1, columns=["source"]), None)
            earlier = pc.sum(pc.less(fresh["source"], first["source"][0])).as_py() if first else 0
            starts.append(max(earlier or 0, starts[-1]))

        def mended(number: int) -> Counts:
            own = fresh[starts[number] : [*starts, len(fresh)][number + 1]]
            batches = open_part(files[number]).iter_batches(use_threads=False)
            return self._write(number, merged(batches, own, replaced))

        return list(in_threads(mended, range(len(files))))

    def _recommender(self) -> Recommender:
        return Recommender(self.network, read_model(self.model), self.top, self.index)

    def _write(self, number: int, batches: Iterable[pa.RecordBatch | pa.Table]) -> Counts:
        part, sources, rows = self.folder / f"part-{number:05}.parquet", 0, 0
        with pq.ParquetWriter(part.path, SCHEMA, filesystem=part.filesystem, **_OPTIONS) as writer:
            for batch in filter(len, batches):
                writer.write(batch)
                sources, rows = sources + int((np.asarray(batch["rank"]) == 1).sum()), rows + len(batch)
        return sources, rows
