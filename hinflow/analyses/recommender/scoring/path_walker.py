"""Follows meta-paths from a block of sources. Paths that start alike share their first steps."""

import threading
from typing import NamedTuple

import numpy as np

from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.recommender.history.past_network import WORDS, Hop, PastNetwork
from hinflow.analyses.recommender.scoring import walk_kernels as kernels
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM, Evidence
from hinflow.analyses.sparse.rows import Rows, row_numbers
from hinflow.analyses.sparse.topk.row_kernels import unordered_top_k

_MODES = {"walk": kernels.WALK, "cosine": kernels.WALK, "count": kernels.PLAIN, "adamic_adar": kernels.PLAIN}
_TEXT_EFFORT = 4
"""Terms are shared far more widely than other vertices, so matching them takes this many times the effort."""
_UNLIKE = np.float32(0.03)
"""Added to a cosine, so that a vertex with no word in common still counts a little."""
_NO_PERIODS = np.empty(0, np.int16)
_scratch = threading.local()


class Leg(NamedTuple):
    hop: Hop
    mode: int


class Nearest(NamedTuple):
    """Keeps the heaviest vertices of a walk."""

    most: int
    power: float
    fade: float = 1.0
    alike: float = 0.0


class Search(NamedTuple):
    """Keeps the vertices of a walk whose texts are most like the source's."""

    most: int
    power: float


Route = tuple[Leg | Nearest | Search, ...]


class Frontier(NamedTuple):
    rows: Rows
    via: np.ndarray | None = None
    """For each entry, two entries of `before` that led to it: the heaviest, and the next or -1."""
    before: "Frontier | None" = None

    def only(self, starts: np.ndarray, kept: np.ndarray, values: np.ndarray) -> "Frontier":
        via = None if self.via is None else self.via[kept]
        return Frontier(Rows(starts, self.rows.columns[kept], values), via, self.before)


def route_of(evidence: Evidence, path: MetaPath, past: PastNetwork, backward: bool = False) -> Route:
    """The whole path, or for a cosine the half that starts at the source or, `backward`, at the target."""
    last = evidence.middle if evidence.measure == "cosine" else len(path)
    positions = range(len(path) - 1, last - 1, -1) if backward else range(1, last + 1)
    route: list[Leg | Nearest | Search] = []
    for position in positions:
        step = path.steps[position].reverse() if backward else path.steps[position - 1]
        fade, mode = evidence.fade.get(position, 1.0) if past.dated else 1.0, _MODES[evidence.measure]
        if step.link == HAS_TERM:
            route.append(Leg(Hop(step), kernels.PLAIN))
            route += [] if step.forward else [Nearest(evidence.nearest, evidence.power, fade)]
            continue
        if evidence.measure == "adamic_adar" and route:
            mode = kernels.ADAMIC_ADAR
        route.append(
            Leg(Hop(step, fade, mode == kernels.WALK and step.link in past.timeline.shortcuts), mode)
        )
        if position == evidence.narrow and not backward:
            route.append(
                Nearest(evidence.nearest, evidence.power, alike=evidence.alike if past.timeline.text else 0)
            )
        if position == evidence.search and not backward and past.timeline.text:
            route.append(Search(evidence.nearest, evidence.power))
    return tuple(route)


def scratch(size: int, dtype: type) -> np.ndarray:
    """This thread's array of -1, or of 0.0, which each kernel leaves as it found it."""
    held = getattr(_scratch, dtype.__name__, ())
    if len(held) < max(size, 1):
        held = np.full(max(size, 1), -1 if dtype is np.int32 else 0, dtype)
        setattr(_scratch, dtype.__name__, held)
    return np.asarray(held)


def term_vectors(past: PastNetwork, texts: np.ndarray) -> kernels.Vectors:
    """Their TF-IDF."""
    (starts, terms, weights, *_), (factors, rarity) = past.links(WORDS), past.text_scales
    spans = np.column_stack([starts[texts], starts[texts + 1]])
    return kernels.Vectors(spans, terms, weights, factors[texts], rarity)


class Walker:
    """Reasons need walks that are `traced`."""

    def __init__(
        self, past: PastNetwork, queries: Queries, source_type: str, effort: int, traced: bool
    ) -> None:
        self.past, self.queries, self.source_type, self.effort = past, queries, source_type, effort
        self.shortlist, self.traced = max(effort // 8, 24), traced
        ones = Rows(np.arange(len(queries) + 1), queries.vertices, np.ones(len(queries), np.float32))
        self._reached: dict[Route, Frontier] = {(): Frontier(ones)}
        self._nobody = np.full(len(queries), -1, np.int32)

    def along(self, route: Route) -> Frontier:
        if route not in self._reached:
            before, last = self.along(route[:-1]), route[-1]
            if isinstance(last, Nearest):
                self._reached[route] = self._nearest(before, last)
            elif isinstance(last, Search):
                self._reached[route] = self._searched(before, last)
            elif len(route) == 1 and self.queries.links is not None:
                self._reached[route] = self._brought(last)
            elif last.hop == WORDS:
                self._reached[route] = self._words(before, last)
            elif last.hop.step.link == HAS_TERM:
                self._reached[route] = self._matched(before, last)
            else:
                self._reached[route] = self._spread(before, last, self.effort)
        return self._reached[route]

    def bounds(self, vertex_type: str) -> kernels.Bounds:
        own = self.queries.vertices if vertex_type == self.source_type else self._nobody
        until = self.queries.until if vertex_type == self.past.timeline.clock else None
        return kernels.Bounds(own, _NO_PERIODS if until is None else until)

    def _spread(self, before: Frontier, leg: Leg, effort: int) -> Frontier:
        links, reached = self.past.links(leg.hop), ends(leg.hop.step, self.past.schema)[1]
        *rows, via = kernels.spread(before.rows, links, leg.mode, effort, self.bounds(reached), self.traced)
        return Frontier(Rows(*rows), via if self.traced else None, before)

    def _words(self, texts: Frontier, leg: Leg) -> Frontier:
        """The sum of their TF-IDF rows."""
        factors, rarity = self.past.text_scales
        masses = texts.rows._replace(values=texts.rows.values * factors[texts.rows.columns])
        terms = self._spread(texts._replace(rows=masses), leg, self.effort)
        terms.rows.values[:] *= rarity.take(terms.rows.columns)
        return terms

    def _brought(self, leg: Leg) -> Frontier:
        assert self.queries.links is not None
        if leg.hop.step not in self.queries.links:
            none = np.zeros(len(self.queries) + 1, np.int64), np.empty(0, np.int32), np.empty(0, np.float32)
            return Frontier(Rows(*none))
        rows = Rows.as_float32(self.past.weighed(self.queries.links[leg.hop.step], leg.hop))
        if leg.mode == kernels.WALK:
            row = row_numbers(rows.starts)
            rows = rows._replace(values=(rows.values / np.bincount(row, rows.values)[row]).astype(np.float32))
        return Frontier(rows)

    def _matched(self, terms: Frontier, leg: Leg) -> Frontier:
        """The vertices in which the terms weigh most make a shortlist, which gets its exact cosines."""
        found = self._spread(terms, leg, _TEXT_EFFORT * self.effort)
        starts, kept = unordered_top_k(found.rows.starts, found.rows.values, self.shortlist)
        return found.only(starts, kept, self._cosines(terms.rows, starts, found.rows.columns[kept]))

    def _nearest(self, reached: Frontier, nearest: Nearest) -> Frontier:
        values = reached.rows.values
        if nearest.fade != 1 and self.past.timeline.clock:
            values = values * self.past.faded(
                nearest.fade ** (1 / nearest.power), self.past.born[reached.rows.columns]
            )
        starts, kept = unordered_top_k(reached.rows.starts, values, min(nearest.most, self.shortlist))
        values = values[kept] ** np.float32(nearest.power)
        if nearest.alike:
            values *= self._likeness(starts, reached.rows.columns[kept]) ** np.float32(nearest.alike)
        return reached.only(starts, kept, values)

    def _searched(self, reached: Frontier, search: Search) -> Frontier:
        starts, vertices, masses = reached.rows
        values = np.sqrt(masses) * self._likeness(starts, vertices) ** np.float32(search.power)
        starts, kept = unordered_top_k(starts, values, search.most)
        return reached.only(starts, kept, values[kept])

    def _likeness(self, starts: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        return self._cosines(self.along((Leg(WORDS, kernels.PLAIN),)).rows, starts, vertices) + _UNLIKE

    def _cosines(self, terms: Rows, starts: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        dense = scratch(self.past.size(TERM), np.float32)
        return kernels.cosines(terms, starts, term_vectors(self.past, vertices), dense)
