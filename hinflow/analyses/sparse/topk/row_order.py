"""Orders the rows of a matrix so that equal ones are adjacent and like ones are near."""

import numpy as np

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.feature_clusters import CLUSTER_BITS
from hinflow.analyses.sparse.topk.shortlist import loop

_BAND_BITS, _FEATURE_BITS = 6, 39


def by_likeness(
    matrix: Rows,
    offsets: np.ndarray,
    popularity: np.ndarray,
    rows: np.ndarray,
    clusters: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows in that order, and a mask of the first in each run of equal ones. A run is in rising order.

    Rows are alike if they are about as large and have their highest values in the same columns.
    Rows whose highest values are in one of the columns' `clusters` stay together.
    """
    keys, leads = np.empty(len(rows), np.uint64), np.ones(len(rows), bool)
    bits = len(popularity).bit_length()
    by_popularity = np.zeros_like(popularity) if clusters is None else clusters[np.argsort(popularity)]
    codes = by_popularity << bits | np.argsort(np.argsort(by_popularity, kind="stable"))
    _sort_keys(matrix, offsets, matrix.values.view(np.uint64), popularity, codes, bits, rows, keys)
    order = np.argsort(keys)
    _mark_repeats(matrix, offsets, rows[order], keys[order], leads)
    # Two unstable sorts take less time than a stable one.
    return np.sort((np.cumsum(leads) << 32) | rows[order]) & 0xFFFFFFFF, leads


@loop
def _sort_keys(
    matrix: Rows,
    offsets: np.ndarray,
    value_bits: np.ndarray,
    popularity: np.ndarray,
    codes: np.ndarray,
    bits: int,
    rows: np.ndarray,
    keys: np.ndarray,
) -> None:
    """From the highest bit: a cluster, the logarithm of the row's size, its heaviest columns, and a hash.

    By a column's popularity, `codes` has its cluster, and in the low `bits` its place in the clusters' order.
    """
    starts, columns, values = matrix
    for i in range(len(rows)):
        total, mixed = 0.0, np.uint64(0)
        first = second = third = 0
        for at in range(starts[rows[i]], starts[rows[i] + 1]):
            total += values[at]
            mixed = (mixed ^ (mixed >> np.uint64(29))) + value_bits[at] + columns[at]
            mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
            # Positive floats order as their bits do. The more popular column wins a tie.
            weight = np.int64(value_bits[at]) >> 40 << 40 | popularity[columns[at]]
            third = max(third, min(second, weight))
            second = max(second, min(first, weight))
            first = max(first, weight)
        size = offsets[rows[i]] or total * total
        band, mask = int(np.log2(max(size, 1e-300)) + 1024.001) % (1 << _BAND_BITS), (1 << bits) - 1
        key, free = codes[first & mask] >> bits << _BAND_BITS | band, 64 - CLUSTER_BITS - _BAND_BITS
        for weight in (first, second, third):
            if 64 - CLUSTER_BITS - _BAND_BITS - free + bits <= _FEATURE_BITS:
                key, free = key << bits | codes[weight & mask] & mask, free - bits
        keys[i] = np.uint64(key) << np.uint64(free) | mixed >> np.uint64(64 - free)


@loop
def _mark_repeats(
    matrix: Rows, offsets: np.ndarray, rows: np.ndarray, keys: np.ndarray, leads: np.ndarray
) -> None:
    starts, columns, values = matrix
    for i in range(1, len(rows)):
        row, previous = rows[i], rows[i - 1]
        if keys[i] != keys[i - 1] or offsets[row] != offsets[previous]:
            continue
        shift = np.int64(starts[previous]) - np.int64(starts[row])
        if starts[row + 1] + shift == starts[previous + 1]:
            differences = 0
            for at in range(starts[row], starts[row + 1]):
                differences += (columns[at] != columns[at + shift]) | (values[at] != values[at + shift])
            leads[i] = differences > 0
