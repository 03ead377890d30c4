"""Shuffles a link type so that every vertex keeps its degrees (XSwap; Hanhijärvi et al., 2009)."""

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime.jit import kernel


def swapped(
    matrix: csr_array, one_type: bool, undirected: bool, rounds: int, random: np.random.Generator
) -> csr_array:
    """A round tries as many swaps as there are links. None makes a loop or a repeated link; loops stay."""
    by_row, by_column = np.diff(matrix.indptr).astype(float), np.bincount(matrix.indices).astype(float)
    # A swap reads two rows through, so the rows should be the side without hubs.
    turned = np.square(by_column).sum() < np.square(by_row).sum()
    rows = matrix.T.tocsr() if turned else matrix
    starts, heads = rows.indptr.astype(np.int64), rows.indices.astype(np.int32)
    tails = row_numbers(starts)
    for _ in range(rounds if rows.nnz else 0):
        _swap(starts, tails, heads, random.integers(rows.nnz, size=rows.nnz), one_type, undirected)
    shuffled = csr_array((rows.data, heads, rows.indptr), shape=rows.shape)
    return shuffled.T.tocsr() if turned else shuffled.sorted_indices()


@kernel
def _swap(
    starts: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    partners: np.ndarray,
    one_type: bool,
    undirected: bool,
) -> None:
    """a–b and c–d become a–d and c–b."""
    for first, second in enumerate(partners):
        a, b, c, d = tails[first], heads[first], tails[second], heads[second]
        if one_type and (a in (b, d) or c in (b, d)):
            continue
        if _place(starts, heads, a, d) >= 0 or _place(starts, heads, c, b) >= 0:
            continue
        heads[first], heads[second] = d, b
        if undirected:
            heads[_place(starts, heads, b, a)] = c
            heads[_place(starts, heads, d, c)] = a


@kernel(inline="always")
def _place(starts: np.ndarray, heads: np.ndarray, tail: int, head: int) -> int:
    for at in range(starts[tail], starts[tail + 1]):
        if heads[at] == head:
            return at
    return -1
