"""Chooses the spelling by which a person is called."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources.resolution.people.arrays import paired, unpaired

_WORD = r"(?:[^\s.,-][^\s.,A-Z-]+|[A-Z]{4,})(?:[ -]|$)"
_MERITS = {
    r"^[^\\{}]+$": "no TeX",
    rf"(?:^| ){_WORD}(?:.*[ .])?{_WORD}": "two words are spelled out",
    r"^[^a-z].*[^\s.,A-Z-]$": "it is neither in small letters nor in capitals, and ends in no stop",
    r"[^\s.][ .]+[^\s.]+[ .]+[^\s.]": "it has a middle name",
    r"[^\x00-\x7f]": "it has its accents",
    r"^[^.]*(?:\.(?:[ -]|[^\s.]\.|$)[^.]*|\.[^\s.]\. [^.]*)*$": "a space follows the initials",
}
"""From the greatest."""


def fullness_of(names: pa.ChunkedArray) -> np.ndarray:
    found = np.zeros(len(names), np.int32)
    for merit in _MERITS:
        found = 2 * found + pc.match_substring_regex(names, merit).to_numpy().astype(bool)
    return found


def best_spelling(person: np.ndarray, name: np.ndarray, fullness: np.ndarray) -> np.ndarray:
    """For each authorship, the row of `names` by which its person is best called: the fullest, then the most used.

    `person` may be any numbers from 0, and `name` is `Bylines.name`.
    """
    pairs, inverse, uses = np.unique(paired(person, name), return_inverse=True, return_counts=True)
    owner, spelling = unpaired(pairs)
    ranked = np.lexsort((spelling, -uses, -fullness[spelling], owner))
    return spelling[ranked[np.searchsorted(owner, owner)]][inverse]
