"""Finds the bodies that join the two ends of a fact, and so close a cycle with it.

A chain of steps is one number, with a digit for each step. Each fact is closed from its end with more links,
and a walk from there asks a hub only about the entities next to the other ends. So no cycle of up to four
facts costs the square of a hub's degree.
"""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Neighbours
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import lower_bound

KEY, LAST_PAIR, SUPPORT, INSTANCES = range(4)
TALLY_FULL, ARRIVALS_FULL = 0, -1
"""What a count returns in place of the room that is left in the tally."""
_CHAIN, _ENTITY, _WALKS, _NEXT, _SLOT, _REVERSED = range(6)
_WANTED, _UNWANTED = -1, -2
_LINKS_A_SEARCH = 8
"""About how many links can be scanned in the time of one binary search."""


class Arrivals(NamedTuple):
    """The chains that lead from one source to each entity, with their numbers of walks."""

    rows: np.ndarray
    slots: np.ndarray
    """A hash table of rows by chain and entity, holding a row's number plus one."""
    first: np.ndarray
    """By entity: the start of its list of rows, `_WANTED` while that is empty, and else `_UNWANTED`."""
    entities: np.ndarray
    """The wanted entities: those from which one more step reaches a fact's other end."""


def new_arrivals(entities: int, capacity: int) -> Arrivals:
    rows, index = np.empty((capacity, 6), np.int64), np.zeros(2 * capacity, np.int32)
    return Arrivals(rows, index, np.full(entities, _UNWANTED, np.int32), np.empty(entities, np.int32))


def new_tally(capacity: int) -> np.ndarray:
    """A hash table by chain and head. A row with no support is free."""
    return np.zeros((capacity, 4), np.int64)


@inlined
def _hashed(key: int, size: int) -> int:
    mixed = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    return wide(mixed >> np.uint64(32)) & (size - 1)


@inlined
def add_walks(tally: np.ndarray, key: int, pair: int, walks: int) -> int:
    """Add walks between one pair of entities, and return 1 if the key is new."""
    slot = np.uint64(_hashed(key, len(tally)))
    while tally[slot, KEY] != key and tally[slot, SUPPORT]:
        slot = np.uint64((wide(slot) + 1) & (len(tally) - 1))
    new = tally[slot, SUPPORT] == 0
    tally[slot, SUPPORT] += new | (tally[slot, LAST_PAIR] != pair)
    tally[slot, KEY], tally[slot, LAST_PAIR] = key, pair
    tally[slot, INSTANCES] += walks
    return 1 if new else 0


@inlined
def pair_end(around: Neighbours, link: int, stop: int) -> int:
    """One past the last link that ends where `link` does."""
    after = link + 1
    while after < stop and around.end[after] == around.end[link]:
        after += 1
    return after


@inlined
def heads_of(
    around: Neighbours, low: int, high: int, is_head: np.ndarray, turn: int, heads: np.ndarray
) -> int:
    """Lists the head steps along the links of one pair; with a `turn` of 1, those against them."""
    count = 0
    for link in range(low, high):
        if is_head[around.step[link] ^ turn]:
            heads[count] = around.step[link] ^ turn
            count += 1
    return count


@inlined
def directions(around: Neighbours, source: int, target: int) -> int:
    """In how many directions the facts of this pair are the source's to close."""
    more = around.start[source + 1] - around.start[source] - (around.start[target + 1] - around.start[target])
    return 2 * (2 * more + (source > target) > 0) + (source == target)


@inlined
def _want_neighbours(around: Neighbours, target: int, arrivals: Arrivals, wanted: int) -> int:
    for entity in around.end[around.start[target] : around.start[target + 1]]:
        if arrivals.first[entity] == _UNWANTED:
            arrivals.first[entity], arrivals.entities[wanted] = _WANTED, entity
            wanted += 1
    return wanted


@inlined
def _arrive(arrivals: Arrivals, row: int, steps: int, power: int, step: int, entity: int, used: int) -> int:
    """Extends a row's chain by a step. Returns how many rows are now in use."""
    rows, index, chain = arrivals.rows, arrivals.slots, arrivals.rows[row, _CHAIN] * steps + step
    slot = _hashed(chain * len(arrivals.first) + entity, len(index))
    while index[slot] and (
        rows[index[slot] - 1, _CHAIN] != chain or rows[index[slot] - 1, _ENTITY] != entity
    ):
        slot = (slot + 1) & (len(index) - 1)
    if index[slot] == 0:
        rows[used, _CHAIN], rows[used, _ENTITY], rows[used, _WALKS], rows[used, _SLOT] = (
            chain,
            entity,
            0,
            slot,
        )
        rows[used, _REVERSED] = rows[row, _REVERSED] + (step ^ 1) * power
        used += 1
        index[slot] = used
    rows[index[slot] - 1, _WALKS] += rows[row, _WALKS]
    return used


@loop
def _walk(around: Neighbours, steps: int, source: int, length: int, arrivals: Arrivals, wanted: int) -> bool:
    """Grow all chains from `source` level by level, and list those that end at each wanted entity.

    Returns whether the rows sufficed.
    """
    rows = arrivals.rows
    rows[0, _CHAIN], rows[0, _REVERSED], rows[0, _ENTITY], rows[0, _WALKS] = 0, 0, source, 1
    low, high, power = wide(0), wide(1), wide(1)
    for level in range(length):
        used, is_last = high, level == length - 1
        for row in range(low, high):
            start, stop = wide(around.start[rows[row, _ENTITY]]), wide(around.start[rows[row, _ENTITY] + 1])
            is_hub = is_last and stop - start > _LINKS_A_SEARCH * wanted
            for visit in range(wanted if is_hub else 1):
                first, after = start, stop
                if is_hub:
                    first = lower_bound(around.end, start, stop, wide(arrivals.entities[visit]))
                    is_linked = first < stop and around.end[first] == arrivals.entities[visit]
                    after = pair_end(around, first, stop) if is_linked else first
                for link in range(first, after):
                    if not is_last or arrivals.first[around.end[link]] == _WANTED:
                        used = _arrive(arrivals, row, steps, power, around.step[link], around.end[link], used)
                        if used == len(rows):
                            return False
        low, high, power = high, used, power * steps
        for row in range(low, high):
            arrivals.slots[rows[row, _SLOT]] = 0
    for row in range(low, high):
        if arrivals.first[rows[row, _ENTITY]] != _UNWANTED:
            rows[row, _NEXT] = arrivals.first[rows[row, _ENTITY]]
            arrivals.first[rows[row, _ENTITY]] = row
    return True


@inlined
def _close(
    around: Neighbours, steps: int, length: int, target: int, turn: int, heads: np.ndarray, pair: int,
    arrivals: Arrivals, tally: np.ndarray, room: int,
) -> int:  # fmt: skip
    """Count the chains that one more step takes to `target`, or with a `turn` their reverses.

    Returns the room left in the tally.
    """
    rows, power = arrivals.rows, steps ** (length - 1)
    for link in range(around.start[target], around.start[target + 1]):
        row, back = wide(arrivals.first[around.end[link]]), around.step[link]
        while row >= 0:
            chain = back * power + rows[row, _REVERSED] if turn else rows[row, _CHAIN] * steps + (back ^ 1)
            for head in heads:
                room -= add_walks(tally, chain * steps + head, 2 * pair + turn, rows[row, _WALKS])
                if room == 0:
                    return 0
            row = rows[row, _NEXT]
    return room


@loop
def count_chains(
    around: Neighbours, block: int, blocks: int, is_head: np.ndarray, length: int,
    heads: np.ndarray, arrivals: Arrivals, tally: np.ndarray, room: int,
) -> int:  # fmt: skip
    """For each chain of `length` steps and head step: the facts that it closes on, and its closed walks."""
    steps = len(is_head)
    for source in range(block, len(around.start) - 1, blocks):
        stop, wanted = wide(around.start[source + 1]), wide(0)
        for has_walked in (False, True):
            link = wide(around.start[source])
            while link < stop:
                after, target = pair_end(around, link, stop), wide(around.end[link])
                for turn in range(directions(around, source, target)):
                    count = heads_of(around, link, after, is_head, turn, heads)
                    if count and has_walked:
                        room = _close(
                            around, steps, length, target, turn, heads[:count], link, arrivals, tally, room
                        )
                        if room == 0:
                            return TALLY_FULL
                    elif count:
                        wanted = _want_neighbours(around, target, arrivals, wanted)
                link = after
            if has_walked or not wanted:
                break
            if not _walk(around, steps, source, length - 1, arrivals, wanted):
                return ARRIVALS_FULL
        for entity in arrivals.entities[:wanted]:
            arrivals.first[entity] = _UNWANTED
    return room


@loop
def count_parallels(
    around: Neighbours, block: int, blocks: int, is_head: np.ndarray, heads: np.ndarray,
    tally: np.ndarray, room: int,
) -> int:  # fmt: skip
    """The same for each two steps that both lead from a fact's source to its target."""
    steps = len(is_head)
    for source in range(block, len(around.start) - 1, blocks):
        link, stop = wide(around.start[source]), around.start[source + 1]
        while link < stop:
            after = pair_end(around, link, stop)
            for head in heads[: heads_of(around, link, after, is_head, wide(0), heads)]:
                for one in range(link, after):
                    for other in range(one + 1, after):
                        both = around.step[one] * steps + around.step[other]
                        room -= add_walks(tally, both * steps + head, link, 1)
                        if room == 0:
                            return TALLY_FULL
            link = after
    return room
