"""Names a topic by its most telling terms."""

import numpy as np

from hinflow.topics.vocabulary import Vocabulary

_TERMS_IN_LABEL = 3
_PHRASE_BONUS = 0.5
_WEIGHT_OF_LIFT = 0.4


def top_terms(probabilities: np.ndarray, count: int) -> np.ndarray:
    """The positions of one topic's most probable terms, best first."""
    best = np.argsort(-probabilities, kind="stable")[:count]
    return best[probabilities[best] > 0]


def label(vocabulary: Vocabulary, probabilities: np.ndarray, overall: np.ndarray) -> str:
    """Terms that are probable here and not everywhere, phrases preferred, with no word twice."""
    candidates = top_terms(probabilities, 25)
    lift = probabilities[candidates] / overall[candidates]
    relevance = np.log(probabilities[candidates]) + _WEIGHT_OF_LIFT * np.log(lift)
    relevance += [_PHRASE_BONUS * bool(vocabulary.terms[position].parts) for position in candidates]
    names: list[str] = []
    used: set[str] = set()
    for position in candidates[np.argsort(-relevance, kind="stable")]:
        term = vocabulary.terms[position]
        if used.isdisjoint(term.id.split()):
            names.append(term.name)
            used.update(term.id.split())
    return ", ".join(names[:_TERMS_IN_LABEL])
