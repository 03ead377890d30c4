"""Chooses the spelling by which a person is called."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.resolution.people.arrays import paired, unpaired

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


def best_spelling(person: np.ndarray, name: np.ndarray, fullness: np.ndarray) -> np.ndarray:
    """For each authorship, the row of `names` that suits its person best: the fullest, then the most used.

    `person` may be any numbers from 0, and `name` is `Bylines.name`.
    """
    pairs, inverse, uses = np.unique(paired(person, name), return_inverse=True, return_counts=True)
    owner, spelling = unpaired(pairs)
    ranked = np.lexsort((spelling, -uses, -fullness[spelling], owner))
    return spelling[ranked[np.searchsorted(owner, owner)]][inverse]
