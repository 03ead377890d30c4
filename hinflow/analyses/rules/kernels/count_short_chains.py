"""Cycles of two and of three facts, which need no table of walks. `count_bodies` has the longer ones.

No processor can predict which links close a cycle, so the loops that pick them out have no branch. They
write every link to a list, and move on in the list only if it counts.
"""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Neighbours
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.count_bodies import TALLY_FULL, add_walks, directions, heads_of, pair_end
from hinflow.base.runtime.prefetch import prefetch

_AHEAD, _LINKS_A_CACHE_LINE = 6, 16


class Near(NamedTuple):
    """The neighbours of one source."""

    marks: np.ndarray
    """A bit for each entity, so that they stay in the cache. All zero between sources."""
    first: np.ndarray
    """By marked entity: the source's first link to it."""
    pairs: np.ndarray
    """The first links of the pairs that are the source's to close."""
    shared: np.ndarray
    """One target's links to marked entities."""


def new_near(entities: int, links: int) -> Near:
    """For entities with fewer links than this."""
    return Near(
        np.zeros(entities // 64 + 1, np.int64), np.empty(entities, np.int32), *np.empty((2, links), np.int32)
    )


@inlined
def _list_pairs(around: Neighbours, source: int, near: Near) -> int:
    pairs, before = 0, -1
    for link in range(np.uint64(around.start[source]), np.uint64(around.start[source + 1])):
        target, near.pairs[np.uint64(pairs)] = wide(around.end[link]), link
        pairs += (target != before) & (directions(around, source, target) > 0)
        before = target
    return pairs


@inlined
def _list_shared(around: Neighbours, target: int, near: Near) -> int:
    found = 0
    for link in range(np.uint64(around.start[target]), np.uint64(around.start[target + 1])):
        middle, near.shared[np.uint64(found)] = around.end[link], link
        found += near.marks[np.uint64(middle >> 6)] >> (middle & 63) & 1
    return found


@inlined
def _load_target(around: Neighbours, link: int) -> None:
    start = around.start[np.uint64(around.end[np.uint64(link)])]
    for place in (wide(start), start + _LINKS_A_CACHE_LINE):
        prefetch(around.end, place)
        prefetch(around.step, place)


@inlined
def _close_triangles(
    around: Neighbours, steps: int, stop: int, found: int, turn: int, head: int, pair: int, near: Near,
    tally: np.ndarray, room: int,
) -> int:  # fmt: skip
    for last in near.shared[:found]:
        middle, back = around.end[np.uint64(last)], wide(around.step[np.uint64(last)])
        own = wide(near.first[np.uint64(middle)])
        while own < stop and around.end[np.uint64(own)] == middle:
            out = wide(around.step[np.uint64(own)])
            chain = back * steps + (out ^ 1) if turn else out * steps + (back ^ 1)
            room -= add_walks(tally, chain * steps + head, pair, 1)
            if room == 0:
                return TALLY_FULL
            own += 1
    return room


@loop
def count_short_chains(
    around: Neighbours, block: int, blocks: int, is_head: np.ndarray, length: int, heads: np.ndarray,
    near: Near, tally: np.ndarray, room: int,
) -> int:  # fmt: skip
    """As `count_chains`, for one step or two."""
    steps = len(is_head)
    for source in range(block, len(around.start) - 1, blocks):
        start, stop = wide(around.start[source]), wide(around.start[source + 1])
        pairs = _list_pairs(around, source, near)
        needs_marks = length == 2 and pairs > 0
        for link in near.pairs[: min(pairs, _AHEAD) * needs_marks]:
            _load_target(around, link)
        for link in range(stop - 1, start - 1 if needs_marks else stop, -1):
            end = around.end[np.uint64(link)]
            near.first[np.uint64(end)] = link
            near.marks[np.uint64(end >> 6)] |= 1 << (end & 63)
        for at in range(pairs):
            link, found = wide(near.pairs[at]), -1
            after, target = pair_end(around, link, stop), wide(around.end[link])
            if length == 2:
                _load_target(around, near.pairs[min(at + _AHEAD, pairs - 1)])
            for turn in range(1 if source == target else 2):
                pair = 2 * link + turn
                for head in heads[: heads_of(around, link, after, is_head, turn, heads)]:
                    if length == 2:
                        found = _list_shared(around, target, near) if found < 0 else found
                        room = _close_triangles(
                            around, steps, stop, found, turn, head, pair, near, tally, room
                        )
                    for own in range(link, after if length == 1 else link):
                        if room:
                            room -= add_walks(tally, (around.step[own] ^ turn) * steps + head, pair, 1)
                    if room == 0:
                        return TALLY_FULL
        for end in around.end[start : stop if needs_marks else start]:
            near.marks[np.uint64(end >> 6)] = 0
    return room
