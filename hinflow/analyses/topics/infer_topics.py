"""Finds the topics of papers under a fixed model."""

import numpy as np

from hinflow.analyses.topics.words import Documents
from hinflow.base.runtime.jit import kernel

_MAX_PASSES = 30
_TOLERANCE = 0.005


def topic_shares(documents: Documents, probabilities: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Documents by topics: the expected share of a document's terms that each topic accounts for.

    `probabilities` is terms by topics, and above 0 for every term in `documents`. An empty document gets
    zeros. Nothing is drawn at random, so a paper's topics depend on its text alone.
    """
    shares = np.zeros((len(documents), len(prior)), np.float32)
    longest = int(np.diff(documents.starts).max(initial=0))
    beliefs = np.empty((longest + 1, len(prior)), np.float32)
    _fold_in(documents.tokens, documents.starts, probabilities, prior.astype(np.float32), beliefs, shares)
    return shares


@kernel(fastmath=True)
def _fold_in(
    tokens: np.ndarray,
    starts: np.ndarray,
    probabilities: np.ndarray,
    prior: np.ndarray,
    beliefs: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Collapsed variational Bayes of order zero (Asuncion et al., 2009), with the topics held fixed."""
    topics, zero = len(prior), np.float32(0)
    fresh = beliefs[-1]
    for document in range(len(starts) - 1):
        start, length = starts[document], starts[document + 1] - starts[document]
        counts = shares[document]
        for sweep in range(_MAX_PASSES):
            moved = zero
            for place in range(length):
                term, belief, total = probabilities[tokens[start + place]], beliefs[place], zero
                if sweep == 0:
                    for k in range(topics):
                        belief[k] = zero
                for k in range(topics):
                    # The first pass ignores the other terms, so that early ones do not decide for the rest.
                    others = max(counts[k] - belief[k], zero) if sweep else zero
                    fresh[k] = term[k] * (others + prior[k])
                    total += fresh[k]
                scale = np.float32(1) / total
                for k in range(topics):
                    change = fresh[k] * scale - belief[k]
                    belief[k] += change
                    counts[k] += change
                    moved += abs(change)
            if moved <= _TOLERANCE * length:
                break
        for k in range(topics):
            counts[k] = max(counts[k], zero) / max(length, 1)
