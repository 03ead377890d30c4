"""Compressed sparse rows (CSR) as bare arrays, since numba cannot take a SciPy matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hinflow.errors import LimitError

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Rows(NamedTuple):
    """Row `r` has the entries from `starts[r]` up to `starts[r + 1]`."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray = np.empty(0)
    """Empty for a graph whose links have no weights."""

    @classmethod
    def of(cls, matrix: csr_array) -> Rows:
        """With unsigned indexes, which spare each access numba's test for a negative one."""
        if matrix.nnz >= 2**32:
            raise LimitError(f"a factor has {matrix.nnz:,} entries, and the kernel holds {2**32 - 1:,}.")
        return cls(unsigned(matrix.indptr), unsigned(matrix.indices), np.ascontiguousarray(matrix.data))

    @classmethod
    def as_float32(cls, matrix: csr_array) -> Rows:
        """With int64 starts and int32 columns, whatever SciPy chose, so that a kernel compiles once."""
        starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
        return cls(starts, columns, matrix.data.astype(np.float32, copy=False))


def unsigned(indexes: np.ndarray) -> np.ndarray:
    return indexes.view(np.uint32) if indexes.dtype == np.int32 else indexes.astype(np.uint32)


def row_numbers(starts: np.ndarray) -> np.ndarray:
    """The row of each entry."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def offsets(labels: np.ndarray, count: int) -> np.ndarray:
    """Where the rows of each label begin once they are sorted by label, and where the last ends."""
    starts = np.zeros(count + 1, np.int32)
    np.cumsum(np.bincount(labels, minlength=count), out=starts[1:])
    return starts


def run_starts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal values begins."""
    changed = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=changed[1:])
    return np.flatnonzero(changed)


def places_in_runs(ordered: np.ndarray) -> np.ndarray:
    """How many equal values come before each value."""
    firsts = run_starts(ordered)
    return np.arange(len(ordered)) - np.repeat(firsts, np.diff(firsts, append=len(ordered)))


def best_of(keys: np.ndarray, *scores: np.ndarray) -> np.ndarray:
    """For each distinct key, a number from 0: the place of its highest scores. The first of equals wins."""
    places, size = np.arange(len(keys)), keys.max(initial=-1) + 1
    for own in (*scores, -places):
        tied, own = keys[places], own[places]
        highest = np.empty(size, own.dtype)
        highest[tied] = own
        np.maximum.at(highest, tied, own)
        places = places[own == highest[tied]]
    return places[np.argsort(keys[places])]


def ranges(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All numbers of several ranges, and before them the range that each is from."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]
