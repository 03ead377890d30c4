"""Says why each target is listed: the paths that did most for its score, with the names on them."""

import re
from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.recommender.scoring.path_walker import Leg, route_of
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.scoring.quoted_words import PHRASE_WORDS, Quoter, Side
from hinflow.analyses.recommender.scoring.target_ranker import Ranking, TargetRanker
from hinflow.analyses.recommender.scoring.walk_kernels import shared
from hinflow.analyses.recommender.tasks import TERM
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.text.tex import MAY_BE_TEX, plain_text

_PLACE = re.compile(r"\{(\d+)(\+?)\}")
_REASONS, _TRIED = 2, 3
_MINOR = 0.2
"""A second reason is given if it did this share of what the first did."""
_LONG_TITLE = r"^(.{36,56})\s.{6,}$|^(.{60}).{6,}$"

_Witnesses = dict[int, tuple[np.ndarray, np.ndarray]]
"""By position of a path: for each reason, the vertex on its heaviest instance, and another or -1."""


class Reasons:
    """A reason is a record of numbers until it is put in words.

    It has a `wording`, the `evidence` that gave it, and for each place of the wording two vertices `named`,
    with their `quotes` if they are terms.
    """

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
        self.quoter, most = Quoter(self.maker.past), max(1, *(len(types) for _, types in self.wordings))
        fields = {"wording": (), "evidence": (), "named": (most, 2), "quotes": (most, 2, 2, 1 + PHRASE_WORDS)}
        self._record = np.dtype([(name, np.int32, shape) for name, shape in fields.items()])
        # By wording and name: the number of its vertex type, and whether it could be the target in passing.
        self._kinds = np.full((len(self.wordings), 2 * most), -1)
        self._inner = np.zeros(self._kinds.shape, bool)
        numbers = {kind.name: n for n, kind in enumerate(self.maker.past.schema.vertex_types)}
        for wording, members in enumerate(self.members):
            (because, types), last = self.wordings[wording], len(self.maker.paths[members[0]])
            for place, ((at, _), kind) in enumerate(zip(_PLACE.findall(because), types, strict=True)):
                self._kinds[wording, 2 * place : 2 * place + 2] = numbers[kind]
                self._inner[wording, 2 * place] = kind == self.maker.target_type and 0 < int(at) < last
        self._short = cache(self._short_names)

    def prepare(self) -> None:
        for kind in {kind for _, types in self.wordings for kind in types} - {TERM}:
            self._short(kind)
        if self.maker.task.text:
            self.quoter.prepare()

    def positions(self, number: int) -> list[int]:
        """Those of an evidence's path that its wording names."""
        return [int(at) for at, _ in _PLACE.findall(self.maker.task.evidence[number].because)]

    def coded(self, ranking: Ranking, queries: Queries) -> np.ndarray:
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
        codes, rows = np.full((len(features), _REASONS), -1, self._record), np.arange(len(features))
        while len(rows):
            codes[rows] = self._strongest(ranking, queries, parts, merits, rows)
            # Where each of them passed through the target, the weaker ones have their turn.
            rows = rows[codes["wording"][rows, 0] < 0]
        return codes

    def _strongest(
        self, ranking: Ranking, queries: Queries, parts: np.ndarray, merits: np.ndarray, rows: np.ndarray
    ) -> np.ndarray:
        """The reasons of these rows. Those that were tried lose their merits."""
        codes, least = np.full((len(rows), _TRIED), -1, self._record), _MINOR * merits[rows].max(axis=1)
        for reason in range(_TRIED):
            best = merits[rows].argmax(axis=1)
            tried = merits[rows, best] > least
            codes["wording"][:, reason] = np.where(tried, best, -1 if reason else len(self.members))
            merits[rows[tried], best[tried]] = 0
        for wording, members in enumerate(self.members):
            row, place = np.nonzero(codes["wording"] == wording)
            codes["evidence"][row, place] = np.take(members, parts[rows[row, None], members].argmax(axis=1))
        owner = row_numbers(ranking.starts)[rows]
        for number in np.unique(codes["evidence"][codes["evidence"] >= 0]).tolist():
            row, place = np.nonzero(codes["evidence"] == number)
            at = self._witnesses(ranking, number, rows[row], owner[row], queries.vertices)
            for n, (position, two) in enumerate(_PLACE.findall(self.maker.task.evidence[number].because)):
                named = np.column_stack(at[int(position)])
                named[:, 1] = named[:, 1] if two else -1
                if self.maker.paths[number].positions[int(position)].vertex_type == TERM:
                    sides = self._sides(ranking, queries, number, int(position), at, owner[row])
                    named, codes["quotes"][row, place, n] = self._distinct_quotes(named, sides)
                codes["named"][row, place, n] = named
        return self._informative(codes, ranking.targets[rows])

    def _informative(self, codes: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The first reasons that neither pass through the target nor repeat the names of a simpler one."""
        kinds = self._kinds[codes["wording"]]
        vertices = codes["named"].reshape(kinds.shape)
        named = np.where(vertices < 0, -1, kinds << 32 | vertices)
        passed = self._inner[codes["wording"]] & (vertices == targets[:, None, None])
        good, places = (codes["wording"] >= 0) & ~passed.any(axis=2), (kinds >= 0).sum(axis=2)
        for earlier, later in combinations(range(_TRIED), 2):
            known = (named[:, later, :, None] == named[:, earlier, None]).any(axis=2) | (named[:, later] < 0)
            repeats = known.all(axis=1) & (places[:, later] >= np.maximum(places[:, earlier], 1))
            good[:, later] &= ~(good[:, earlier] & repeats)
        codes[~good] = -1
        return np.take_along_axis(codes, np.argsort(~good, kind="stable")[:, :_REASONS], axis=1)

    def in_words(self, codes: np.ndarray) -> pa.Array:
        first, second = (self.worded(codes.ravel()[reason::_REASONS]) for reason in range(_REASONS))
        return _joined(first, second, "; ", codes["wording"][:, 1] >= 0)

    def with_meaning(self, reasons: pa.Array, close: np.ndarray) -> pa.Array:
        """With a further one for each row that has a paper in `close`."""
        task = self.maker.task
        assert task.text
        meant = next(each.meant for each in task.evidence if each.meaning)
        further = as_text([*map(meant.format, self._named(task.text.type, close).to_pylist())])
        return _joined(reasons, further, "; ", close >= 0)

    def worded(self, codes: np.ndarray) -> pa.Array:
        """Single reasons."""
        texts, places, count = [as_text([""])], np.zeros(len(codes), np.int64), 1
        for wording in np.unique(codes["wording"][codes["wording"] >= 0]).tolist():
            rows = np.flatnonzero(codes["wording"] == wording)
            texts.append(self._filled_in(wording, codes[rows]))
            places[rows], count = np.arange(count, count + len(rows)), count + len(rows)
        return pa.concat_arrays(texts).take(as_arrow(places))

    def quoted(self, quotes: np.ndarray) -> pa.Array:
        """Such as “black holes”, or where the two texts differ, “video coding” (or “source code”)."""

        def phrase(words: np.ndarray, opening: str, closing: str) -> pa.Array:
            spelled = [self.quoter.words.take(as_arrow(column.clip(0))) for column in words.T]
            for at in range(1, PHRASE_WORDS):
                spelled[0] = _joined(spelled[0], spelled[at], " ", words[:, at] >= 0)
            before, after, nothing = as_text([opening, closing, ""])
            return pc.binary_join_element_wise(before, spelled[0], after, nothing)

        theirs, own = quotes[:, 0, 1:], quotes[:, 1, 1:]
        return _joined(phrase(theirs, "“", "”"), phrase(own, "(or “", "”)"), " ", own[:, 0] >= 0)

    def _witnesses(
        self, ranking: Ranking, number: int, rows: np.ndarray, owner: np.ndarray, sources: np.ndarray
    ) -> _Witnesses:
        maker, found, chosen = self.maker, ranking.candidates, ranking.chosen[rows]
        evidence, frontier, last = (
            maker.task.evidence[number],
            found.frontiers[number],
            len(maker.paths[number]),
        )
        none, targets = np.full(len(rows), -1, np.int32), found.targets[chosen]
        at = {0: (sources[owner], none), last: (targets, none)}
        if evidence.measure == "cosine":
            both = shared(frontier.rows, owner, maker.profiles[number].of(targets), maker.dense(number))
            at[evidence.middle] = both[:, 0], both[:, 1]
        else:
            entries = found.entries[chosen, maker.walks.index(number)]
            for position in range(last - 1, 0, -1):
                assert frontier.via is not None
                assert frontier.before is not None
                (entries, others), frontier = frontier.via[entries].T, frontier.before
                reached = frontier.rows.columns
                at[position] = reached[entries], np.where(others < 0, -1, reached[others])
        return at

    def _sides(
        self, ranking: Ranking, queries: Queries, number: int, term: int, at: _Witnesses, owner: np.ndarray
    ) -> tuple[Side, Side]:
        """The target's and the source's texts beside the term at that position."""
        maker, quoter = self.maker, self.quoter
        evidence, path = maker.task.evidence[number], maker.paths[number]
        if term + 1 in at:
            theirs = quoter.only(at[term + 1][0])
        elif term + 2 == len(path):
            (leg, *_), targets = route_of(evidence, path, maker.past, backward=True), at[len(path)][0]
            assert isinstance(leg, Leg)
            starts, texts, *_ = maker.past.links(leg.hop)
            theirs = quoter.among(texts, starts[targets], starts[targets + 1])
        else:
            theirs = quoter.only(np.full(len(owner), -1))
        if term == 1 and queries.words is not None:
            return theirs, quoter.only(owner, queries.words)
        if term - 1 in at:
            return theirs, quoter.only(at[term - 1][0])
        before = ranking.candidates.frontiers[number].before
        assert before is not None
        starts, texts, _ = before.rows
        return theirs, quoter.among(texts, starts[owner], starts[owner + 1])

    def _distinct_quotes(self, terms: np.ndarray, sides: tuple[Side, Side]) -> tuple[np.ndarray, np.ndarray]:
        """Two terms that are one phrase, as "black" and "hole" may be, are named once."""
        quotes = np.stack([self.quoter.quotes(each, *sides) for each in terms.T], axis=1)
        in_first, in_second = (self.quoter.holds(quotes[:, n], terms[:, 1 - n]) for n in (0, 1))
        turned = in_second & ~in_first
        terms[turned, 0], quotes[turned, 0] = terms[turned, 1], quotes[turned, 1]
        terms[in_first | in_second, 1] = -1
        return terms, quotes

    def _filled_in(self, wording: int, codes: np.ndarray) -> pa.Array:
        because, types = self.wordings[wording]
        literals = as_text(_PLACE.split(because)[::3])
        pieces = [literals.take(as_arrow(np.zeros(len(codes), np.int8)))]
        for place, kind in enumerate(types):
            one, other = codes["named"][:, place].T
            named, second = (
                self.quoted(codes["quotes"][:, place, n]) if kind == TERM else self._named(kind, vertices)
                for n, vertices in enumerate((one, other))
            )
            if (one < 0).any():
                named = pc.if_else(_mask(one < 0), as_text(["the draft"])[0], named)
            pieces += [_joined(named, second, " and ", other >= 0), literals[place + 1]]
        return pc.binary_join_element_wise(*pieces, as_text([""])[0])

    def _named(self, kind: str, vertices: np.ndarray) -> pa.Array:
        return self._short(kind).take(as_arrow(vertices.clip(0)))

    def _short_names(self, kind: str) -> pa.Array:
        return self.maker.past.cached_texts(
            ("names in reasons", kind), lambda: self._shortened(kind, self.names(kind))
        )

    def _shortened(self, kind: str, names: pa.Array) -> pa.Array:
        """Titles stand in quotes."""
        tex = pc.match_substring_regex(names, MAY_BE_TEX)
        names = pc.replace_with_mask(names, tex, as_text([*map(plain_text, names.filter(tex).to_pylist())]))
        names = pc.replace_substring_regex(names, _LONG_TITLE, r"\1\2…")
        text = self.maker.task.text
        if not text or kind != text.type:
            return names
        opening, closing, nothing = as_text(["“", "”", ""])
        return pc.binary_join_element_wise(opening, pc.utf8_rtrim(names, "."), closing, nothing)


def _mask(wanted: np.ndarray) -> pa.Array:
    return as_arrow(wanted.view(np.uint8)).cast(pa.bool_())


def _joined(first: pa.Array, second: pa.Array, between: str, both: np.ndarray) -> pa.Array:
    if not both.any():
        return first
    return pc.if_else(_mask(both), pc.binary_join_element_wise(first, second, as_text([between])[0]), first)
