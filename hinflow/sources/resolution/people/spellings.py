"""Chooses the spelling by which a person is called."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.sparse.rows import best_of

_NAME = r"(?:[^\s.,a-z-][^\s.,A-Z][^\s.,]*|[A-Z]{4,})"
_MERITS = (
    (r"[\\{}\"`]", False),  # TeX, or what is left of it
    (rf"^{_NAME} .*(?:[^\s.,A-Z]|[A-Z]{{4}})", True),  # the first name in full
    (rf"(?:^|[ .]){_NAME} .*[^\s.,A-Z]", True),  # some given name in full
    (r"^[a-z]|[A-Z]{2}$|[^JS].[.']$", False),  # all in one case, or a stray sign at the end
    (r"[^\x00-\x7f]", True),  # accents
)
"""From the greatest: a pattern, and whether a good spelling has it.

Length is no merit, since a longer spelling that is seldom used is often a slip.
"""


def fullness_of(names: pa.ChunkedArray) -> np.ndarray:
    found = np.zeros(len(names), np.int32)
    for pattern, is_good in _MERITS:
        found = 2 * found + (pc.match_substring_regex(names, pattern).to_numpy() == is_good)
    return found


def best_spelling(person: np.ndarray, name: np.ndarray, fullness: np.ndarray, uses: np.ndarray) -> np.ndarray:
    """For each name of a person, the one of theirs that suits them best: the fullest, then the most used.

    `person` may be any numbers from 0, and `name` has rows of `Bylines.names`. The first of equals wins.
    """
    best = best_of(person, fullness[name], uses)
    return name[best[np.searchsorted(person[best], person)]]
