"""Says why each target is listed: the paths that did most for its score, with the names on them."""

import re
from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.metapath.arrays import as_arrow, as_text
from hinflow.recommender.history.sorted_rows import owners
from hinflow.recommender.scoring.target_ranker import Ranking, TargetRanker
from hinflow.recommender.scoring.walk_kernels import shared
from hinflow.recommender.tasks import TERM

_PLACE = re.compile(r"\{(\d+)(\+?)\}")
_REASONS, _TRIED = 2, 3
_MINOR = 0.2
"""A second reason is given if it did this share of what the first did."""
_LONG_TITLE = r"^(.{36,56})\s.{6,}$|^(.{60}).{6,}$"


class Reasons:
    """A reason is a row of numbers until it is put in words: a wording, then two vertices for each place."""

    def __init__(self, ranker: TargetRanker, names: Callable[[str], pa.Array]) -> None:
        self.ranker, self.maker, self.names = ranker, ranker.maker, names
        task = self.maker.task
        kinds = [
            (
                each.because,
                tuple(path.positions[int(at)].vertex_type for at, _ in _PLACE.findall(each.because)),
            )
            for each, path in zip(task.evidence, self.maker.paths, strict=True)
        ]
        self.wordings = [*dict.fromkeys(kind for kind in kinds if kind[0]), (task.popular_because, ())]
        self.members = [[n for n, kind in enumerate(kinds) if kind == each] for each in self.wordings[:-1]]
        self.width = 1 + 2 * max(len(types) for _, types in self.wordings)
        # By wording and name: the number of its vertex type, and whether it could be the target in passing.
        self._kinds = np.full((len(self.wordings), self.width - 1), -1)
        self._inner = np.zeros(self._kinds.shape, bool)
        numbers = {kind.name: n for n, kind in enumerate(self.maker.cut.schema.vertex_types)}
        for wording, members in enumerate(self.members):
            (because, types), last = self.wordings[wording], len(self.maker.paths[members[0]])
            for place, ((at, _), kind) in enumerate(zip(_PLACE.findall(because), types, strict=True)):
                self._kinds[wording, 2 * place : 2 * place + 2] = numbers[kind]
                self._inner[wording, 2 * place] = kind == self.maker.target_type and 0 < int(at) < last
        self._short = cache(self._short_names)

    def prepare(self) -> None:
        for kind in {kind for _, types in self.wordings for kind in types}:
            self._short(kind)

    def coded(self, ranking: Ranking, sources: np.ndarray) -> np.ndarray:
        """By row and reason. The wording is -1 where there is no second reason."""
        features, paths = ranking.candidates.features[ranking.chosen], len(self.maker.paths)
        parts = self.maker.parts(features)
        if self.ranker.trees:
            moved, width = self.ranker.trees.contributions(features), self.maker.width
            moved = moved[:, : paths + 1] + moved[:, width : width + paths + 1]
            # What the trees made of the mix goes to its parts. Else the parts only break ties.
            parts /= parts.sum(axis=1, keepdims=True).clip(1e-30)
            parts = moved[:, :paths].clip(0) + parts * moved[:, paths:].clip(0.05)
        parts = np.where(features[:, :paths] > 0, parts.clip(1e-30), 0)
        merits = np.zeros((len(features), len(self.wordings)), np.float32)
        for wording, members in enumerate(self.members):
            merits[:, wording] = parts[:, members].sum(axis=1)
        codes, rows = np.full((len(features), _TRIED, self.width), -1, np.int32), np.arange(len(features))
        least = _MINOR * merits.max(axis=1, initial=0)
        for reason in range(_TRIED):
            best = merits.argmax(axis=1)
            codes[:, reason, 0] = np.where(
                merits[rows, best] > least, best, -1 if reason else len(self.members)
            )
            merits[rows, best] = 0
        owner = owners(ranking.starts)
        for wording, members in enumerate(self.members):
            row, place = np.nonzero(codes[:, :, 0] == wording)
            strongest = np.take(members, parts[row[:, None], members].argmax(axis=1))
            for number in np.unique(strongest).tolist():
                own = strongest == number
                found = self._witnesses(ranking, number, row[own], owner[row[own]], sources)
                codes[row[own], place[own], 1 : 1 + found.shape[1]] = found
        return self._informative(codes, ranking.targets)

    def _informative(self, codes: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The first reasons that neither pass through the target nor repeat the names of a simpler one."""
        kinds = self._kinds[codes[:, :, 0]]
        named = np.where(codes[:, :, 1:] < 0, -1, kinds << 32 | codes[:, :, 1:])
        passed = self._inner[codes[:, :, 0]] & (codes[:, :, 1:] == targets[:, None, None])
        good, places = (codes[:, :, 0] >= 0) & ~passed.any(axis=2), (kinds >= 0).sum(axis=2)
        for earlier, later in combinations(range(_TRIED), 2):
            known = (named[:, later, :, None] == named[:, earlier, None]).any(axis=2) | (named[:, later] < 0)
            repeats = known.all(axis=1) & (places[:, later] >= np.maximum(places[:, earlier], 1))
            good[:, later] &= ~(good[:, earlier] & repeats)
        good[:, 0] |= ~good.any(axis=1)
        codes[~good] = -1
        return np.take_along_axis(codes, np.argsort(~good, kind="stable")[:, :_REASONS, None], axis=1)

    def in_words(self, codes: np.ndarray) -> pa.Array:
        flat = codes.reshape(-1, self.width)
        texts, places, count = [as_text([""])], np.zeros(len(flat), np.int64), 1
        for wording in np.unique(flat[:, 0][flat[:, 0] >= 0]).tolist():
            rows = np.flatnonzero(flat[:, 0] == wording)
            texts.append(self._worded(wording, flat[rows, 1:]))
            places[rows], count = np.arange(count, count + len(rows)), count + len(rows)
        every = pa.concat_arrays(texts)
        first, second = (every.take(as_arrow(places[reason::_REASONS])) for reason in range(_REASONS))
        return _joined(first, second, "; ", places[1::_REASONS] > 0)

    def _witnesses(
        self, ranking: Ranking, number: int, rows: np.ndarray, owner: np.ndarray, sources: np.ndarray
    ) -> np.ndarray:
        """For each place of the wording, its vertex on the heaviest instance, and another or -1."""
        maker, found, chosen = self.maker, ranking.candidates, ranking.chosen[rows]
        evidence, frontier, last = (
            maker.task.evidence[number],
            found.frontiers[number],
            len(maker.paths[number]),
        )
        none, targets = np.full(len(rows), -1, np.int32), found.targets[chosen]
        at = {0: (sources[owner], none), last: (targets, none)}
        if evidence.measure == "cosine":
            both = shared(frontier.rows, owner, targets, maker.profiles[number], maker.dense(number))
            at[evidence.middle] = both[:, 0], both[:, 1]
        else:
            entries = found.entries[chosen, maker.walks.index(number)]
            for position in range(last - 1, 0, -1):
                assert frontier.via is not None
                assert frontier.before is not None
                (entries, others), frontier = frontier.via[entries].T, frontier.before
                reached = frontier.rows.columns
                at[position] = reached[entries], np.where(others < 0, -1, reached[others])
        places = [(at[int(place)], two) for place, two in _PLACE.findall(evidence.because)]
        columns = [column for (one, other), two in places for column in (one, other if two else none)]
        return np.array(columns, np.int32).reshape(len(columns), len(rows)).T

    def _worded(self, wording: int, vertices: np.ndarray) -> pa.Array:
        because, types = self.wordings[wording]
        literals = as_text(_PLACE.split(because)[::3])
        pieces = [literals.take(as_arrow(np.zeros(len(vertices), np.int8)))]
        for place, kind in enumerate(types):
            one, other = vertices[:, 2 * place], vertices[:, 2 * place + 1]
            named = self._named(kind, one)
            if (one < 0).any():
                named = pc.if_else(_mask(one < 0), as_text(["the draft"])[0], named)
            if (other >= 0).any():
                named = _joined(named, self._named(kind, other), " and ", other >= 0)
            pieces += [named, literals[place + 1]]
        return pc.binary_join_element_wise(*pieces, as_text([""])[0])

    def _named(self, kind: str, vertices: np.ndarray) -> pa.Array:
        return self._short(kind).take(as_arrow(vertices.clip(0)))

    def _short_names(self, kind: str) -> pa.Array:
        return self.maker.cut.kept_texts(
            ("short names", kind), lambda: self._shortened(kind, self.names(kind))
        )

    def _shortened(self, kind: str, names: pa.Array) -> pa.Array:
        """Titles and words stand in quotes."""
        names = pc.replace_substring_regex(names, _LONG_TITLE, r"\1\2…")
        text = self.maker.task.text
        if kind not in (TERM, text and text.type):
            return names
        opening, closing, nothing = as_text(["“", "”", ""])
        return pc.binary_join_element_wise(opening, pc.utf8_rtrim(names, "."), closing, nothing)


def _mask(wanted: np.ndarray) -> pa.Array:
    return as_arrow(wanted.view(np.uint8)).cast(pa.bool_())


def _joined(first: pa.Array, second: pa.Array, between: str, both: np.ndarray) -> pa.Array:
    return pc.if_else(_mask(both), pc.binary_join_element_wise(first, second, as_text([between])[0]), first)
