"""Bodies of two steps, walked for many sources at once.

On a large graph, a search from one source at a time mostly waits for memory. Here a table leads straight to
each second step's links, and a batch of sources shows which links to load ahead.
"""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import reached
from hinflow.base.runtime.prefetch import prefetch

_SOURCES_A_BATCH, _MIDDLES_A_BATCH, _AHEAD = 256, 2048, 12
_SLOTS = 1 << 14


class Walks(NamedTuple):
    """Room for walking some bodies side by side. A middle is an entity that a body's first step reaches."""

    steps: np.ndarray
    """By body: its two steps."""
    spans: np.ndarray
    """By body and entity: the span of the pool that the second step reaches."""
    middles: np.ndarray
    """The span for each middle of the batch."""
    starts: np.ndarray
    """By source of the batch and body: its first row of `middles`."""
    marks: np.ndarray
    """A bit for each entity, so that they stay in the cache. All zero between sources."""
    totals: np.ndarray
    """By the low bits of an entity's number. All zero between sources."""
    met: np.ndarray
    """The entities or slots to clear."""


def new_walks(entities: int, bodies: int) -> Walks:
    return Walks(
        np.zeros((bodies, 2), np.int64),
        np.empty((bodies * entities, 2), np.int32),
        np.zeros((bodies * entities + _MIDDLES_A_BATCH + _AHEAD, 2), np.int64),
        np.zeros(bodies * _SOURCES_A_BATCH + 1, np.int64),
        np.zeros(entities // 64 + 1, np.int64),
        np.zeros(_SLOTS),
        np.empty(max(entities, _SLOTS) + 1, np.int32),
    )


@loop
def set_bodies(graph: Adjacency, steps: np.ndarray, walks: Walks) -> None:
    entities = len(graph.first_group) - 1
    for body in range(len(steps)):
        walks.steps[body, 0], walks.steps[body, 1] = steps[body, 0], steps[body, 1]
        for entity in range(entities):
            row = np.uint64(body * entities + entity)
            walks.spans[row, 0], walks.spans[row, 1] = reached(graph, entity, steps[body, 1])


@loop
def _next_batch(graph: Adjacency, sources: np.ndarray, walks: Walks) -> int:
    """Lists the middles of the first sources. Returns how many sources it took."""
    bodies, entities, middles = len(walks.steps), len(graph.first_group) - 1, walks.middles
    taken = used = 0
    while taken < min(len(sources), _SOURCES_A_BATCH) and used < _MIDDLES_A_BATCH:
        for body in range(bodies):
            low, high = reached(graph, wide(sources[taken]), walks.steps[body, 0])
            for middle in graph.pool[low:high]:
                middles[np.uint64(used), 0] = body * entities + middle
                used += 1
            walks.starts[taken * bodies + body + 1] = used
        taken += 1
    for row in range(np.uint64(used)):
        span = np.uint64(middles[row, 0])
        middles[row, 0], middles[row, 1] = walks.spans[span, 0], walks.spans[span, 1]
    return taken


@inlined
def _span(graph: Adjacency, walks: Walks, row: int) -> tuple[int, int]:
    later = np.uint64(row + _AHEAD)
    prefetch(graph.pool, walks.middles[later, 0])
    prefetch(graph.pool, walks.middles[later, 1] - 1)
    return walks.middles[np.uint64(row), 0], walks.middles[np.uint64(row), 1]


@inlined
def _is_marked(walks: Walks, entity: int) -> int:
    return wide(walks.marks[np.uint64(entity >> 6)] >> (entity & 63) & 1)


@inlined
def _mark(walks: Walks, entity: int) -> None:
    walks.marks[np.uint64(entity >> 6)] |= 1 << (entity & 63)


@inlined
def _unmark(walks: Walks, entities: np.ndarray) -> None:
    for entity in entities:
        walks.marks[np.uint64(entity >> 6)] = 0


@loop
def _least_pairs(graph: Adjacency, sources: np.ndarray, limit: int, walks: Walks) -> int:
    """A source has at least as many targets as any one of its middles."""
    done = pairs = 0
    while done < len(sources) and pairs <= limit:
        taken = _next_batch(graph, sources[done:], walks)
        for at in range(taken):
            most = 0
            for row in range(np.uint64(walks.starts[at]), np.uint64(walks.starts[at + 1])):
                most = max(most, walks.middles[row, 1] - walks.middles[row, 0])
            pairs += most
        done += taken
    return pairs


@loop
def _count_pairs(
    graph: Adjacency, sources: np.ndarray, head: int, limit: int, walks: Walks
) -> tuple[int, int]:
    done = support = pairs = 0
    while done < len(sources) and pairs <= limit:
        taken = _next_batch(graph, sources[done:], walks)
        for at in range(taken):
            found = 0
            for row in range(walks.starts[at], walks.starts[at + 1]):
                first, stop = _span(graph, walks, row)
                for link in range(np.uint64(first), np.uint64(stop)):
                    entity = graph.pool[link]
                    walks.met[np.uint64(found)] = entity
                    found += 1 - _is_marked(walks, entity)
                    _mark(walks, entity)
            low, high = reached(graph, wide(sources[done + at]), head)
            for entity in graph.pool[low:high]:
                support += _is_marked(walks, entity)
            _unmark(walks, walks.met[:found])
            pairs += found
        done += taken
    return support, pairs


@loop
def count_known(
    graph: Adjacency, block: int, blocks: int, heads: np.ndarray, steps: np.ndarray, limits: np.ndarray,
    walks: Walks, counts: np.ndarray,
) -> None:  # fmt: skip
    """As in `count_measures`, for bodies that lead the way that their head steps do."""
    for number in range(len(heads)):
        head, limit = wide(heads[number]), limits[number]
        sources = graph.pool[graph.step_start[head] + block : graph.step_start[head + 1] : blocks]
        if len(sources):
            set_bodies(graph, steps[number : number + 1], walks)
            can_pass_limit = limit < len(sources) * len(graph.first_group)
            least = _least_pairs(graph, sources, limit, walks) if can_pass_limit else 0
            if least > limit:
                counts[number, 1] = least
            else:
                counts[number, 0], counts[number, 1] = _count_pairs(graph, sources, head, limit, walks)


@loop
def bound_witnesses(
    graph: Adjacency, sources: np.ndarray, head: int, reflexive: bool, weights: np.ndarray, rivals: bool,
    walks: Walks, out: np.ndarray,
) -> None:  # fmt: skip
    """For each source, a bound on the weighted witnesses of any one new fact.

    Targets that share a slot are added up, which can only raise the bound. With `rivals`, the bound is 0 if
    every body that leads anywhere leads to the first stated value too, since nothing then has more backing.
    """
    done = 0
    while done < len(sources):
        taken = _next_batch(graph, sources[done:], walks)
        for at in range(taken):
            source = wide(sources[done + at])
            low, high = reached(graph, source, head)
            stated = graph.pool[low] if low < high else -1
            for entity in graph.pool[low:high]:
                _mark(walks, entity)
            used, most, has_rival = 0, 0.0, False
            for body in range(len(weights)):
                place, weight, walked, agrees = at * len(weights) + body, weights[body], False, False
                for row in range(walks.starts[place], walks.starts[place + 1]):
                    first, stop = _span(graph, walks, row)
                    for link in range(np.uint64(first), np.uint64(stop)):
                        entity = graph.pool[link]
                        walked, agrees = True, agrees | (entity == stated)
                        slot = np.uint64(entity & (_SLOTS - 1))
                        total = walks.totals[slot]
                        walks.met[np.uint64(used)] = slot
                        is_new = (1 - _is_marked(walks, entity)) & (reflexive | (entity != source))
                        used += is_new & (total == 0)
                        walks.totals[slot] = total + weight * is_new
                has_rival |= walked and not agrees
            for own in walks.met[:used]:
                most = max(most, walks.totals[np.uint64(own)])
                walks.totals[np.uint64(own)] = 0
            _unmark(walks, graph.pool[low:high])
            out[done + at] = most if has_rival or not rivals else 0
        done += taken
