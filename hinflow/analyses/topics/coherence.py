"""How well a topic's words go together in the corpus."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from hinflow.analyses.topics.words import Documents


def occurrences(documents: Documents, terms: int) -> csc_array:
    """Documents by terms: 1 where the term occurs."""
    entries = (np.ones(len(documents.tokens), np.int32), documents.tokens, documents.starts)
    matrix = csr_array(entries, shape=(len(documents), terms)).tocsc()
    matrix.sum_duplicates()
    matrix.data[:] = 1
    return matrix


def pairwise_npmi(occurring: csc_array, terms: np.ndarray) -> np.ndarray:
    """Normalised pointwise mutual information between these terms, counted by document.

    A pair that never meets scores -1, and one that is in every document scores 0.
    """
    chosen = occurring[:, terms]
    together = (chosen.T @ chosen).toarray() / occurring.shape[0]
    chance = np.outer(together.diagonal(), together.diagonal())
    scores = np.where(together == 0, -1.0, 0.0)
    usual = (together > 0) & (together < 1)
    scores[usual] = np.log(together[usual] / chance[usual]) / -np.log(together[usual])
    return scores


def npmi(occurring: csc_array, terms: np.ndarray) -> float:
    """A topic's coherence: the mean over the pairs of its top `terms`."""
    return float(pairwise_npmi(occurring, terms)[np.triu_indices(len(terms), 1)].mean())
