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
        _, kept = _least_keys(rows.starts[first : last + 1] - low, _falling(keys), lots, columns, limit)
        into = slice(starts[first], starts[last])
        ordered.columns[into], ordered.values[into] = columns[kept], values[kept]

    list(in_threads(order, zip(edges, [*edges[1:], len(starts) - 1], strict=False)))
    return ordered


def top_k_of_rows(
    starts: np.ndarray, values: np.ndarray, lots: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the positions of each row's `limit` largest values, the largest first."""
    return _least_keys(starts, _falling(values), lots, np.empty(0, np.int32), limit)


def _falling(values: np.ndarray) -> np.ndarray:
    """Unsigned numbers in the opposite order."""
    bits = values.astype(np.float32, copy=False).view(np.int32)
    return (bits ^ (~(bits >> 31) & 0x7FFFFFFF)).view(np.uint32)


@kernel
def _least_keys(
    starts: np.ndarray, leading: np.ndarray, lots: np.ndarray, columns: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray]:
    """A key is an entry's `leading` part, and then its lot: that of its column, if there are `columns`."""
    new_starts, kept = np.zeros_like(starts), np.empty(len(leading), np.int64)
    keys = np.empty(len(leading), np.uint64)
    for row in range(len(starts) - 1):
        low, high, base = starts[row], starts[row + 1], new_starts[row]
        size, bound, near = min(high - low, limit), np.uint32(2**32 - 1), 0
        new_starts[row + 1] = base + size
        if high - low > max(2 * size, BUCKETS // 4):
            tally = np.zeros(BUCKETS, np.int32)
            for each in leading[low:high]:
                tally[each >> _SHIFT] += 1
            bound = np.uint32((np.searchsorted(np.cumsum(tally), size) + 1 << _SHIFT) - 1)
        own = kept[base:]
        for at in range(low, high):
            own[near] = at
            near += leading[at] <= bound
        for place, at in enumerate(own[:near]):
            keys[place] = np.uint64(leading[at]) << np.uint64(32) | lots[columns[at] if len(columns) else at]
        if size > 64:
            own[:size] = own[np.argsort(keys[:near], kind="mergesort")[:size]]
            continue
        for place in range(near):
            key, at, to = keys[place], own[place], min(place, size)
            while to and keys[to - 1] > key:
                keys[to], own[to], to = keys[to - 1], own[to - 1], to - 1
            keys[to], own[to] = key, at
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
