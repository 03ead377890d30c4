"""Turns rows of scores into those of a finished matrix in one pass: selected, rounded and in order."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.selection import DIGITS, HALF, MOST_PLACES, Selection
from hinflow.analyses.sparse.topk.shortlist import loop, signed
from hinflow.base.runtime.jit import kernel

_SCALES = 10.0 ** np.arange(MOST_PLACES + 1)
# By a float's exponent bits: the power of ten of the least such float, and where the next power begins.
_DECADES = np.floor((np.arange(2048) - 1023) * np.log10(2)).astype(np.int64)
_NEXT_DECADES = 10.0 ** np.minimum(_DECADES + 1, 308)


def tidied(scores: csr_array, barred: np.ndarray, selection: Selection) -> csr_array:
    """The scores that reach the threshold, as `rounded` gives them. It overwrites `scores`."""
    rows, starts, width = Rows.of(scores), np.zeros_like(scores.indptr), scores.shape[1]
    floor = float(selection.threshold * (1 - selection.tolerance))
    marks = np.zeros(width // 64 + 1, np.uint64)
    _tidy(rows, rows.values.view(np.uint64), barred.astype(np.int64), floor, starts, marks, np.empty(width))
    kept = slice(starts[-1])
    return csr_array((rows.values[kept], rows.columns[kept].view(np.int32), starts), scores.shape)


@kernel(error_model="numpy")
def _tidy(
    rows: Rows,
    bits: np.ndarray,
    barred: np.ndarray,
    floor: float,
    starts: np.ndarray,
    marks: np.ndarray,
    by_column: np.ndarray,
) -> None:
    used = np.uint64(0)
    for row in range(len(barred)):
        first, unwanted, previous, in_order = used, barred[row], np.uint32(0), True
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            column, score = rows.columns[entry], rows.values[entry]
            rows.columns[used], rows.values[used] = column, score
            used += np.uint64((score > 0) & (score >= floor) & (column != unwanted))
            previous, in_order = column, in_order & (column >= previous)
        for entry in range(first, used):
            score, exponent = rows.values[entry], bits[entry] >> np.uint64(52)
            places = np.uint64(DIGITS - 1 - _DECADES[exponent] - (score >= _NEXT_DECADES[exponent]))
            if places < np.uint64(MOST_PLACES):
                rows.values[entry] = np.floor(score * _SCALES[places] + HALF) / _SCALES[places]
        starts[row + 1] = used
        if in_order:
            continue
        if signed(used - first) ** 2 < 4 * len(marks):
            _sort_few(rows.columns[first:used], rows.values[first:used])
        else:
            _sort_many(rows.columns[first:used], rows.values[first:used], marks, by_column)


@loop
def _sort_few(columns: np.ndarray, values: np.ndarray) -> None:
    for end in range(1, len(columns)):
        at, column, value = end, columns[end], values[end]
        while at and columns[at - 1] > column:
            columns[at], values[at] = columns[at - 1], values[at - 1]
            at -= 1
        columns[at], values[at] = column, value


@loop
def _sort_many(columns: np.ndarray, values: np.ndarray, marks: np.ndarray, by_column: np.ndarray) -> None:
    """`marks` has a bit for each column. All are 0 before and after."""
    one, at = np.uint64(1), np.uint64(0)
    for entry in range(len(columns)):
        column = np.uint64(columns[entry])
        marks[column >> np.uint64(6)] |= one << (column & np.uint64(63))
        by_column[column] = values[entry]
    for word in range(len(marks)):
        left, marks[word] = marks[word], 0
        while left:
            column = np.uint64(64 * word) + trailing_zeros(left)
            columns[at], values[at] = column, by_column[column]
            at, left = at + one, left & (left - one)
