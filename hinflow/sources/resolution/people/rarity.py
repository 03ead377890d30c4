"""Sorts names into blocks, within which they may be one person's, and works out how common each name is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from hinflow.sources.resolution.people.arrays import first_alike, numbered, paired
from hinflow.sources.resolution.people.forms import (
    Fit,
    Form,
    common_families,
    common_firsts,
    fit,
    is_syllabic,
    nicknames,
    stem,
)

NOBODY = 1e-9
"""The expected namesakes of a group, or of a name of one word."""
MIDDLE = 0.12
"""The chance that two people's middle names fit."""
_USUAL_PEOPLE = 5000
"""The listed shares of common names count as so many more people."""
_OWN = 0.75
"""What a name's count loses for its own bearer. A name that is seen once has a quarter of a namesake."""
_AFFINITY = 1.4
"""Given and family names of one language meet more often than chance has it."""


@dataclass(frozen=True)
class Names:
    """Distinct forms, and arrays with a value for each."""

    forms: Sequence[Form]
    block: np.ndarray
    """Equal for one family name and first initial."""
    first: np.ndarray
    """Equal for one block and first name."""
    given: np.ndarray
    """Equal where forms differ only in their family names, and so fit others alike."""
    stem: np.ndarray
    """-1 for an initial. Two other values that differ rule out a fit."""
    is_crowded: np.ndarray
    """Whether its block has several first names."""
    has_middle: np.ndarray
    by_initial: np.ndarray
    """The number of other people who can be expected to have this family name and first initial."""
    by_first: np.ndarray
    """The same for this family name and first name, as far as it is given."""

    @property
    def namesakes(self) -> np.ndarray:
        """The same for the whole name."""
        return self.by_first * np.where(self.has_middle, MIDDLE, 1)

    def fits(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """A row for each field of the `Fit` of these pairs of forms. With no fit, `middles` is -1."""
        _, some, inverse = np.unique(paired(self.given[one], self.given[other]), True, True)
        pairs = zip(one[some].tolist(), other[some].tolist(), strict=True)
        found = chain.from_iterable(fit(self.forms[a], self.forms[b]) or (0, 0, 0, 0, -1) for a, b in pairs)
        return np.fromiter(found, np.int16).reshape(-1, len(Fit._fields))[inverse].T

    def scaled(self, factor: float) -> "Names":
        return replace(self, by_initial=self.by_initial * factor, by_first=self.by_first * factor)

    def take(self, rows: np.ndarray) -> "Names":
        forms, *arrays = vars(self).values()
        return Names([forms[row] for row in rows.tolist()], *(array[rows] for array in arrays))


def with_joined_families(forms: list[Form]) -> list[Form]:
    """With "B. de Wit" as "B. Dewit", if that is there too."""
    known = {(form.family, form.given[0][0]) for form in forms if form.given}

    def joined(form: Form) -> Form:
        for at in range(1, len(form.given)):
            family = "".join(form.given[at:]) + form.family
            if len(form.given[at]) > 1 and (family, form.given[0][0]) in known:
                return Form(family, form.given[:at], form.suffix)
        return form

    return [joined(form) if len(form.given) > 1 else form for form in forms]


def count_names(forms: Sequence[Form], uses: np.ndarray) -> Names:
    """`uses` has the number of authorships of each form."""
    families, firsts = [form.family for form in forms], [form.first for form in forms]
    flags = [is_syllabic(name) for name in families]
    syllabic, parts = np.array(flags, int), np.array([len(form.given) for form in forms])
    family, given = numbered(families), 2 * numbered(firsts) + syllabic
    initial = 2 * numbered(_initials(forms)) + syllabic
    block = np.unique(paired(family, initial), return_inverse=True)[1]
    first = np.unique(paired(block, given), return_inverse=True)[1]
    is_full = np.array([bool(name) for name in firsts])
    # One form stands for each block, and one for each first name in it.
    is_block, is_first = (first_alike(key) == np.arange(len(forms)) for key in (block, first))
    is_block, is_first = is_block & (parts > 0), is_first & is_full

    def total(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(keys, values)[keys]

    usual = np.array([common_families().get(name, ("", 0.0))[1] for name in families]) * _USUAL_PEOPLE
    spelled_out = total(block, is_first)
    people = fewest = np.maximum(spelled_out, 1)
    most = np.maximum(total(block, uses * ~is_full) / 2, 1) + fewest - 1
    for _ in range(4):
        # Initials hide people: the more common the family name, the more of them stand behind each.
        counted = people * is_block
        relatives = np.maximum(total(family, counted), 1) - _OWN + usual
        by_initial = _AFFINITY * relatives * (total(initial, counted) + 6) / (total(syllabic, counted) + 100)
        people = np.clip(by_initial / -np.expm1(-by_initial), fewest, most)

    counted, unseen = total(syllabic, is_first), _USUAL_PEOPLE * np.where(syllabic, 0.2, 1)
    share = (total(given, is_first) - _OWN) / (counted + unseen) * np.where(syllabic, 1, 2 * _AFFINITY)
    for row in np.flatnonzero(usual).tolist():
        share[row] += _usual_share(families[row], firsts[row]) * unseen[row] / (counted[row] + unseen[row])
    by_initial = np.where(parts, by_initial, NOBODY)
    by_first = np.where(is_full, np.minimum(relatives * share, by_initial), by_initial)
    rest = 2 * numbered(form[1:] for form in forms) + syllabic
    stems = np.where(is_full, numbered(map(stem, firsts, flags)), -1)
    return Names(forms, block, first, rest, stems, spelled_out > 1, parts > 1, by_initial, by_first)


def _usual_share(family: str, first: str) -> float:
    """Of a first name among those who have one of the common family names."""
    language, shares, first = common_families()[family][0], common_firsts(), nicknames().get(first, first)
    if language != "syllabic":
        return shares.get((language, first), 0.0)
    return shares.get((language, first)) or max(
        shares.get(("english", first), 0) / 8, 0.003 * is_syllabic(first)
    )


def _initials(forms: Sequence[Form]) -> list[str]:
    """Bill stands under W where his family has a William, and nobody who is only B."""
    formal = nicknames()
    families = {form.family for form in forms if form.first in formal}
    known = {(form.family, form.given[0]) for form in forms if form.family in families and form.given}
    found = [form.given[0][0] if form.given else "" for form in forms]
    for row, form in enumerate(forms):
        if (form.family, formal.get(form.first)) in known and (form.family, found[row]) not in known:
            found[row] = formal[form.first][0]
    return found
