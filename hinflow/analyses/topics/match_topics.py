"""Gives the topics of a new model the ids of the old topics that they continue."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.topics.model import TopicModel
from hinflow.analyses.topics.vocabulary import Vocabulary

MIN_LIKENESS = 0.7
"""Unrelated topics of one field reach 0.6 through the words that the whole field shares."""


class TopicMatch(NamedTuple):
    id: str
    likeness: float | None


def identify(
    vocabulary: Vocabulary, probabilities: np.ndarray, old: TopicModel | None
) -> tuple[list[TopicMatch], int]:
    """An id for each topic, and the number of ids issued so far. A topic like no old one gets a new id."""
    matched = _match(vocabulary, probabilities, old) if old else {}
    issued = old.header.ids_issued if old else 0
    identities = []
    for topic in range(probabilities.shape[1]):
        if topic not in matched:
            issued += 1
        identities.append(matched.get(topic, TopicMatch(f"t{issued:03}", None)))
    return identities, issued


def _match(vocabulary: Vocabulary, probabilities: np.ndarray, old: TopicModel) -> dict[int, TopicMatch]:
    from scipy.optimize import linear_sum_assignment

    words: dict[str, int] = {}
    sides = [(vocabulary, probabilities), (old.vocabulary, old.probabilities)]
    for term in (*vocabulary.terms, *old.vocabulary.terms):
        for word in term.id.split():
            words.setdefault(word, len(words))
    new_words, old_words = (_word_vectors(*side, words) for side in sides)
    likeness = new_words.T @ old_words
    likeness[likeness < MIN_LIKENESS] = 0
    return {
        int(new): TopicMatch(old.header.topics[former].id, round(min(float(likeness[new, former]), 1.0), 4))
        for new, former in zip(*linear_sum_assignment(likeness, maximize=True), strict=True)
        if likeness[new, former]
    }


def _word_vectors(vocabulary: Vocabulary, probabilities: np.ndarray, words: dict[str, int]) -> np.ndarray:
    """Square roots of the topics' word distributions, whose products are Bhattacharyya coefficients.

    A phrase counts for its words, since two models need not have found the same phrases.
    """
    vectors = np.zeros((len(words), probabilities.shape[1]))
    for term, row in zip(vocabulary.terms, probabilities, strict=True):
        for word in term.id.split():
            vectors[words[word]] += row
    return np.sqrt(vectors / vectors.sum(axis=0))
