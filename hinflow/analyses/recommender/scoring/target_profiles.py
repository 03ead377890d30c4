"""Where each target's half of a path leads, for cosines."""

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.recommender.history.array_store import Arrays
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.scoring.path_walker import Frontier, Leg, Route, Walker
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.tasks import HAS_TERM
from hinflow.analyses.sparse.rows import Rows, row_numbers
from hinflow.analyses.sparse.topk.row_kernels import unordered_top_k
from hinflow.base.runtime.threads import in_threads

_ENTRIES = 10_000_000
_WIDTH = 16, 1_000
_EFFORT_BY_ENTRY = 16


def profiles(past: PastNetwork, target_type: str, route: Route) -> Rows:
    """A row of length 1 for each target, with its heaviest entries: more of them for fewer targets."""
    if len(route) == 1 and isinstance(route[0], Leg) and route[0].hop.step.link == HAS_TERM:
        return past.links(route[0].hop).rows

    def make() -> Arrays:
        width, size = _width(past, target_type), past.size(target_type)
        block = max(1_000_000 // (_EFFORT_BY_ENTRY * width), 1)

        def walk(first: int) -> Arrays:
            targets = np.arange(first, min(first + block, size), dtype=np.int32)
            rows = half_walks(past, target_type, route, targets).rows
            starts, kept = unordered_top_k(rows.starts, rows.values, width)
            values, owner = rows.values[kept].astype(np.float64), row_numbers(starts)
            values /= np.sqrt(np.bincount(owner, values**2))[owner].clip(1e-150)
            return np.diff(starts), rows.columns[kept], values.astype(np.float32)

        parts = zip(*in_threads(walk, range(0, max(size, 1), block)), strict=True)
        lengths, columns, values = map(np.concatenate, parts)
        return np.concatenate([[0], np.cumsum(lengths)]), columns, values

    return Rows(*past.cached(("profiles", route), make))


def half_walks(past: PastNetwork, target_type: str, route: Route, targets: np.ndarray) -> Frontier:
    queries = Queries(targets, targets, csr_array((len(targets), 0)))
    return Walker(past, queries, target_type, _EFFORT_BY_ENTRY * _width(past, target_type)).along(route)


def _width(past: PastNetwork, target_type: str) -> int:
    def make() -> Arrays:
        return [np.array([_ENTRIES // max(past.present(target_type).sum(), 1)]).clip(*_WIDTH)]

    return int(past.cached(("profile width", target_type), make)[0][0])
