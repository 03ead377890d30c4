"""Cuts many whole rows down to the entries that will be listed, so that only those are sorted."""

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.selection import TIE, Ranked, Selection
from hinflow.analyses.sparse.topk.shortlist import keep_largest, signed
from hinflow.analyses.sparse.topk.whole_rows import CandidateEntries
from hinflow.base.runtime.jit import kernel


def few_candidates(
    first: csr_array, second: csr_array | None, barred: np.ndarray, selection: Selection
) -> CandidateEntries:
    """As `whole_rows.candidates`, with no more of a tie than there is room for."""
    top = min(selection.top or first.shape[1], first.shape[1])
    most = int(np.minimum(np.diff(first.indptr), top).sum())
    kept = Ranked(np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most))
    found = CandidateEntries(kept, np.empty(most), np.zeros(first.shape[0], np.int64))
    seconds = Rows.of(csr_array(first.shape) if second is None else second)
    slack = 1 - float(selection.tolerance)
    used = _cut(Rows.of(first), seconds, barred.astype(np.int64), top, slack, first.shape[1], found)
    return CandidateEntries(kept.at(slice(used)), found.seconds[:used], found.dropped)


@kernel
def _cut(
    first: Rows, second: Rows, barred: np.ndarray, top: int, slack: float, width: int, out: CandidateEntries
) -> int:
    """The score, the second score and the column in turn. Each settles part of the last one's tie."""
    seconds, heap, used = np.zeros(width), np.empty(top + 1), 0
    tied, keys = np.empty(width, np.int64), np.empty(width)
    for row in range(len(barred)):
        for at in range(second.starts[row], second.starts[row + 1]):
            seconds[second.columns[at]] = second.values[at]
        count, room = 0, top
        for at in range(first.starts[row], first.starts[row + 1]):
            tied[count], keys[count] = at, first.values[at]
            count += first.columns[at] != barred[row]
        for turn in range(3):
            floor, size = -np.inf, signed(0)
            if count > room:
                for i in range(count):
                    size = keep_largest(heap, size, room, keys[i])
                floor = heap[0]
            if turn == 2:
                out.dropped[row] = max(count - room, 0)
                floor -= 0.5
            near, left = (slack, 1 - TIE, 1.0)[turn], 0
            for i in range(count):
                column = first.columns[tied[i]]
                if keys[i] * near > floor:
                    out.entries.rows[used], out.entries.columns[used] = row, column
                    out.entries.scores[used], out.seconds[used] = first.values[tied[i]], seconds[column]
                    used, room = used + 1, room - 1
                elif keys[i] >= floor * near:
                    tied[left], keys[left] = tied[i], seconds[column] if turn == 0 else -float(column)
                    left += 1
            count = left
        for at in range(second.starts[row], second.starts[row + 1]):
            seconds[second.columns[at]] = 0
    return used
