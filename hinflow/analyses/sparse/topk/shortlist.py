"""The compiled pieces that both kernels use: array layouts, a heap, and the choice of a row's best."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hinflow.analyses.sparse.topk.selection import Selection
from hinflow.base.runtime.jit import kernel

signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Casts inside a kernel. numba would compile a function again for a literal 0 or an unsigned value."""


def loop(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so counts no references, which would cost more than its sums."""
    return kernel(function, _nrt=False, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)


class Classes(NamedTuple):
    """Sets of columns that score alike. Class c is `members[starts[c]:starts[c + 1]]`, in rising order."""

    starts: np.ndarray
    members: np.ndarray


class Shortlist(NamedTuple):
    """One row's candidates, and the heaps that choose among them."""

    scores: np.ndarray
    classes: np.ndarray
    heap: np.ndarray
    labels: np.ndarray


def new_shortlist(width: int) -> Shortlist:
    size = width + 1
    return Shortlist(np.empty(size), np.empty(size, np.uint32), np.empty(size), np.empty(size, np.uint32))


@loop
def keep_largest(heap: np.ndarray, size: int, capacity: int, key: float) -> int:
    """Offer a key to a min-heap of the `capacity` largest so far. Returns the new size."""
    if size < capacity:
        at = size
        while at > 0 and heap[(at - 1) >> 1] > key:
            heap[at] = heap[(at - 1) >> 1]
            at = (at - 1) >> 1
        heap[at] = key
        return size + 1
    if key > heap[0]:
        at = 0
        while 2 * at + 1 < size:
            first = 2 * at + 1
            child = first + (heap[min(first + 1, size - 1)] < heap[first])
            if heap[child] >= key:
                break
            heap[at] = heap[child]
            at = child
        heap[at] = key
    return size


@loop
def offer(
    shortlist: Shortlist,
    found: int,
    size: int,
    floor: float,
    selection: Selection,
    candidate: int,
    members: int,
    score: float,
) -> tuple[int, int, float]:
    """List a class if it may still win. Returns the list's length, the heap's size and the score to beat."""
    if score < floor * (1 - selection.tolerance) or score == 0:
        return found, size, floor
    shortlist.scores[found], shortlist.classes[found] = score, candidate
    if selection.top < len(shortlist.heap) - 1:
        for _ in range(min(members, selection.top)):
            size = keep_largest(shortlist.heap, size, selection.top, score)
    return found + 1, size, max(floor, shortlist.heap[0]) if size == selection.top else floor


@loop
def _sort_falling(keys: np.ndarray, labels: np.ndarray, size: int) -> None:
    """Shell sort: in place, and plain insertion for the dozen entries that a row usually has."""
    gap = 1
    while 9 * gap < size:
        gap = gap * 9 // 4 + 2
    while True:
        for end in range(gap, size):
            key, label, at = keys[end], labels[end], end
            while at >= gap and keys[at - gap] < key:
                keys[at], labels[at] = keys[at - gap], labels[at - gap]
                at -= gap
            keys[at], labels[at] = key, label
        if gap == 1:
            return
        gap = max((gap - 1) * 4 // 9, 1)


@loop
def write_best(
    shortlist: Shortlist,
    found: int,
    floor: float,
    alike: Classes,
    selection: Selection,
    columns: np.ndarray,
    scores: np.ndarray,
    used: int,
) -> int:
    """Append the best candidates at `used`, as `rank_entries` orders them. Returns the new `used`.

    `floor` is the score of the last place. The shortlist is left holding its classes, best first.
    """
    listed, classes, heap, labels = shortlist
    starts, members = alike
    slack, kept = 1 - selection.tolerance, signed(0)
    for i in range(found):
        listed[kept], classes[kept] = listed[i], classes[i]
        kept += listed[i] >= floor * slack
    _sort_falling(listed, classes, kept)
    room, i = selection.top, 0
    while i < kept and room > 0:
        score, tied = listed[i], signed(0)
        while tied == 0 or (i < kept and listed[i] >= listed[i - 1] * slack):
            for member in range(starts[classes[i]], min(starts[classes[i] + 1], starts[classes[i]] + room)):
                tied = keep_largest(heap, tied, room, -float(members[member]))
            i += 1
        _sort_falling(heap, labels, tied)
        for place in range(tied):
            columns[used + place], scores[used + place] = -heap[place], score
        used, room = used + tied, room - tied
    return used
