"""Grouping and pairing, for whole arrays at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import count

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import keeping
from hinflow.analyses.sparse.rows import Rows, row_numbers, run_starts
from hinflow.base.runtime.jit import kernel


def numbered(values: Iterable[Hashable]) -> np.ndarray:
    """Equal values get one number, in the order in which they first come."""
    numbers: dict[Hashable, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, values), np.int64)


def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for two, which sorts as they do."""
    return first.astype(np.int64) << 32 | second


def unpaired(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return pairs >> 32, pairs & 0xFFFFFFFF


def distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique`, which is many times slower since it hashes."""
    values = np.sort(values)
    return values[run_starts(values)]


def stable_order(keys: np.ndarray) -> np.ndarray:
    """A stable `np.argsort` of numbers from -1. Sorting them with their places attached is far quicker."""
    high, low = unpaired(keys.astype(np.int64, copy=False))
    high *= low.max(initial=0) + 1
    high += low
    bits = len(keys).bit_length()
    if int(high.max(initial=0)).bit_length() + bits > 63:
        order = stable_order(low)
        return order[stable_order(keys[order] >> 32)]
    high <<= bits
    high |= np.arange(len(keys))
    high.sort()
    high &= (1 << bits) - 1
    return high


def tally(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `np.unique`, for numbers from -1: the first place of each value, each key's rank, and the counts."""
    order = stable_order(keys)
    starts = run_starts(keys[order])
    counts, ranks = np.diff(starts, append=len(keys)), np.empty_like(order)
    ranks[order] = np.repeat(np.arange(len(starts)), counts)
    return order[starts], ranks, counts


def first_alike(keys: np.ndarray) -> np.ndarray:
    """For each key, which is a number from -1, the place where it first comes."""
    first, ranks, _ = tally(keys)
    return first[ranks]


def varies(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each key, which is a number from 0, whether it comes with several values."""
    some = np.zeros(keys.max(initial=0) + 1, values.dtype)
    some[keys] = values
    return np.bincount(keys, values != some[keys])[keys] > 0


def neighbours(keys: np.ndarray, items: np.ndarray, reach: int = 1) -> np.ndarray:
    """2 × n: each item with the next `reach` of those that have its key."""
    order = stable_order(keys)
    keys, items = keys[order], items[order]
    steps = range(1, reach + 1)
    return np.hstack([items[np.flatnonzero(keys[:-n] == keys[n:]) + np.array([[0], [n]])] for n in steps])


def incidence(rows: np.ndarray, columns: np.ndarray, height: int, width: int = 0) -> csr_array:
    """1 at each of these places."""
    rows, columns = unpaired(distinct(paired(rows, columns)))
    ends = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=height))]).astype(np.int32)
    shape = (height, width or int(columns.max(initial=0)) + 1)
    return csr_array((np.ones(len(rows), np.float32), columns.astype(np.int32), ends), shape)


def narrowed(matrix: csr_array) -> tuple[csr_array, np.ndarray]:
    """Without its empty columns, since the time of a product grows with their number; and the others."""
    is_used = np.zeros(matrix.shape[1], bool)
    is_used[matrix.indices] = True
    used, places = np.flatnonzero(is_used), np.empty(matrix.shape[1], np.int32)
    places[used] = np.arange(len(used))
    return csr_array((matrix.data, places[matrix.indices], matrix.indptr), (matrix.shape[0], len(used))), used


def heaviest(matrix: csr_array, most: int) -> csr_array:
    """With at most so many entries in a row. The lowest column wins among equals."""
    matrix = keeping(matrix, _are_heaviest(Rows.as_float32(matrix), most))
    matrix.sort_indices()
    return matrix


@kernel
def _are_heaviest(rows: Rows, most: int) -> np.ndarray:
    kept, best = np.ones(len(rows.columns), np.bool_), np.empty(most, np.int64)
    # The bits of positive floats sort as the floats do.
    bits = rows.values.view(np.int32)
    for row in range(len(rows.starts) - 1):
        if rows.starts[row + 1] - rows.starts[row] <= most:
            continue
        best[:] = -(1 << 32)
        for at in range(rows.starts[row], rows.starts[row + 1]):
            key, place = (np.int64(bits[at]) << 32) - rows.columns[at], most - 1
            if key > best[place]:
                while place and key > best[place - 1]:
                    best[place] = best[place - 1]
                    place -= 1
                best[place] = key
        for at in range(rows.starts[row], rows.starts[row + 1]):
            kept[at] = (np.int64(bits[at]) << 32) - rows.columns[at] >= best[-1]
    return kept


def shared(
    left: csr_array, right: csr_array, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each i and column at which `left[first[i]]` and `right[second[i]]` have entries, and the two values.

    The time depends on the length of the first row, and hardly on that of the second.
    """
    own = left[first]
    pair = row_numbers(own.indptr)
    right.sum_duplicates()
    others = right[second.astype(np.int32)[pair], own.indices] if own.nnz else own.data
    found = np.flatnonzero(others)
    return pair[found], own.indices[found], own.data[found], others[found]
