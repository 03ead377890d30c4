"""Sorts names into blocks, within which they may be one person's, and works out how common each name is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import itemgetter

import numpy as np

from hinflow.analyses.sparse.rows import best_of
from hinflow.sources.resolution.people.arrays import first_alike, numbered, paired, tally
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
    rest: np.ndarray
    """Equal where they have the same middle names and suffix."""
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
        # The first names need no closer look if they are equal, or if one is the initial of their block.
        # Beside a syllabic family name, which makes `given` odd, a middle initial may be part of the first.
        is_initial = (self.stem[one] < 0) != (self.stem[other] < 0)
        is_plain = is_initial & (self.block[one] == self.block[other]) & (self.given[one] % 2 == 0)
        is_plain |= self.first[one] == self.first[other]
        left, right = (np.where(is_plain, self.rest[own], self.given[own]) for own in (one, other))
        some, inverse, _ = tally(paired(4 * left + 2 * is_plain + is_initial, right))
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
    family, tail = numbered(map(itemgetter(0), forms)), numbered(map(itemgetter(1, 2), forms))
    # Many forms have one family name, or one tail of given names and suffix. Each is looked at once.
    families = [forms[row].family for row in best_of(family).tolist()]
    tails = [forms[row] for row in best_of(tail).tolist()]
    syllabic = np.array([is_syllabic(name) for name in families], int)[family]
    parts = np.array([len(form.given) for form in tails])[tail]
    given = 2 * numbered(form.first for form in tails)[tail] + syllabic
    initial = 2 * numbered(_initials(forms)) + syllabic
    block = tally(paired(family, initial))[1]
    first = tally(paired(block, given))[1]
    is_full = np.array([bool(form.first) for form in tails])[tail]
    # One form stands for each block, and one for each first name in it.
    is_block, is_first = (first_alike(key) == np.arange(len(forms)) for key in (block, first))
    is_block, is_first = is_block & (parts > 0), is_first & is_full

    def total(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(keys, values)[keys]

    usual = np.array([common_families().get(name, ("", 0.0))[1] for name in families])[family] * _USUAL_PEOPLE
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
        share[row] += _usual_share(forms[row]) * unseen[row] / (counted[row] + unseen[row])
    by_initial = np.where(parts, by_initial, NOBODY)
    by_first = np.where(is_full, np.minimum(relatives * share, by_initial), by_initial)
    rest = numbered((bool(form.given), form.given[1:], form.suffix) for form in tails)[tail]
    some, of_given, _ = tally(given)
    stems = numbered(stem(forms[row].first, bool(syllabic[row])) for row in some.tolist())[of_given]
    stems, alike = np.where(is_full, stems, -1), 2 * tail + syllabic
    return Names(forms, block, first, alike, rest, stems, spelled_out > 1, parts > 1, by_initial, by_first)


def _usual_share(form: Form) -> float:
    """Of its first name among those who have its family name, which is a common one."""
    language, shares = common_families()[form.family][0], common_firsts()
    first = nicknames().get(form.first, form.first)
    if language != "syllabic":
        return shares.get((language, first), 0.0)
    return shares.get((language, first)) or max(
        shares.get(("english", first), 0) / 8, 0.003 * is_syllabic(first)
    )


def _initials(forms: Sequence[Form]) -> list[str]:
    """Bill stands under W where his family has a William, and nobody who is only B."""
    formal = nicknames()
    found = [form.given[0][0] if form.given else "" for form in forms]
    rows = [row for row, form in enumerate(forms) if form.given and form.given[0] in formal]
    families = {forms[row].family for row in rows}
    known = {(form.family, form.given[0]) for form in forms if form.family in families and form.given}
    for row in rows:
        form = forms[row]
        if (form.family, formal.get(form.first)) in known and (form.family, found[row]) not in known:
            found[row] = formal[form.first][0]
    return found
