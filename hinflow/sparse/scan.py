"""The plain kernel: every product of a row is summed, and only the best scores are kept."""

from collections.abc import Sequence

import numpy as np

from hinflow.jit import kernel
from hinflow.sparse.compiled import Classes, Rows, keep_largest, new_shortlist, write_best
from hinflow.sparse.quotient import Quotient, side_by_side
from hinflow.sparse.ranking import Selection


class Scan:
    """Ranks the rows of any sum of quotients."""

    def __init__(self, quotients: Sequence[Quotient]) -> None:
        self.left, right = side_by_side(quotients)
        self.right = Rows.of(right)
        self.term_ends = np.cumsum([quotient.right.shape[0] for quotient in quotients])
        self.row_offsets = np.stack([quotient.row_offsets for quotient in quotients])
        self.column_offsets = np.stack([quotient.column_offsets for quotient in quotients])

    def schedule(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rows, np.arange(len(rows))

    def fill(self, rows: np.ndarray, selection: Selection, out: Rows) -> int:
        offsets = self.row_offsets, self.column_offsets
        return _scan(Rows.of(self.left), self.right, self.term_ends, *offsets, rows, selection, out)


@kernel(error_model="numpy")
def _scan(
    left: Rows,
    right: Rows,
    term_ends: np.ndarray,
    row_offsets: np.ndarray,
    column_offsets: np.ndarray,
    rows: np.ndarray,
    selection: Selection,
    out: Rows,
) -> int:
    width, last_term = column_offsets.shape[1], len(term_ends) - 1
    sums, totals = np.zeros(width), np.zeros(width)
    summed, totalled = np.empty(width + 1, np.uint32), np.empty(width + 1, np.uint32)
    each = np.arange(width + 1).astype(np.uint32)
    singletons, shortlist, used = Classes(each, each), new_shortlist(width), 0
    for done, row in enumerate(rows):
        if used + selection.top > len(out.columns):
            return done
        at, reached = np.int64(left.starts[row]), 0
        for term in range(last_term + 1):
            count, offset, offsets = 0, row_offsets[term, row], column_offsets[term]
            while at < left.starts[row + 1] and left.columns[at] < term_ends[term]:
                count = _accumulate(right, left.columns[at], left.values[at], sums, summed, count)
                at += 1
            for column in summed[:count]:
                reached = _add(totals, totalled, reached, column, sums[column] / (offset + offsets[column]))
                sums[column] = 0
        floor, found, size = selection.threshold, 0, 0
        for column in totalled[:reached]:
            score, totals[column] = totals[column], 0
            if score >= floor * (1 - selection.tolerance):
                shortlist.scores[found], shortlist.classes[found] = score, column
                found += 1
                if reached > selection.top:
                    size = keep_largest(shortlist.heap, size, selection.top, score)
                    floor = max(floor, shortlist.heap[0]) if size == selection.top else floor
        used = write_best(shortlist, found, floor, singletons, selection, out.columns, out.values, used)
        out.starts[done + 1] = used
    return len(rows)


@kernel
def _accumulate(
    right: Rows, row: int, weight: float, sums: np.ndarray, summed: np.ndarray, count: int
) -> int:
    starts, columns, values = right
    for at in range(starts[row], starts[row + 1]):
        count = _add(sums, summed, count, columns[at], weight * values[at])
    return count


@kernel
def _add(sums: np.ndarray, summed: np.ndarray, count: int, column: int, value: float) -> int:
    """Add to a sum, and list its column the first time. No branch, since none could be predicted."""
    before = sums[column]
    sums[column], summed[count] = before + value, column
    return count + ((before == 0) & (value > 0))
