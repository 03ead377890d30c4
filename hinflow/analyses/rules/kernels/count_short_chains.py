"""Cycles of two and of three facts, which need no table of walks. `count_bodies` has the longer ones."""

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Neighbours
from hinflow.analyses.rules.kernels import loop, wide
from hinflow.analyses.rules.kernels.count_bodies import TALLY_FULL, add_walks, directions, heads_of, pair_end
from hinflow.base.runtime.prefetch import prefetch

FILTER_SIZE = 1 << 15
_AHEAD = 6


@loop
def count_short_chains(
    around: Neighbours, block: int, blocks: int, is_head: np.ndarray, length: int, heads: np.ndarray,
    first: np.ndarray, near: np.ndarray, tally: np.ndarray, room: int,
) -> int:  # fmt: skip
    """As `count_chains`, for one step or two.

    `first`, negative before and after, marks the source's first link to each entity. `near`, zero before and
    after, does so by the low bits of its number, and is small enough to stay in the cache.
    """
    steps = len(is_head)
    for source in range(block, len(around.start) - 1, blocks):
        start, stop = wide(around.start[source]), wide(around.start[source + 1])
        for link in range(stop - 1, start - 1, -1):
            prefetch(around.start, around.end[link])
            if length == 2:
                first[around.end[link]], near[around.end[link] & (FILTER_SIZE - 1)] = link, 1
        for link in range(start, min(start + _AHEAD, stop) if length == 2 else start):
            prefetch(around.end, around.start[around.end[link]])
        link = start
        while link < stop:
            if length == 2 and link + _AHEAD < stop:
                prefetch(around.end, around.start[around.end[link + _AHEAD]])
            after, target = pair_end(around, link, stop), wide(around.end[link])
            for turn in range(directions(around, source, target)):
                count = heads_of(around, link, after, is_head, turn, heads)
                for own in range(link, after if length == 1 else link):
                    for head in heads[:count]:
                        room -= add_walks(tally, (around.step[own] ^ turn) * steps + head, 2 * link + turn, 1)
                        if room == 0:
                            return TALLY_FULL
                if length == 1 or not count:
                    continue
                for last in range(np.uint64(around.start[target]), np.uint64(around.start[target + 1])):
                    middle = around.end[last]
                    own = wide(first[middle]) if near[np.uint64(middle & (FILTER_SIZE - 1))] else wide(-1)
                    while 0 <= own < stop and around.end[own] == middle:
                        out, back = wide(around.step[own]), wide(around.step[last])
                        chain = back * steps + (out ^ 1) if turn else out * steps + (back ^ 1)
                        for head in heads[:count]:
                            room -= add_walks(tally, chain * steps + head, 2 * link + turn, 1)
                            if room == 0:
                                return TALLY_FULL
                        own += 1
            link = after
        for link in range(start, stop if length == 2 else start):
            first[around.end[link]], near[around.end[link] & (FILTER_SIZE - 1)] = -2, 0
    return room
