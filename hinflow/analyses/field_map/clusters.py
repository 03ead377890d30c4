"""Splits vertices into clusters by Leiden, and gives clusters the ids of those that they continue."""

import numpy as np
from graspologic_native import leiden_csr
from scipy.sparse import csc_array, csr_array

from hinflow.analyses.field_map.embedding import unit

_CELLS_A_CLUSTER = 14
_LEAST_COSINE, _SHARPNESS = 0.3, 4
_SAME_DIRECTION = 0.8
_LEAST_SHARE = 0.1
"""Of the mean cluster's size."""
_WORTH_A_CHANGE = 1.02
_LEAST_JACCARD = 0.3


def split(vectors: np.ndarray, most: int, before: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A label from 0 for each row, with at most `most` labels. The largest cluster is 0.

    `before` has the labels of an earlier map, or -1. They hold, adjusted, unless new ones fit clearly better.
    """
    cells = np.arange(len(vectors))
    if len(vectors) > (count := _CELLS_A_CLUSTER * most):
        cells = _settled(vectors, vectors[random.choice(cells, count, replace=False)], 3)
    labels = _polished(vectors, _leiden(vectors, cells, most, int(random.integers(2**31)))[cells])
    if (known := before >= 0).mean() > 0.5 and len(np.unique(before[known])) <= most + 1:
        kept = _polished(vectors, _settled(vectors, _sums(vectors[known], before[known]), 1), 2)
        if _fit(vectors, kept) * _WORTH_A_CHANGE >= _fit(vectors, labels):
            labels = kept
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def membership(labels: np.ndarray, count: int) -> csr_array:
    """Labels by rows, of ones. A row whose label is -1 has none."""
    rows = np.flatnonzero(labels >= 0)
    return csr_array((np.ones(len(rows), np.float32), (labels[rows], rows)), shape=(count, len(labels)))


def continued(labels: np.ndarray, before: np.ndarray, old_sizes: np.ndarray) -> dict[int, int]:
    """Pairs labels with those in `before` so that their members overlap most in total."""
    if (before < 0).all():
        return {}
    from scipy.optimize import linear_sum_assignment

    shared = (membership(labels, labels.max() + 1) @ membership(before, len(old_sizes)).T).toarray()
    jaccard = shared / np.maximum(shared.sum(axis=1)[:, None] + old_sizes - shared, 1)
    jaccard[jaccard < _LEAST_JACCARD] = 0
    pairs = zip(*linear_sum_assignment(jaccard, maximize=True), strict=True)
    return {int(new): int(old) for new, old in pairs if jaccard[new, old]}


def _leiden(vectors: np.ndarray, cells: np.ndarray, most: int, seed: int) -> np.ndarray:
    """A label for each cell, at the highest resolution that gives no more than `most`."""
    centres, sizes = unit(_sums(vectors, cells)).astype(np.float64), np.bincount(cells)
    cosines = np.triu(centres @ centres.T, 1)
    graph = csr_array(np.where(cosines < _LEAST_COSINE, 0, cosines**_SHARPNESS * np.outer(sizes, sizes)))
    graph, best = (graph + graph.T).tocsr(), np.arange(len(sizes))
    arrays = graph.indptr.astype(np.int64), graph.indices.astype(np.int32), graph.data, len(sizes)
    low, high = 0.25, float(most)
    for attempt in range(6 if graph.nnz else 0):
        resolution = (low * high) ** 0.5
        found = leiden_csr(*arrays, resolution=resolution, iterations=2, trials=2, seed=seed)[1]
        labels = np.array([found[cell] for cell in range(len(sizes))])
        fits = _is_large(np.bincount(labels, sizes), most).sum() <= most
        low, high = (resolution, high) if fits else (low, resolution)
        best = labels if fits or low == 0.25 or not attempt else best
    totals = np.bincount(best, sizes)
    # The cells of what is left over join the nearest cluster.
    kept = np.argsort(-totals, kind="stable")[: min(most, _is_large(totals, most).sum() or most)]
    nearest = (centres @ unit(membership(best, len(totals))[kept] @ centres).T).argmax(axis=1)
    return np.where(np.isin(best, kept), best, kept[nearest])


def _is_large(sizes: np.ndarray, most: int) -> np.ndarray:
    return sizes >= max(_LEAST_SHARE * sizes.sum() / most, 2)


def _polished(vectors: np.ndarray, labels: np.ndarray, rounds: int = 10) -> np.ndarray:
    """Moves each row to the nearest cluster, and joins clusters that nothing tells apart."""
    labels = _settled(vectors, _sums(vectors, labels), rounds)
    while True:
        centres = unit(_sums(vectors, labels))
        cosines = np.triu(centres @ centres.T, 1)
        if cosines.max() < _SAME_DIRECTION:
            return labels
        one, other = np.unravel_index(cosines.argmax(), cosines.shape)
        labels = np.unique(np.where(labels == other, one, labels), return_inverse=True)[1]


def _settled(vectors: np.ndarray, centres: np.ndarray, rounds: int) -> np.ndarray:
    """Spherical k-means. Labels that end with no row are dropped."""
    labels = np.empty(0, int)
    for _ in range(rounds):
        labels, before = (vectors @ unit(centres).T).argmax(axis=1), labels
        if np.array_equal(labels, before):
            break
        centres = _sums(vectors, labels)
    return np.unique(labels, return_inverse=True)[1]


def _sums(vectors: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A row for each label that occurs."""
    entries = np.ones(len(labels), np.float32), labels, np.arange(len(labels) + 1)
    return (csc_array(entries) @ vectors)[np.bincount(labels) > 0]


def _fit(vectors: np.ndarray, labels: np.ndarray) -> float:
    return float(np.linalg.norm(_sums(vectors, labels), axis=1).sum())
