"""Finds the features that occur together, such as the venues of one field. Only speed depends on it."""

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import pattern, reciprocal, scaled
from hinflow.analyses.sparse.topk.selection import top_k

CLUSTER_BITS = 6
_LEAST_COLUMNS = 1 << 14
_SAMPLED_COLUMNS = 1 << 15
_MOST_FEATURES = 1 << 13
_STEPS = 4


def feature_clusters(right: csr_array) -> np.ndarray:
    """A cluster for each row, from a sample of the columns. The rarest rows all get cluster 0.

    Each feature draws a random number for each cluster. A few steps of a random walk average those among
    features that share columns, which then agree on the highest.
    """
    clusters = np.zeros(right.shape[0], np.int64)
    if right.shape[1] < _LEAST_COLUMNS:
        return clusters
    popular = top_k(np.diff(right.indptr), _MOST_FEATURES)
    sample = pattern(right[:, :: max(right.shape[1] // _SAMPLED_COLUMNS, 1)][popular])
    there, back = (
        scaled(step, reciprocal(np.diff(step.indptr))).astype(np.float32)
        for step in (sample, sample.T.tocsr())
    )
    draws = np.random.default_rng(0).standard_normal((len(popular), 1 << CLUSTER_BITS), np.float32)
    for _ in range(_STEPS):
        draws = there @ (back @ draws)
    clusters[popular] = (draws - draws.mean(axis=0)).argmax(axis=1)
    return clusters
