"""Runs a kernel over blocks of rows, in threads."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hinflow.analyses.sparse.product import pieces, row_work
from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.pruning_index import can_index
from hinflow.analyses.sparse.topk.pruning_kernel import Search
from hinflow.analyses.sparse.topk.quotient import Quotient, merged
from hinflow.analyses.sparse.topk.scan_kernel import Scan
from hinflow.analyses.sparse.topk.selection import Ranked, Selection
from hinflow.base.runtime.threads import in_threads

BLOCK_ENTRIES = 1 << 22
_INDEX_COST = 30
"""About how many products a scan sums in the time that indexing one entry takes."""


def pruning_pays(quotient: Quotient, selection: Selection, work: float) -> bool:
    selective = selection.threshold > 0 or 0 < 16 * selection.top < quotient.right.shape[1]
    return selective and work > _INDEX_COST * (quotient.left.nnz + quotient.right.nnz)


class Ranker:
    """The best entries in each row of a sum of quotients."""

    def __init__(self, quotients: Sequence[Quotient], selection: Selection) -> None:
        quotients = merged(quotients)
        self.width = quotients[0].right.shape[1]
        self.work = np.sum([row_work(quotient.left, quotient.right) for quotient in quotients], axis=0)
        self.selection = Selection(
            min(selection.top or self.width, self.width),
            float(selection.threshold),
            float(selection.tolerance),
        )
        prunes = len(quotients) == 1 and pruning_pays(quotients[0], selection, self.work.sum())
        prunes = prunes and self.work.any() and can_index(quotients[0])
        if prunes and can_index(balanced := quotients[0].balanced()):
            quotients = [balanced]
        self.kernel = Search(quotients[0]) if prunes else Scan(quotients)

    def blocks(
        self, rows: range, threads: int, advance: Callable[[float], None] = lambda share: None
    ) -> Iterator[Ranked]:
        """The ranked rows in order, a bounded number of entries at a time. `advance` gets each share done."""
        most = np.cumsum(np.minimum(self.work[rows.start : rows.stop], self.selection.top) + 1)
        start, allowance = 0, float(BLOCK_ENTRIES)
        while start < len(rows):
            before = most[start - 1] if start else 0
            stop = max(int(np.searchsorted(most, before + allowance, "right")), start + 1)
            block = self._block(
                np.arange(rows.start + start, rows.start + stop),
                threads,
                lambda done: advance(done / len(rows)),
            )
            # A threshold may keep far less than it could, so blocks grow while they come out small.
            allowance = (
                allowance * 2 if 4 * len(block.rows) < BLOCK_ENTRIES else max(allowance / 2, BLOCK_ENTRIES)
            )
            start = stop
            yield block

    def _block(self, rows: np.ndarray, threads: int, advance: Callable[[float], None]) -> Ranked:
        distinct, places = self.kernel.schedule(rows)
        work = self.work[distinct] + 1
        # Each piece clears a workspace as wide as the matrix, so it should do more than that.
        runs = pieces(work, max(work.sum() / (32 * threads), 16 * self.width + 1))
        parts, rows_a_product = [], len(rows) / work.sum()
        for run, filled in zip(
            runs, in_threads(self._fill, [distinct[r] for r in runs], threads), strict=True
        ):
            parts += filled
            advance(work[run].sum() * rows_a_product)
        lengths, columns, scores = map(np.concatenate, zip(*parts, strict=True))
        starts, lengths = (np.cumsum(lengths) - lengths)[places], lengths[places]
        entries = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        return Ranked(np.repeat(rows.astype(np.int32), lengths), columns[entries], scores[entries])

    def _fill(self, rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Row lengths, columns and scores. The kernel stops where its output is full, and is called again."""
        parts = []
        while len(rows):
            room = min(len(rows) * self.selection.top, BLOCK_ENTRIES) + self.selection.top
            out = Rows(np.zeros(len(rows) + 1, np.int64), np.empty(room, np.int32), np.empty(room))
            done = self.kernel.fill(rows, self.selection, out)
            used = out.starts[done]
            parts.append(
                (np.diff(out.starts[: done + 1]), out.columns[:used].copy(), out.values[:used].copy())
            )
            rows = rows[done:]
        return parts
