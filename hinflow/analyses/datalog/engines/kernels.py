"""Compiled searches over a graph in compressed rows. Each key starts from seeds of its own."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hinflow.analyses.sparse.rows import Rows
from hinflow.base.runtime.jit import kernel

LANES = 64


class Searches(NamedTuple):
    """The nodes from `low` up to `high` are answers, except `own[key]` for that key."""

    graph: Rows
    seeds: Rows
    """By key."""
    low: int
    high: int
    own: np.ndarray


class Scratch(NamedTuple):
    """Two words and two list entries for each node. The words are 0 between searches."""

    masks: np.ndarray
    lists: np.ndarray


def new_scratch(searches: Searches) -> Scratch:
    size = len(searches.graph.starts)
    return Scratch(np.zeros((2, size), np.uint64), np.empty((2, size), np.int32))


@kernel
def sort_rows(rows: np.ndarray, starts: np.ndarray, order: np.ndarray) -> None:
    """A counting sort. `starts` comes zeroed, with two entries more than there are rows."""
    for row in rows:
        starts[row + 2] += 1
    for row in range(2, len(starts)):
        starts[row] += starts[row - 1]
    for position, row in enumerate(rows):
        order[starts[row + 1]] = position
        starts[row + 1] += 1


@kernel
def _spread(searches: Searches, first: int, last: int, scratch: Scratch) -> int:
    """Searches from up to 64 keys at once, one bit each, so that they share the edges that they cross.

    Returns how many nodes it reached. `lists[0]` then holds them, and `masks[0]` the keys that accept each.
    """
    (graph, seeds, low, high, own), (masks, lists) = searches, scratch
    reached, pending, touched, queue = masks[0], masks[1], lists[0], lists[1]
    count = 0
    for key in range(first, last):
        for node in seeds.columns[seeds.starts[key] : seeds.starts[key + 1]]:
            if not reached[node]:
                touched[count] = queue[count] = node
                count += 1
            reached[node] |= np.uint64(1) << np.uint64(key - first)
            pending[node] = reached[node]
    head, tail = 0, count
    while head != tail:
        node = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        arriving, pending[node] = pending[node], 0
        for edge in range(graph.starts[node], graph.starts[node + 1]):
            target = graph.columns[edge]
            fresh = arriving & ~reached[target]
            if fresh:
                if not reached[target]:
                    touched[count] = target
                    count += 1
                if not pending[target]:
                    queue[tail] = target
                    tail = tail + 1 if tail + 1 < len(queue) else 0
                reached[target] |= fresh
                pending[target] |= fresh
    for node in touched[:count]:
        if not low <= node < high:
            reached[node] = 0
    for key in range(first, last):
        if own[key] >= 0:
            reached[own[key]] &= ~(np.uint64(1) << np.uint64(key - first))
    return count


@kernel
def count_reached(searches: Searches, first: int, last: int, scratch: Scratch, counts: np.ndarray) -> None:
    """Adds to `counts[key]` the number of answers of each key from `first` up to `last`."""
    masks, lists = scratch
    for base in range(first, last, LANES):
        end = min(base + LANES, last)
        # Bit-sliced counters: bit `lane` of planes[p] is bit p of that lane's count.
        planes = np.zeros(32, np.uint64)
        for node in lists[0][: _spread(searches, base, end, scratch)]:
            carry, masks[0, node], plane = masks[0, node], 0, 0
            while carry:
                planes[plane], carry = planes[plane] ^ carry, planes[plane] & carry
                plane += 1
        for key in range(base, end):
            for plane in range(32):
                counts[key] += np.int64((planes[plane] >> np.uint64(key - base)) & np.uint64(1)) << plane


@kernel
def list_reached(
    searches: Searches, first: int, last: int, scratch: Scratch, places: np.ndarray, found: np.ndarray
) -> None:
    """Writes each key's answers to `found`, from `places[key - first]` on."""
    masks, lists = scratch
    for base in range(first, last, LANES):
        for node in lists[0][: _spread(searches, base, min(base + LANES, last), scratch)]:
            keys, masks[0, node] = masks[0, node], 0
            while keys:
                slot = base - first + np.int64(trailing_zeros(keys))
                found[places[slot]] = node
                places[slot] += 1
                keys &= keys - np.uint64(1)


@kernel
def list_distances(
    searches: Searches,
    lengths: np.ndarray,
    seed_lengths: np.ndarray,
    first: int,
    last: int,
    max_edges: int,
    found: np.ndarray,
    distances: np.ndarray,
) -> bool:
    """Bellman-Ford with a queue, which for equal lengths is a breadth-first search.

    False if a best way needs more than `max_edges` edges, as it does on a cycle of negative length.
    """
    graph, seeds, low, high, _ = searches
    size = len(graph.starts)
    best, edges, queued = np.empty(size, lengths.dtype), np.zeros(size, np.int32), np.zeros(size, np.bool_)
    touched, queue, written = np.empty(size, np.int32), np.empty(size, np.int32), 0
    for key in range(first, last):
        count = 0
        for seed in range(seeds.starts[key], seeds.starts[key + 1]):
            node = seeds.columns[seed]
            if not edges[node]:
                best[node], edges[node], queued[node] = seed_lengths[seed], 1, True
                touched[count] = queue[count] = node
                count += 1
            best[node] = min(best[node], seed_lengths[seed])
        head, tail = 0, count
        while head != tail:
            node = queue[head]
            head, queued[node] = head + 1 if head + 1 < size else 0, False
            if edges[node] > max_edges:
                return False
            for edge in range(graph.starts[node], graph.starts[node + 1]):
                target, distance = graph.columns[edge], best[node] + lengths[edge]
                if not edges[target]:
                    touched[count] = target
                    count += 1
                elif not distance < best[target]:
                    continue
                best[target], edges[target] = distance, edges[node] + 1
                if not queued[target]:
                    queue[tail], queued[target] = target, True
                    tail = tail + 1 if tail + 1 < size else 0
        for node in touched[:count]:
            edges[node] = 0
            if low <= node < high:
                found[written], distances[written] = node, best[node]
                written += 1
    return True
