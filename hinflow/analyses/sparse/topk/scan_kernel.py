"""The plain kernel: every product of a row is summed, and only the best scores are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.quotient import Quotient, side_by_side
from hinflow.analyses.sparse.topk.selection import Selection
from hinflow.analyses.sparse.topk.shortlist import (
    Classes,
    Shortlist,
    loop,
    new_shortlist,
    offer,
    signed,
    write_best,
)


class _Terms(NamedTuple):
    """Quotients side by side. The offsets have a row for each, and a last row that divides by 1."""

    left: Rows
    right: Rows
    ends: np.ndarray
    """Where each quotient's share of the middle dimension ends."""
    row_offsets: np.ndarray
    column_offsets: np.ndarray


class Scan:
    """Ranks the rows of any sum of quotients."""

    def __init__(self, quotients: Sequence[Quotient]) -> None:
        left, right = side_by_side(quotients)
        self.terms = _Terms(
            Rows.of(left),
            Rows.of(right),
            np.cumsum([quotient.right.shape[0] for quotient in quotients]),
            np.stack([*(quotient.row_offsets for quotient in quotients), np.ones(left.shape[0])]),
            np.stack([*(quotient.column_offsets for quotient in quotients), np.zeros(right.shape[1])]),
        )

    def schedule(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rows, np.arange(len(rows))

    def fill(self, rows: np.ndarray, selection: Selection, out: Rows) -> int:
        width = self.terms.column_offsets.shape[1]
        each = np.arange(width + 1, dtype=np.uint32)
        return _scan(
            self.terms, rows, selection, out, np.zeros((2, width)), Classes(each, each), new_shortlist(width)
        )


@loop
def _scan(
    terms: _Terms,
    rows: np.ndarray,
    selection: Selection,
    out: Rows,
    space: np.ndarray,
    singletons: Classes,
    shortlist: Shortlist,
) -> int:
    """The sums are found again by a second pass over the same columns. Listing them on the way is slower."""
    left, right, used = terms.left, terms.right, signed(0)
    mixed = len(terms.ends) > 1
    last = len(terms.ends) if mixed else 0
    scores, offsets = space[1 if mixed else 0], terms.column_offsets[last]
    for done in range(len(rows)):
        if used + selection.top > len(out.columns):
            return done
        row, found, size = rows[done], signed(0), signed(0)
        sweeps = _sum_terms(terms, row, space[0], space[1]) > len(scores)
        floor, offset = selection.threshold, terms.row_offsets[last, row]
        columns = singletons.members if sweeps else right.columns
        for entry in range(left.starts[row], left.starts[row] + 1 if sweeps else left.starts[row + 1]):
            start, stop = right.starts[left.columns[entry]], right.starts[left.columns[entry] + 1]
            for at in range(np.uint32(0 if sweeps else start), np.uint32(len(scores) if sweeps else stop)):
                column = columns[at]
                dot, scores[column] = scores[column], 0
                if dot > floor * (1 - 1e-9) * (offset + offsets[column]):
                    score = dot / (offset + offsets[column])
                    found, size, floor = offer(shortlist, found, size, floor, selection, column, 1, score)
        used = write_best(shortlist, found, floor, singletons, selection, out.columns, out.values, used)
        out.starts[done + 1] = used
    return len(rows)


@loop
def _sum_terms(terms: _Terms, row: int, dots: np.ndarray, mix: np.ndarray) -> int:
    """One term leaves its numerators in `dots`; several add their scores to `mix`. Returns the work done."""
    left, right, work = terms.left, terms.right, 0
    first = entry = signed(left.starts[row])
    for term in range(len(terms.ends)):
        while entry < left.starts[row + 1] and left.columns[entry] < terms.ends[term]:
            weight, middle = left.values[entry], left.columns[entry]
            for at in range(right.starts[middle], right.starts[middle + 1]):
                dots[right.columns[at]] += weight * right.values[at]
            work, entry = work + signed(right.starts[middle + 1] - right.starts[middle]), entry + 1
        offset, offsets = terms.row_offsets[term, row], terms.column_offsets[term]
        for summed in range(first, entry if len(terms.ends) > 1 else first):
            for at in range(right.starts[left.columns[summed]], right.starts[left.columns[summed] + 1]):
                column = right.columns[at]
                mix[column] += dots[column] / (offset + offsets[column])
                dots[column] = 0
        first = entry
    return work
