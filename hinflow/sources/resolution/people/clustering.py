"""Joins the authorships of some blocks into people: the surest first, and then in rounds."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import best_of, places_in_runs, ranges, row_numbers, run_starts
from hinflow.sources.resolution.people.arrays import (
    distinct,
    first_alike,
    heaviest,
    incidence,
    neighbours,
    paired,
    shared,
    stable_order,
    tally,
    unpaired,
)
from hinflow.sources.resolution.people.believed import STYLES, claims_of, unite
from hinflow.sources.resolution.people.evidence import UNSEEN_PAPERS, Evidence, summed
from hinflow.sources.resolution.people.forms import fit
from hinflow.sources.resolution.people.model import RARITY, Model
from hinflow.sources.resolution.people.rarity import MIDDLE, Names

RARE = 0.004
"""A name with fewer expected namesakes is one person's, with no need of other evidence."""
_CAREER = 30
"""The years between two papers beyond which even a rare name is not enough."""
_CHANCE = 0.0005
"""A co-author whom fewer namesakes can be expected to have settles the matter."""
_BARS = (4.0, 2.5, 1.5, 0.7, 0.0, 0.0, 0.0)
"""The log odds that a join needs in each round. A very large bibliography takes every other round."""
_WIDE = 2.0
"""Below this bar, groups that have nothing telling in common are compared too."""


@dataclass(frozen=True)
class Authorships:
    """Those of whole blocks. A group of them has the number of its first."""

    names: Names
    form: np.ndarray
    """For each, its row of `names`."""
    spelling: np.ndarray
    """For each, a number for its name's text."""
    paper: np.ndarray
    year: np.ndarray
    known: np.ndarray
    """For each, the group that ids show to be one person."""
    ids: np.ndarray
    """The claims that their ids make, in their order."""

    def take(self, rows: np.ndarray) -> "Authorships":
        start, end = (np.searchsorted(self.ids[0], rows, side) for side in ("left", "right"))
        claimant, at = ranges(start, end - start)
        first, form, _ = tally(self.form[rows])
        used = self.form[rows[first]]
        own = self.spelling[rows], self.paper[rows], self.year[rows], first_alike(self.known[rows])
        return Authorships(self.names.take(used), form, *own, np.stack([claimant, *self.ids[1:, at]]))

    @cached_property
    def block(self) -> np.ndarray:
        return self.names.block[self.form]

    @cached_property
    def first_paper_key(self) -> int:
        return int(self.ids[1].max(initial=STYLES)) + 1

    @cached_property
    def together(self) -> np.ndarray:
        """The claims of those that are on one paper with another of their block: each is its author."""
        place = first_alike(paired(self.paper, self.block))
        rows = np.flatnonzero(np.bincount(place)[place] > 1)
        return np.stack([rows, self.first_paper_key + place[rows], self.known[rows] + 1])

    @cached_property
    def claims(self) -> np.ndarray:
        return np.hstack([self.ids, self.together])

    @cached_property
    def turn(self) -> np.ndarray:
        """A number for each form, and another for its second use on one paper, for its third, and so on."""
        keys = paired(self.form, self.paper)[self.together[0]]
        order, turn = np.argsort(keys, kind="stable"), self.form.copy()
        turn[self.together[0, order]] += len(self.names.forms) * places_in_runs(keys[order])
        return turn

    def join(self, person: np.ndarray, pairs: np.ndarray, curated: bool = False) -> np.ndarray:
        """Each one's group, once these pairs of groups are joined in turn, as far as nothing forbids it."""

        def fits(one: int, other: int) -> bool:
            forms = self.names.forms[one], self.names.forms[other]
            return not (curated and one != other and forms[0].first and forms[1].first) and bool(fit(*forms))

        called = np.stack([person, self.form])
        return unite(len(person), pairs, claims_of(self.claims, person), called, fits)[person]

    def by_rare_names(self) -> np.ndarray:
        rows = np.flatnonzero(self.names.namesakes[self.form] < RARE)
        rows = rows[np.argsort(self.year[rows], kind="stable")]
        pairs = neighbours(self.turn[rows], rows)
        is_far = self.year[pairs[1]] - self.year[pairs[0]] > _CAREER
        return self.join(self.known, self.known[pairs[:, ~is_far]])


def members_of(person: np.ndarray) -> csr_array:
    return incidence(person, np.arange(len(person)), len(person), len(person))


class Groups:
    """Compares groups of authorships by their names and ids. `members` has a row for each group."""

    def __init__(self, authorships: Authorships, members: csr_array, model: Model) -> None:
        self.names, self.members, self.model = authorships.names, members, model
        self.size, group = np.diff(members.indptr), row_numbers(members.indptr)
        self._forms = incidence(group, authorships.form[members.indices], len(self.size))
        self._spelled_out = np.full(len(self.size), -1)
        is_full = self.names.stem[self._forms.indices] >= 0
        np.maximum.at(
            self._spelled_out, row_numbers(self._forms.indptr)[is_full], self._forms.indices[is_full]
        )
        self._stem = np.append(self.names.stem, -1)[self._spelled_out]
        claimant, key, value = authorships.claims
        owners = members.T.tocsr()[claimant]
        keys, first = np.unique(paired(owners.indices, key[row_numbers(owners.indptr)]), return_index=True)
        self._claims = incidence(*unpaired(keys), len(self.size))
        self._claims.data = value[row_numbers(owners.indptr)[first]]

    def contested(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that ids or a common paper show to be two people, and the key of each such claim."""
        pair, key, own, theirs = shared(self._claims, self._claims, one, other)
        return pair[own != theirs], key[own != theirs]

    def are_settled(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Whether curated sources have told them apart, by spelling out two different names."""
        forms = self._spelled_out[one], self._spelled_out[other]
        return (forms[0] != forms[1]) & (np.minimum(*forms) >= 0) & self.model.curated

    def odds(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """What their closest two forms add to the log odds: minus infinity if they cannot be one person."""
        odds, stems = np.full(len(one), -np.inf), (self._stem[one], self._stem[other])
        is_open = (stems[0] == stems[1]) | (np.minimum(*stems) < 0)
        is_open[self.contested(one, other)[0]] = False
        one, other = one[is_open], other[is_open]

        ends, sizes = self._forms.indptr, np.diff(self._forms.indptr)
        pair, at = ranges(ends[one], sizes[one])
        again, to = ranges(ends[other[pair]], sizes[other[pair]])
        forms = paired(self._forms.indices[at[again]], self._forms.indices[to])
        some, inverse, _ = tally(forms)
        each, is_extra = (column[inverse] for column in self._form_odds(*unpaired(forms[some])))
        # The more papers lack a middle name, the less likely it is to be theirs.
        each -= is_extra * np.log(self.size[other[pair[again]]]) / 2
        firsts = run_starts(pair[again])
        fits = np.isfinite(np.minimum.reduceat(each, firsts))
        odds[is_open] = np.where(fits, np.maximum.reduceat(each, firsts), -np.inf)
        return odds

    def _form_odds(self, one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log odds of each pair of forms, and whether only the first has a middle name."""
        names = self.names
        initial, omission, variant, slip, middles = names.fits(one, other)
        namesakes = np.maximum(names.by_first[one], names.by_first[other])
        # Two first names say no more than their initial. A slip needs other evidence, however rare that is.
        namesakes = np.where(variant | slip, names.by_initial[one] + slip, namesakes)
        factor = np.array([1, *self.model.variation])[np.where(variant | slip, 4, initial + 2 * omission)]
        odds = np.log(factor) - RARITY * np.log(namesakes * MIDDLE ** np.clip(middles, 0, 2))
        return np.where(middles < 0, -np.inf, odds), (omission > 0) & ~names.has_middle[other]


class Scored(NamedTuple):
    """Pairs of groups, of which the first is not the larger."""

    small: np.ndarray
    large: np.ndarray
    features: np.ndarray
    name_odds: np.ndarray
    odds: np.ndarray
    """The log odds that they are one person."""

    def take(self, rows: np.ndarray) -> "Scored":
        return Scored(*(column[rows] for column in self))

    @classmethod
    def of(cls, groups: Groups, evidence: Evidence, pairs: np.ndarray) -> "Scored":
        """Those of the pairs that may be one person."""
        name_odds = groups.odds(*unpaired(pairs))
        (small, large), name_odds = unpaired(pairs[np.isfinite(name_odds)]), name_odds[np.isfinite(name_odds)]
        features = evidence.features(groups.members, small, large)
        return cls(small, large, features, name_odds, groups.model.odds(features) + name_odds)

    @classmethod
    def stacked(cls, parts: "list[Scored]") -> "Scored":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def rounds(
    authorships: Authorships, evidence: Evidence, model: Model, person: np.ndarray
) -> Iterator[tuple[np.ndarray, Scored]]:
    """Before each round and at the end: each authorship's group, and each group's best match.

    In a round each group joins its best match among those that are no smaller, if the odds pass the bar.
    """
    person = _by_coauthors(authorships, evidence.traits["coauthors"], model, person)
    near = _near(authorships, evidence, person, 1 + model.reach // 32)
    evidence = evidence.condensed(person, authorships.block)
    tried, sizes = np.empty(0, np.int64), np.zeros(len(person), int)
    kept: list[Scored] = []
    for bar in (*_BARS[:: 1 if model.reach > 4 else 2], np.inf):
        groups = Groups(authorships, members_of(person), model)
        asked = _ordered(person[near], groups.size)
        near = np.stack(unpaired(asked))
        if not _WIDE < bar < np.inf:
            largest = _largest(authorships, person, groups.size, model.reach)
            asked = _ordered(np.hstack([near, largest]), groups.size)
        # A pair keeps its score for as long as neither group grows.
        is_same, sizes = groups.size == sizes, groups.size
        tried = tried[is_same[np.stack(unpaired(tried))].all(axis=0)]
        asked = asked[np.append(tried, -1)[np.searchsorted(tried, asked)] != asked]
        tried = np.sort(np.hstack([tried, asked]))
        kept = [own.take(is_same[own.small] & is_same[own.large]) for own in kept]
        if len(asked) or not kept:
            kept.append(Scored.of(groups, evidence, asked))
        kept = [scored := Scored.stacked(kept)]
        best = _best(groups, scored, ~groups.are_settled(scored.small, scored.large))
        if bar == np.inf or (bar < _WIDE and not (best.odds > 0).any()):
            break
        yield person, best
        if passed := (best.odds > bar).sum():
            joined = best.take(np.argsort(-best.odds, kind="stable")[:passed])
            person = authorships.join(person, np.stack([joined.small, joined.large]), model.curated)
    yield person, _best(groups, scored, True) if model.curated else best


def _ordered(pairs: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Each distinct pair of two groups as one number, with the smaller group first."""
    low, high = np.minimum(*pairs), np.maximum(*pairs)
    return distinct(np.where(size[low] < size[high], paired(low, high), paired(high, low))[low != high])


def _best(groups: Groups, scored: Scored, is_allowed: np.ndarray | bool) -> Scored:
    """Each group's best match. Its odds fall where a rival, who cannot be that match, is likely too."""
    rows = np.flatnonzero((scored.odds > -4) & is_allowed)
    # Of two groups of one size, either may choose the other.
    even = rows[groups.size[scored.small[rows]] == groups.size[scored.large[rows]]]
    chooser = np.hstack([scored.small[rows], scored.large[even]])
    chosen = np.hstack([scored.large[rows], scored.small[even]])
    rows = np.hstack([rows, even])
    odds = scored.odds[rows]
    best = best_of(chooser, odds)
    choice = np.zeros(len(groups.size), int)
    choice[chooser[best]] = chosen[best]
    others = np.flatnonzero((chosen != choice[chooser]) & (odds > -2))
    rivals = others[np.isinf(groups.odds(chosen[others], choice[chooser[others]]))]
    against = np.bincount(chooser[rivals], np.exp(odds[rivals]), len(choice))[chooser[best]]
    found = scored.take(rows[best])
    return found._replace(small=chooser[best], large=chosen[best], odds=found.odds - np.log1p(against))


def _by_coauthors(
    authorships: Authorships, coauthors: csr_array, model: Model, person: np.ndarray
) -> np.ndarray:
    """Join by a co-author whom a namesake would hardly meet. Under several first names, each form alone."""
    names, form, rows = authorships.names, authorships.form, row_numbers(coauthors.indptr)
    is_plain = ~names.is_crowded[form] & (names.by_initial[form] < 1) & (authorships.turn == form)
    namesakes = np.where(is_plain, names.by_initial[form], names.namesakes[form])
    name = np.where(is_plain, 2 * authorships.block, 2 * authorships.turn + 1)
    is_sure = namesakes[rows] * float(model.papers + UNSEEN_PAPERS) ** -np.sqrt(coauthors.data) < _CHANCE
    rows = rows[is_sure]
    pairs = neighbours(paired(name[rows], coauthors.indices[is_sure]), person[rows])
    return authorships.join(person, pairs, model.curated)


def _near(authorships: Authorships, evidence: Evidence, person: np.ndarray, reach: int) -> np.ndarray:
    """Pairs of groups that cite each other, or have a trait in common and are next to each other in time."""
    order = np.argsort(authorships.year, kind="stable")
    members = members_of(person)[order]
    found = [np.stack([row_numbers(evidence.citations.indptr), evidence.citations.indices])]
    for trait, most in (("coauthors", 8), ("initials", 8), ("venue", 1), ("affiliation", 2)):
        matrix = summed(members, heaviest(evidence.traits[trait], most))
        group = order[row_numbers(matrix.indptr)]
        for key in (authorships.names.first[authorships.form], authorships.block):
            found.append(neighbours(paired(key[group], matrix.indices), group, reach))
    return np.hstack(found)


def _largest(authorships: Authorships, person: np.ndarray, size: np.ndarray, reach: int) -> np.ndarray:
    """Each group with the largest of its block, and with the largest of those that have its first name."""
    found = []
    for key in (authorships.block, authorships.names.first[authorships.form]):
        name, group = unpaired(distinct(paired(key, person)))
        group = group[stable_order(paired(name, len(person) - size[group]))]
        place = places_in_runs(name)
        own, other = ranges(np.arange(len(name)) - place, np.minimum(place, reach))
        found.append(np.stack([group[own], group[other]]))
    return np.hstack(found)
