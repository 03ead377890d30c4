"""Compiled top-k selection in each sparse row of float32 values.

`top_k_of_rows` orders what it keeps, and is about 15 times as fast as NumPy's sort. `unordered_top_k` stays
beside it because, for a hundred or more entries a row, it is about four times as fast again.
"""

import numpy as np

from hinflow.analyses.sparse.rows import Rows
from hinflow.base.runtime.jit import kernel
from hinflow.base.runtime.threads import in_threads

BUCKETS = 1 << 13
"""The length of `mark_largest`'s tally."""

_SHIFT = np.uint32(19)
_ENTRIES_AT_ONCE = 1 << 20


def heaviest_first(rows: Rows, lots: np.ndarray, limit: int, merits: np.ndarray | None = None) -> Rows:
    """At most `limit` entries of each row, by falling value or `merits`. Ties go by their columns' `lots`."""
    starts = np.zeros_like(rows.starts)
    np.cumsum(np.minimum(np.diff(rows.starts), limit), out=starts[1:])
    ordered = Rows(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1], rows.values.dtype))
    edges = np.searchsorted(rows.starts, np.arange(0, rows.starts[-1], _ENTRIES_AT_ONCE)).tolist()

    def order(span: tuple[int, int]) -> None:
        first, last = span
        low, high = rows.starts[first], rows.starts[last]
        columns, values = rows.columns[low:high], rows.values[low:high]
        keys = values if merits is None else merits[low:high]
        _, kept = top_k_of_rows(rows.starts[first : last + 1] - low, keys, lots[columns], limit)
        into = slice(starts[first], starts[last])
        ordered.columns[into], ordered.values[into] = columns[kept], values[kept]

    list(in_threads(order, zip(edges, [*edges[1:], len(starts) - 1], strict=False)))
    return ordered


def top_k_of_rows(
    starts: np.ndarray, values: np.ndarray, lots: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the positions of each row's `limit` largest values, the largest first."""
    bits = values.astype(np.float32, copy=False).view(np.uint32)
    falling = np.where(bits >> 31, bits, ~bits & 0x7FFFFFFF)
    return _least_keys(starts, falling.astype(np.uint64) << np.uint64(32) | lots, limit)


@kernel
def _least_keys(starts: np.ndarray, keys: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    new_starts, kept = np.zeros_like(starts), np.empty(len(keys), np.int64)
    for row in range(len(starts) - 1):
        low, high, base = starts[row], starts[row + 1], new_starts[row]
        size = min(high - low, limit)
        new_starts[row + 1] = base + size
        if size > 64:
            own = keys[low:high]
            # Every eighth key gives a bound that a little more than `size` of them are within.
            near = np.arange(len(own))
            if len(own) > 3 * size:
                within = np.flatnonzero(own <= np.sort(own[::8])[size // 6])
                near = within if len(within) >= size else near
            order = near[np.argsort(own[near], kind="mergesort")]
            for place in range(size):
                kept[base + place] = low + order[place]
            continue
        for at in range(low, high):
            place = min(at - low, size)
            while place and keys[kept[base + place - 1]] > keys[at]:
                if place < size:
                    kept[base + place] = kept[base + place - 1]
                place -= 1
            if place < size:
                kept[base + place] = at
    return new_starts, kept[: new_starts[-1]]


@kernel
def unordered_top_k(starts: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the positions of each row's `count` largest entries."""
    kept, new_starts = np.empty(min(len(values), count * len(starts)) + 1, np.int64), np.zeros_like(starts)
    tally = np.zeros(BUCKETS, np.int32)
    for row in range(len(starts) - 1):
        used = new_starts[row]
        found = mark_largest(values[starts[row] : starts[row + 1]], count, tally, kept[used:])
        kept[used : used + found] += starts[row]
        new_starts[row + 1] = used + found
    return new_starts, kept[: new_starts[-1]]


@kernel
def mark_largest(values: np.ndarray, count: int, tally: np.ndarray, out: np.ndarray) -> int:
    """Writes the positions of the `count` largest values, in rising order. Of equals the first win.

    Floats that are not negative are in the order of their bits, so tallies of the leading bits find the
    least value to keep, with no comparison to mispredict. `tally` is scratch zeros.
    """
    bits, floor, equals = values.view(np.uint32), np.uint32(0), count
    if len(values) > count:
        highest = np.uint32(0)
        for each in bits:
            tally[each >> _SHIFT] += 1
            highest = max(highest, each >> _SHIFT)
        bucket = np.int64(highest)
        while tally[bucket] < equals:
            equals -= tally[bucket]
            bucket -= 1
        border, size = np.empty(tally[bucket] + 1, np.uint32), 0
        for each in bits:
            border[size] = each
            size += each >> _SHIFT == bucket
            tally[each >> _SHIFT] = 0
        border = border[:size]
        floor = border[0] if border.min() == border.max() else np.sort(border)[size - equals]
        equals -= (border > floor).sum()
    found = 0
    for position, each in enumerate(bits):
        if each == floor and equals > 0:
            equals -= 1
            out[found] = position
            found += 1
        else:
            out[found] = position
            found += each > floor
    return found
