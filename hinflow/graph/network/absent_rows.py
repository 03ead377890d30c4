"""The rows of one sound snapshot that another lacks. Both are in order, so they are read side by side."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from hinflow.graph.network.graph import Network
from hinflow.graph.network.id_columns import ABSENT, IdColumns, places_among
from hinflow.graph.network.parquet import read_batches
from hinflow.graph.network.schema import LinkType

ENDS = ("source_index", "target_index")
_LINKS = 1 << 17


class AbsentRows:
    """It holds four bytes a vertex, and no link for long."""

    def __init__(self, network: Network, other: Network, ids: IdColumns) -> None:
        self.network, self.other, self.ids = network, other, ids
        self._places: dict[str, np.ndarray] = {}

    def places(self, vertex_type: str) -> np.ndarray:
        """For each vertex of the network, its index in the other, or `ABSENT`."""
        if vertex_type not in self._places:
            table = self.network.schema.vertex_type(vertex_type).table.name
            own, theirs = (self.ids.of(side.location / table) for side in (self.network, self.other))
            self._places[vertex_type] = places_among(own, theirs)
        return self._places[vertex_type]

    def vertices(self, vertex_type: str) -> np.ndarray:
        """Their indexes."""
        return np.flatnonzero(self.places(vertex_type) == ABSENT)

    def links(self, link: LinkType) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The indexes of their sources and targets in the network, a batch at a time."""
        theirs = (positions(*ends) for ends in link_ends(self.other, link))
        held = next(theirs, None)
        for sources, targets in link_ends(self.network, link):
            ends = self.places(link.source)[sources], self.places(link.target)[targets]
            possible = np.flatnonzero(np.minimum(*ends) != ABSENT)
            wanted, lacking, start = positions(*ends)[possible], np.ones(len(sources), bool), 0
            while held is not None and start < len(wanted):
                end = int(np.searchsorted(wanted, held[-1], side="right"))
                found = held[np.searchsorted(held, wanted[start:end])]
                lacking[possible[start:end]] = found != wanted[start:end]
                if (start := end) < len(wanted):
                    held = next(theirs, None)
            if lacking.any():
                yield sources[lacking], targets[lacking]


def link_ends(network: Network, link: LinkType) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    return map(ends_of, filter(len, read_batches(network.location / link.table.name, ENDS, _LINKS)))


def ends_of(links: pa.RecordBatch) -> tuple[np.ndarray, np.ndarray]:
    return np.from_dlpack(links[ENDS[0]]), np.from_dlpack(links[ENDS[1]])


def positions(sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each link as one integer, which orders links as a snapshot does."""
    return sources.astype(np.int64) << 32 | targets
