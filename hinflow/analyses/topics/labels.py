"""Names a topic by its most distinctive terms."""

import numpy as np

from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.analyses.topics.vocabulary import Vocabulary

_TERMS_IN_LABEL = 3
_PHRASE_BONUS = 0.5
_WEIGHT_OF_LIFT = 0.4


def top_terms(probabilities: np.ndarray, count: int) -> np.ndarray:
    """The positions of one topic's most probable terms, best first."""
    best = top_k(probabilities, count)
    return best[probabilities[best] > 0]


def label(vocabulary: Vocabulary, probabilities: np.ndarray, overall: np.ndarray) -> str:
    """Terms that are probable here and not everywhere, phrases preferred, with no two words akin."""
    candidates = top_terms(probabilities, 25)
    lift = probabilities[candidates] / overall[candidates]
    relevance = np.log(probabilities[candidates]) + _WEIGHT_OF_LIFT * np.log(lift)
    relevance += [_PHRASE_BONUS * bool(vocabulary.terms[position].parts) for position in candidates]
    names: list[str] = []
    for position in candidates[np.argsort(-relevance, kind="stable")]:
        name = vocabulary.terms[position].name
        if not any(akin(word, used) for word in name.split() for used in " ".join(names).split()):
            names.append(name)
    return ", ".join(names[:_TERMS_IN_LABEL])


def akin(first: str, second: str) -> bool:
    """As 'cosmology' is to 'cosmological', or 'brane' to 'd-branes'."""
    shorter, longer = sorted((first, second), key=len)
    return shorter[:7] == longer[:7] or (len(shorter) > 3 and shorter in longer)
