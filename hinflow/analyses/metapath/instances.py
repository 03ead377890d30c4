"""Counts a meta-path's instances exactly, and lists any range of them without visiting the others."""

from collections.abc import Iterator

import numpy as np

from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.links import step_matrix
from hinflow.analyses.metapath.path import MetaPath
from hinflow.graph.network import Network

_BATCH_ROWS = 65_536


class Instances:
    """Instances are ranked by the index of their first vertex, then of their second, and so on."""

    def __init__(self, network: Network, path: MetaPath) -> None:
        masks = [selected(network, position) for position in path.positions]
        ways = np.ones(network.size(path.target_type), np.int64)
        self._levels: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        for step, mask in zip(path.steps[::-1], masks[:0:-1], strict=True):
            links = step_matrix(network, step)
            ways = self._prepend(links.indptr, links.indices, ways if mask is None else ways * mask)
        ways = ways if masks[0] is None else ways * masks[0]
        self.count = int(self._prepend(np.array([0, len(ways)]), np.arange(len(ways)), ways)[0])

    def _prepend(self, starts: np.ndarray, targets: np.ndarray, ways: np.ndarray) -> np.ndarray:
        """From the ways to finish after a step, the ways to finish before it."""
        fits = int(ways.max(initial=0)) * len(targets) < 2**63
        before = np.zeros(len(targets) + 1, np.int64 if fits else object)
        np.cumsum(ways.astype(before.dtype)[targets], out=before[1:])
        self._levels.insert(0, (starts, targets, before))
        return np.diff(before[starts])

    def batches(self, rows: int) -> Iterator[list[np.ndarray]]:
        """The first `rows` instances, as the vertex indexes at each position."""
        for first in range(0, rows, _BATCH_ROWS):
            ranks = np.arange(first, min(first + _BATCH_ROWS, rows))
            columns = [np.zeros(len(ranks), np.int32)]
            for starts, targets, before in self._levels:
                ranks = (ranks + before[starts[columns[-1]]]).astype(before.dtype)
                links = np.searchsorted(before, ranks, side="right") - 1
                ranks = ranks - before[links]
                columns.append(targets[links])
            yield columns[1:]
