"""Where each target's half of a path leads, for cosines. It is walked when the target becomes a candidate."""

import threading

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.recommender.history.past_network import WORDS, PastNetwork
from hinflow.analyses.recommender.scoring import walk_kernels as kernels
from hinflow.analyses.recommender.scoring.path_walker import Frontier, Leg, Route, Walker, term_vectors
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.row_kernels import unordered_top_k

_EFFORT_BY_ENTRY = 16
_HELD_ENTRIES, _LINKS_AT_ONCE = 1 << 23, 1 << 22


class Profiles(threading.local):
    """A target's profile has the `width` heaviest ends of its walk.

    Each thread holds those that it has made, until they fill its room. That changes no value.
    """

    def __init__(self, past: PastNetwork, target_type: str, route: Route, width: int) -> None:
        self.past, self.target_type, self.route, self.width = past, target_type, route, width
        self._effort = _EFFORT_BY_ENTRY * width
        self._columns, self._values = np.empty(0, np.int32), np.empty(0, np.float32)
        size = past.size(target_type)
        # Rows are filled in turn, so a large network's memory is touched only for the row numbers.
        self._rows, self._count = np.zeros(size, np.int32), 1
        self._starts, self._scales = np.zeros(size + 2, np.int64), np.empty(size + 1, np.float32)

    def of(self, targets: np.ndarray) -> kernels.Vectors:
        if self.route == (Leg(WORDS, kernels.PLAIN),):
            return term_vectors(self.past, targets)
        new = np.unique(targets[self._rows[targets] == 0])
        if self._starts[self._count] + len(new) * self.width > len(self._columns):
            new, self._count, self._rows = np.unique(targets), 1, np.zeros(len(self._rows), np.int32)
            if (room := max(_HELD_ENTRIES, len(new) * self.width)) > len(self._columns):
                self._columns, self._values = np.empty(room, np.int32), np.empty(room, np.float32)
        block = max(_LINKS_AT_ONCE // self._effort, 1)
        for first in range(0, len(new), block):
            self._add(new[first : first + block])
        rows = self._rows[targets]
        spans, scales = np.column_stack([self._starts[rows], self._starts[rows + 1]]), self._scales[rows]
        return kernels.Vectors(spans, self._columns, self._values, scales, scales[:0])

    def walks(self, targets: np.ndarray, traced: bool = True) -> Frontier:
        queries = Queries(targets, targets, csr_array((len(targets), 0)))
        return Walker(self.past, queries, self.target_type, self._effort, traced).along(self.route)

    def _add(self, targets: np.ndarray) -> None:
        rows = self.walks(targets, traced=False).rows
        starts, kept = unordered_top_k(rows.starts, rows.values, self.width)
        rows, own = Rows(starts, rows.columns[kept], rows.values[kept]), self._count + np.arange(len(targets))
        first = self._starts[self._count]
        self._columns[first:][: len(kept)], self._values[first:][: len(kept)] = rows.columns, rows.values
        self._rows[targets], self._starts[own + 1] = own, first + starts[1:]
        self._scales[own], self._count = kernels.inverse_lengths(rows), self._count + len(targets)
