"""Kleinberg's bursts (2002), by the two-state automaton for batches: here a batch is a year's papers."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.graph.network.graph import NO_YEAR

SCALE = 2
"""In a burst, an item is in this many times its usual share of the papers."""
_MOST_ITEMS = 50_000


class Burst(NamedTuple):
    item: int
    start: int
    end: int
    weight: float
    """The log-likelihood that the burst gains over the usual rate."""
    papers: int


def bursts(having: csr_array, years: np.ndarray, since: np.ndarray, top: int) -> list[Burst]:
    """The heaviest, in the order of their starts. `having` is papers by items, which exist `since` a year."""
    having, years = having[years != NO_YEAR], years[years != NO_YEAR]
    axis, batches, sizes = np.unique(years, return_inverse=True, return_counts=True)
    if len(axis) < 2:
        return []
    items = top_k(totals := having.sum(axis=0), _MOST_ITEMS)
    items = items[totals[items] > 1]
    hits = (membership(batches, len(axis)) @ having[:, items]).toarray().T.astype(float)
    gains = _gains(hits, np.where((axis >= since[items, None]) | (hits > 0), sizes, 0))
    edges = np.diff(best_states(gains, np.log(len(axis))).astype(int), prepend=0, append=0)
    (rows, starts), ends = np.nonzero(edges == 1), np.nonzero(edges == -1)[1]
    weights, papers = (
        (sums := np.pad(own.cumsum(axis=1), ((0, 0), (1, 0))))[rows, ends] - sums[rows, starts]
        for own in (gains, hits)
    )
    found = [
        Burst(int(items[rows[n]]), int(axis[starts[n]]), int(axis[ends[n] - 1]), weights[n], int(papers[n]))
        for n in top_k(weights, top or len(weights))
    ]
    return sorted(found, key=lambda burst: (burst.start, burst.end))


def best_states(gains: np.ndarray, entry: float) -> np.ndarray:
    """Viterbi: for each row, the bursting steps with the greatest sum of gains, less `entry` a burst."""
    calm, high = np.zeros(len(gains)), np.full(len(gains), -np.inf)
    from_high = np.empty((gains.shape[1], 2, len(gains)), bool)
    for step, gain in enumerate(gains.T):
        from_high[step] = high > calm, high > calm - entry
        calm, high = np.maximum(calm, high), np.maximum(calm - entry, high) + gain
    states, state = np.empty(gains.shape, bool), high > calm
    for step in reversed(range(gains.shape[1])):
        states[:, step], state = state, np.where(state, from_high[step, 1], from_high[step, 0])
    return states


def _gains(hits: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    usual = np.minimum(hits.sum(axis=1) / sizes.sum(axis=1), 0.9999)[:, None]
    high = np.minimum(SCALE * usual, 0.9999)
    gains = hits * np.log(high / usual) + (sizes - hits) * np.log((1 - high) / (1 - usual))
    # What most papers have cannot become twice as common.
    return np.where(SCALE * usual < 1, gains, -1)
