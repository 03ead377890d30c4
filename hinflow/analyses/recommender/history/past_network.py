"""A network up to some period. All that a recommendation knows comes through here, so nothing later can."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.analyses.metapath.links import ends, steps_from
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.recommender.history.array_store import Arrays, ArrayStore, arrays_of, texts_of
from hinflow.analyses.recommender.history.timeline import UNDATED, Timeline
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM, Trait
from hinflow.analyses.sparse.product import keeping, with_values
from hinflow.analyses.sparse.rows import Rows, row_numbers
from hinflow.analyses.sparse.topk.row_kernels import heaviest_first

OLDEST = 30
"""Ages stop here, so that faded weights stay within a float32."""

_UNKNOWN_AGE = 10
_CROWD = 50
"""A shortcut skips vertices with more links: the authors of such a paper need not know each other."""
_LONGEST_ROW = 4_096
_LINKS_FOLLOWED = 100_000_000
"""By one step of a path, over all vertices."""
_LEAST_EFFORT, _LARGE_BELOW = 96, 400


class Hop(NamedTuple):
    """A step, with the weights of its links."""

    step: Step
    fade: float = 1.0
    shared: bool = False
    """Whether a shortcut's link is the weaker the more others it is shared with."""


class Links(NamedTuple):
    rows: Rows
    sums: np.ndarray
    """Of each whole row. `rows` has only the heaviest entries of a long one."""


class PastNetwork:
    """With no `until`, the whole network. Vertices keep their numbers, whether they are present or not."""

    def __init__(self, timeline: Timeline, until: int | None = None, store: ArrayStore | None = None) -> None:
        self.timeline, self.schema, self.store = timeline, timeline.schema, store or ArrayStore()
        self.until = UNDATED if until is None else until
        self.now, self.dated, self.effort = self.cached("facts", self._facts)[0].tolist()

    @property
    def large(self) -> bool:
        """Whether there are so many sources that each must cost little."""
        return self.effort < min(_LARGE_BELOW, self.timeline.most_effort)

    def cached(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        return self.store.get((self.timeline.name, self.until, key), make)

    def cached_texts(self, key: object, make: Callable[[], pa.Array]) -> pa.Array:
        return texts_of(self.cached(key, lambda: arrays_of(make())))

    def size(self, vertex_type: str) -> int:
        return len(self.lots(vertex_type))

    def lots(self, vertex_type: str) -> np.ndarray:
        key = self.timeline.name, "lots", vertex_type
        return self.store.get(key, lambda: [self.timeline.lots(vertex_type)])[0]

    @property
    def born(self) -> np.ndarray:
        """The period of each vertex of the clock's type."""
        return self.store.get((self.timeline.name, "born"), lambda: [self.timeline.periods])[0]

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
        def make() -> Arrays:
            matrix, lots = self.matrix(hop), self.lots(ends(hop.step, self.schema)[1])
            sums = matrix @ np.ones(matrix.shape[1], np.float32)
            return [*heaviest_first(Rows.as_float32(matrix), lots, _LONGEST_ROW), sums.astype(np.float32)]

        *rows, sums = self.cached(hop, make)
        return Links(Rows(*rows), sums)

    def matrix(self, hop: Hop) -> csr_array:
        link, timeline = hop.step.link, self.timeline
        if link in timeline.shortcuts:
            matrix = self._shortcut(timeline.shortcuts[link], hop)
        elif link == HAS_TERM:
            matrix = self.tf_idf(self._allowed_links(link, 1.0))
        elif self.schema.link_type(link).source == self.schema.link_type(link).target == timeline.clock:
            matrix = self._allowed_links(link, 1.0)
            return self.weighed(matrix if hop.step.forward else matrix.T.tocsr(), hop)
        else:
            matrix = self._allowed_links(link, hop.fade)
        return matrix if hop.step.forward else matrix.T.tocsr()

    def weighed(self, links: csr_array, hop: Hop) -> csr_array:
        """Rows of the hop's links that the past need not hold, such as a draft's, weighted as its own are."""
        if hop.step.link == HAS_TERM:
            return self.tf_idf(links)
        reached = ends(hop.step, self.schema)[1]
        links = keeping(links, self.allowed(reached)[links.indices])
        if reached == self.timeline.clock and hop.fade != 1:
            return with_values(links, links.data * self.faded(hop.fade, self.born[links.indices]))
        return links

    def tf_idf(self, counts: csr_array) -> csr_array:
        """Rows of length 1. A term that no text of the past has is left out."""
        rarity = self.cached("idf", self._rarity)[0]
        counts = keeping(counts, (rarity > 0)[counts.indices])
        values = rarity[counts.indices]
        values *= (1 + np.log(np.arange(256, dtype=np.float32).clip(1)))[counts.data]
        squares = with_values(counts, values**2) @ np.ones(counts.shape[1], np.float32)
        values /= np.repeat(np.sqrt(squares), np.diff(counts.indptr))
        return with_values(counts, values)

    def trait(self, trait: Trait) -> np.ndarray:
        def make() -> Arrays:
            path = self.timeline.path(trait.path)
            counts = np.ones(self.size(path.target_type), np.float32)
            for position in range(len(path), 0, -1):
                matrix = self.matrix(Hop(path.steps[position - 1], trait.fade.get(position, 1.0)))
                counts = matrix @ counts
                if position <= trait.per:
                    counts /= (matrix @ np.ones(matrix.shape[1], np.float32)).clip(1e-9)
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

    def _facts(self) -> Arrays:
        timeline = self.timeline
        now = timeline.last_full_period() if self.until == UNDATED else self.until
        # By the past's own size: the whole network's would tell of the future.
        size = int(np.count_nonzero(timeline.periods <= self.until))
        if timeline.timed_link:
            size = self.size(self.schema.link_type(timeline.timed_link).source)
        effort = np.clip(_LINKS_FOLLOWED // max(size, 1), _LEAST_EFFORT, timeline.most_effort)
        return [np.array([now, timeline.dated, effort])]

    def _present(self, vertex_type: str) -> np.ndarray:
        clock = self.timeline.clock
        if vertex_type == clock:
            return self.born <= self.until
        if not clock or vertex_type == TERM or self.until == UNDATED:
            return np.ones(self.size(vertex_type), bool)
        present = np.zeros(self.size(vertex_type), bool)
        for step, reached in steps_from(vertex_type, self.timeline.network.schema):
            if reached == clock and step.link not in self.timeline.hindsight:
                present |= np.diff(self.timeline.between(step, -1, self.until).indptr) > 0
        return present

    def _allowed_links(self, link: str, fade: float) -> csr_array:
        kind, matrix = self.schema.link_type(link), self.timeline.matrix(link)
        wanted = np.repeat(self.allowed(kind.source), np.diff(matrix.indptr))
        if link == HAS_TERM:
            return keeping(matrix, wanted)
        wanted &= self.allowed(kind.target)[matrix.indices]
        if link in self.timeline.hindsight and self.until != UNDATED:
            wanted[:] = False
        if (periods := self.timeline.link_periods(link)) is not None:
            wanted &= periods <= self.until
            if fade != 1:
                matrix = with_values(matrix, matrix.data * self.faded(fade, periods))
        return keeping(matrix, wanted)

    def _shortcut(self, path: MetaPath, hop: Hop) -> csr_array:
        inward, outward = self.matrix(Hop(path.steps[0], hop.fade)), self.matrix(Hop(path.steps[1]))
        sizes = np.diff(outward.indptr)
        shares = (sizes <= _CROWD) / (np.maximum(sizes - 1, 1) if hop.shared else 1)
        inward = with_values(inward, inward.data * shares.astype(np.float32)[inward.indices])
        product = keeping(inward, inward.data > 0) @ outward
        product = keeping(product, product.indices != row_numbers(product.indptr))
        product.sort_indices()
        return product if hop.shared else with_values(product, np.minimum(product.data, 1))

    def _rarity(self) -> Arrays:
        counts = self._allowed_links(HAS_TERM, 1.0)
        uses, texts = np.bincount(counts.indices, minlength=counts.shape[1]), np.diff(counts.indptr) > 0
        return [np.where(uses > 0, np.log((texts.sum() + 1) / np.maximum(uses, 1)), 0).astype(np.float32)]
