"""A network up to some period. All that a recommendation knows comes through here, so nothing later can.

The whole network sorts each step's links once. A past leaves out the later ones, which keeps their order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, vstack

from hinflow.analyses.metapath.links import ends, steps_from
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.recommender.history.array_store import Arrays, ArrayStore, arrays_of, texts_of
from hinflow.analyses.recommender.history.timeline import UNDATED, Timeline
from hinflow.analyses.recommender.scoring.walk_kernels import PLAIN, Bounds, spread
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM, Trait
from hinflow.analyses.sparse.product import keeping, reciprocal, scaled, with_values
from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.row_kernels import heaviest_first
from hinflow.graph.network.declarations import FEWEST_LINKS

OLDEST = 30
"""Ages stop here, so that faded weights stay within a float32."""

_UNKNOWN_AGE = 10
_CROWD = 50
"""A shortcut skips vertices with more links: the authors of such a paper need not know each other."""
_LONGEST_ROW = 4_096
_TEXTS_AT_ONCE, _SOURCES_AT_ONCE = 50_000, 16_384
_BY_COUNT = 1 + np.log(np.arange(256, dtype=np.float32).clip(1))
"""What a term weighs in a text that has it so many times."""
_NO_PERIODS, _NO_VALUES = np.empty(0, np.int16), np.empty(0, np.float32)


class Hop(NamedTuple):
    """A step, with the weights of its links."""

    step: Step
    fade: float = 1.0
    shared: bool = False
    """Whether a shortcut's link is the weaker the more others it is shared with."""


WORDS = Hop(Step(HAS_TERM))


class Links(NamedTuple):
    """A hop's links, a row for each vertex that it leaves. A row starts with those that matter most.

    A link counts for its weight times the fade of its period. An array that would tell nothing is empty.
    """

    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    periods: np.ndarray = _NO_PERIODS
    fades: np.ndarray = _NO_VALUES
    """By period."""
    sums: np.ndarray = _NO_VALUES
    """What the links of each whole row count for. Only the start of a long row may be there."""


class PastNetwork:
    """With no `until`, the whole network. Vertices keep their numbers, whether they are present or not.

    `lasting` keeps the arrays of the whole network, from which those of a past are made.
    """

    def __init__(
        self,
        timeline: Timeline,
        until: int | None = None,
        store: ArrayStore | None = None,
        lasting: ArrayStore | None = None,
    ) -> None:
        self.timeline, self.schema, self.store = timeline, timeline.schema, store or ArrayStore()
        self.until, self._lasting = UNDATED if until is None else until, lasting or self.store
        self.now, self.dated = self.cached("facts", self._facts)[0].tolist()
        self._links: dict[Hop, Links] = {}

    def cached(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        return self.store.get((self.timeline.name, self.until, key), make)

    def cached_texts(self, key: object, make: Callable[[], pa.Array]) -> pa.Array:
        return texts_of(self.cached(key, lambda: arrays_of(make())))

    def size(self, vertex_type: str) -> int:
        return len(self.lots(vertex_type))

    def lots(self, vertex_type: str) -> np.ndarray:
        return self._timeless(("lots", vertex_type), lambda: [self.timeline.lots(vertex_type)])[0]

    @property
    def born(self) -> np.ndarray:
        """The period of each vertex of the clock's type."""
        return self._timeless("born", lambda: [self.timeline.periods])[0]

    def present(self, vertex_type: str) -> np.ndarray:
        return self.cached(("present", vertex_type), lambda: [self._present(vertex_type)])[0]

    def allowed(self, vertex_type: str) -> np.ndarray:
        """What walks may pass and end at: all that is present, but for front matter."""

        def make() -> Arrays:
            text, present = self.timeline.text, self.present(vertex_type)
            front_matter = self.timeline.front_matter if text and text.type == vertex_type else None
            return [present if front_matter is None else present & ~front_matter]

        return self.cached(("allowed", vertex_type), make)[0]

    def ages(self, periods: np.ndarray) -> np.ndarray:
        if not self.dated:
            return np.zeros(len(periods), np.int16)
        return np.where(periods == UNDATED, _UNKNOWN_AGE, (self.now - periods).clip(0, OLDEST))

    def faded(self, fade: float, periods: np.ndarray) -> np.ndarray:
        return (fade ** np.arange(OLDEST + 1, dtype=np.float32))[self.ages(periods)]

    def links(self, hop: Hop) -> Links:
        """Those from a text to its terms have only the weights of their counts: see `text_scales`."""
        if hop not in self._links:
            if hop.step.link in self.timeline.shortcuts:
                *rows, sums = self.cached(hop, lambda: self._heaviest(self.matrix(hop), hop.step))
                self._links[hop] = Links(*rows)._replace(sums=sums)
            elif hop.step == WORDS.step:
                self._links[hop] = Links(*self._timeless("terms of texts", self._terms_of_texts))
            elif hop.step.link == HAS_TERM:
                self._links[hop] = Links(*self.cached("texts of terms", self._texts_of_terms))
            else:
                (sums,) = self.cached(hop, lambda: [_row_sums(self.matrix(hop))])
                self._links[hop] = self._stored_links(hop)._replace(sums=sums)
        return self._links[hop]

    def matrix(self, hop: Hop) -> csr_array:
        """Its columns are in no order."""
        if hop.step.link in self.timeline.shortcuts:
            return self._shortcut(self.timeline.shortcuts[hop.step.link], hop)
        if hop.step.link == HAS_TERM:
            matrix = scaled(self._matrix(WORDS.step, *self.links(WORDS)[:3]), *self.text_scales)
            matrix = keeping(matrix, matrix.data > 0)
            return matrix if hop.step.forward else matrix.T.tocsr()
        starts, columns, weights, periods, fades, _ = self._stored_links(hop)
        values = fades[periods] if len(fades) else np.ones(len(columns), np.float32)
        return self._matrix(hop.step, starts, columns, values * weights if len(weights) else values)

    def weighed(self, links: csr_array, hop: Hop) -> csr_array:
        """Rows of the hop's links that the past need not hold, such as a draft's, weighted as its own are."""
        if hop.step.link == HAS_TERM:
            return _tf_idf(links, self.text_scales[1])
        reached = ends(hop.step, self.schema)[1]
        links = keeping(links, self.allowed(reached)[links.indices])
        if reached == self.timeline.clock and hop.fade != 1:
            return with_values(links, links.data * self.faded(hop.fade, self.born[links.indices]))
        return links

    @property
    def text_scales(self) -> Arrays:
        """A factor for each text and the rarity of each term, which make TF-IDF rows of length 1.

        They are 0 for a text that the past lacks, and for a term that none of its texts has.
        """

        def make() -> Arrays:
            counts, allowed = self.timeline.terms.counts, self.allowed(ends(WORDS.step, self.schema)[0])
            parts = [slice(at, at + _TEXTS_AT_ONCE) for at in range(0, len(allowed) or 1, _TEXTS_AT_ONCE)]
            rarity = self._rarity(sum((_uses(counts[at][allowed[at]]) for at in parts), _uses(counts[:0])))
            squares = [with_values(own := counts[at], (_BY_COUNT**2)[own.data]) @ rarity**2 for at in parts]
            return [(reciprocal(np.sqrt(np.concatenate(squares))) * allowed).astype(np.float32), rarity]

        return self.cached("text scales", make)

    def trait(self, trait: Trait) -> np.ndarray:
        def make() -> Arrays:
            path = self.timeline.path(trait.path)
            counts = np.ones(self.size(path.target_type), np.float32)
            for position in range(len(path), 0, -1):
                hop = Hop(path.steps[position - 1], trait.fade.get(position, 1.0))
                sums = self.links(hop).sums
                counts = sums if position == len(path) and len(sums) else self.matrix(hop) @ counts
                if position <= trait.per:
                    counts = counts / sums.clip(1e-9)
            return [counts.astype(np.float32)]

        return self.cached(("trait", trait.path, trait.per, *trait.fade.items()), make)[0]

    def stored(self, step: Step) -> csr_array:
        """The step's links as the network has them, with those of front matter."""

        def make() -> Arrays:
            matrix = self.timeline.between(step, -1, self.until)
            return [np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr]

        shape = tuple(map(self.size, ends(step, self.schema)))
        return csr_array(tuple(self.cached(("stored", step), make)), shape=shape)

    def joined(self, path: MetaPath, sources: np.ndarray) -> csr_array:
        """For each source, the targets that the path leads to already."""
        reached = self.stored(path.steps[0])[sources]
        for step in path.steps[1:]:
            reached = reached @ self.stored(step)
        return reached

    def _timeless(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        return self._lasting.get((self.timeline.name, key), make)

    def _facts(self) -> Arrays:
        now = self.timeline.last_full_period() if self.until == UNDATED else self.until
        return [np.array([now, self.timeline.dated])]

    def _present(self, vertex_type: str) -> np.ndarray:
        clock = self.timeline.clock
        if vertex_type == clock:
            return self.born <= self.until
        if not clock or vertex_type == TERM or self.until == UNDATED:
            return np.ones(self.size(vertex_type), bool)
        present = np.zeros(self.size(vertex_type), bool)
        for step, reached in steps_from(vertex_type, self.timeline.network.schema):
            if reached == clock and step.link not in self.timeline.hindsight:
                matrix = self.timeline.matrix(step.link)
                links = (matrix if step.forward else matrix.T) @ self.present(clock).astype(np.float32)
                # With fewer, that the network has the vertex at all would tell of the future.
                present |= links > FEWEST_LINKS.get(vertex_type, 1) - 1
        return present

    def _matrix(self, step: Step, starts: np.ndarray, columns: np.ndarray, values: np.ndarray) -> csr_array:
        # With wider starts, SciPy would copy the columns to their width.
        starts = starts.astype(np.int32) if len(columns) < 2**31 else starts
        return csr_array((values, columns, starts), shape=tuple(map(self.size, ends(step, self.schema))))

    def _stored_links(self, hop: Hop) -> Links:
        def make() -> Arrays:
            starts, columns, weights, periods = self._timeless(hop.step, lambda: self._newest_first(hop.step))
            wanted = self._wanted(hop.step, starts, columns)
            if len(periods):
                wanted &= periods <= self.until
            if hop.step.link in self.timeline.hindsight:
                wanted[:] = False
            return _only(wanted, starts, columns, weights, periods)

        if self.until == UNDATED:
            links = Links(*self._timeless(hop.step, lambda: self._newest_first(hop.step)))
        else:
            links = Links(*self.cached(hop.step, make))
        if hop.fade == 1 or not len(links.periods):
            return links
        return links._replace(fades=self.faded(hop.fade, np.arange(UNDATED + 1)))

    def _wanted(self, step: Step, starts: np.ndarray, columns: np.ndarray) -> np.ndarray:
        left, reached = map(self.allowed, ends(step, self.schema))
        return np.repeat(left, np.diff(starts)) & reached[columns]

    def _newest_first(self, step: Step) -> Arrays:
        """The links of all times. In a row the newest come first, and of those the heaviest."""
        timeline, (left, reached) = self.timeline, ends(step, self.schema)
        stored, periods = timeline.matrix(step.link), timeline.link_periods(step.link)

        def turned(values: np.ndarray) -> csr_array:
            return with_values(stored, values) if step.forward else with_values(stored, values).T.tocsr()

        matrix = turned(stored.data if periods is None else periods)
        weights = turned(stored.data).data if self.schema.link_type(step.link).weighted else _NO_VALUES
        periods = _NO_PERIODS if periods is None else matrix.data
        if left == reached == timeline.clock:
            periods = self.born[matrix.indices]
        wanted = PastNetwork(timeline, store=self._lasting)._wanted(step, matrix.indptr, matrix.indices)
        starts, columns, weights, periods = _only(wanted, matrix.indptr, matrix.indices, weights, periods)
        merits = weights if len(weights) else np.zeros(len(columns), np.float32)
        if self.dated and len(periods):
            merits = periods + np.log1p(merits) / 16

        def ordered(values: np.ndarray) -> Rows:
            return heaviest_first(Rows(starts, columns, values), self.lots(reached), len(columns), merits)

        starts, sorted_columns, first = ordered(periods if len(periods) else merits)
        weights = ordered(weights).values if len(weights) else weights
        return [starts, sorted_columns, weights, first if len(periods) else periods]

    def _heaviest(self, matrix: csr_array, step: Step) -> Arrays:
        lots = self.lots(ends(step, self.schema)[1])
        return [*heaviest_first(Rows.as_float32(matrix), lots, _LONGEST_ROW), _row_sums(matrix)]

    def _shortcut(self, path: MetaPath, hop: Hop) -> csr_array:
        inward, outward = self.matrix(Hop(path.steps[0], hop.fade)), self._stored_links(Hop(path.steps[1]))
        sizes = np.diff(outward.starts)
        shares = (sizes <= _CROWD) / (np.maximum(sizes - 1, 1) if hop.shared else 1)
        inward = with_values(inward, inward.data * shares.astype(np.float32)[inward.indices])
        inward, vertices = keeping(inward, inward.data > 0), np.arange(inward.shape[0], dtype=np.int32)

        def walked(first: int) -> csr_array:
            rows = slice(first, first + _SOURCES_AT_ONCE)
            own, bounds = Rows.as_float32(inward[rows]), Bounds(vertices[rows], _NO_PERIODS)
            starts, columns, values, _ = spread(own, outward, PLAIN, 1 << 40, bounds, False)
            values = values.copy() if hop.shared else np.minimum(values, 1)
            return csr_array(
                (values, columns.copy(), starts.astype(np.int32)), (len(starts) - 1, len(vertices))
            )

        return vstack([*map(walked, range(0, len(vertices) or 1, _SOURCES_AT_ONCE))], format="csr")

    def _rarity(self, uses: np.ndarray) -> np.ndarray:
        assert self.timeline.text
        idf = np.where(uses > 0, np.log((uses[-1] + 1) / np.maximum(uses, 1)), 0)[:-1]
        return (idf**self.timeline.text.rarity).astype(np.float32)

    def _terms_of_texts(self) -> Arrays:
        """Each text starts with the terms that told most in its own period. So no later text has a say."""
        counts, kind = self.timeline.terms.counts, ends(WORDS.step, self.schema)[0]
        allowed = PastNetwork(self.timeline, store=self._lasting).allowed(kind)
        periods = self.born if kind == self.timeline.clock else np.zeros(len(allowed), np.int16)
        starts, uses = counts.indptr.astype(np.int64), _uses(counts[:0])
        columns, weights = counts.indices.astype(np.int32), _BY_COUNT[counts.data]
        for period in np.unique(periods[allowed]):
            texts = np.flatnonzero(allowed & (periods == period))
            parts = np.array_split(texts, 1 + len(texts) // _TEXTS_AT_ONCE)
            uses = sum((_uses(counts[part]) for part in parts), uses)
            for part in parts:
                own = Rows.as_float32(with_values(counts[part], _BY_COUNT[counts[part].data]))
                merits = own.values * self._rarity(uses)[own.columns]
                own = heaviest_first(own, self.lots(TERM), counts.shape[1], merits)
                at = np.repeat(starts[part] - own.starts[:-1], np.diff(own.starts)) + np.arange(len(merits))
                columns[at], weights[at] = own.columns, own.values
        return [starts, columns, weights]

    def _texts_of_terms(self) -> Arrays:
        """For each term, the texts in which it weighs most."""
        counts, kind = self.timeline.texts_of_terms, ends(WORDS.step, self.schema)[0]
        factors, rarity = self.text_scales
        values = factors[counts.indices]
        values *= _BY_COUNT[counts.data]
        rows = heaviest_first(Rows.as_float32(with_values(counts, values)), self.lots(kind), _LONGEST_ROW)
        starts, texts, values = _only(rows.values > 0, *rows)
        periods = self.born[texts] if kind == self.timeline.clock else _NO_PERIODS
        return [starts, texts, values * np.repeat(rarity, np.diff(starts)), periods]


def _only(wanted: np.ndarray, starts: np.ndarray, *entries: np.ndarray) -> Arrays:
    """The rows' starts, and each array that is not empty, without the entries that are not wanted."""
    kept = np.flatnonzero(wanted)
    return [np.searchsorted(kept, starts), *(each[kept] if len(each) else each for each in entries)]


def _row_sums(matrix: csr_array) -> np.ndarray:
    return (matrix @ np.ones(matrix.shape[1], np.float32)).astype(np.float32)


def _uses(counts: csr_array) -> np.ndarray:
    """The number of texts that have each term, and then of those that have any."""
    uses = np.bincount(counts.indices, minlength=counts.shape[1])
    return np.append(uses, np.count_nonzero(np.diff(counts.indptr)))


def _tf_idf(counts: csr_array, rarity: np.ndarray) -> csr_array:
    """Rows of length 1. A term that no text of the past has is left out."""
    counts = keeping(counts, rarity[counts.indices] > 0)
    weights = with_values(counts, _BY_COUNT[counts.data] * rarity[counts.indices])
    return scaled(weights, reciprocal(np.sqrt(_row_sums(with_values(weights, weights.data**2)))))
