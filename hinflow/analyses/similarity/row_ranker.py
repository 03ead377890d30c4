"""Ranks many sources by computing each one's whole row: for dwpc, and to count or break ties."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from hinflow.analyses.similarity.question import SimilarityQuestion
from hinflow.analyses.sparse.product import pieces, row_work
from hinflow.analyses.sparse.simple_paths.row_sums import RowSums
from hinflow.analyses.sparse.topk.candidate_kernel import few_candidates
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.analyses.sparse.topk.selection import Ranked
from hinflow.analyses.sparse.topk.tidy_rows import tidied
from hinflow.analyses.sparse.topk.whole_rows import rank_candidates
from hinflow.base.runtime.threads import in_threads

_BLOCK_WORK = 1 << 22


class RowScores(NamedTuple):
    """A sum of terms. A quotient has a row for each of `sources`."""

    quotients: list[Quotient]
    simple: list[tuple[RowSums, float]]
    sources: np.ndarray

    def work(self) -> np.ndarray:
        products = [row_work(quotient.left, quotient.right) for quotient in self.quotients]
        return np.sum(products + [sums.work[self.sources] for sums, _ in self.simple], axis=0)

    def rows(self, run: slice) -> csr_array:
        terms = [quotient.rows(run).matrix() for quotient in self.quotients]
        for sums, weight in self.simple:
            terms.append(sums.rows(self.sources[run]))
            if weight != 1:
                terms[-1].data *= weight
        return reduce(add, terms)


class RowRanker:
    def __init__(self, question: SimilarityQuestion, first: RowScores, second: RowScores | None) -> None:
        self.first, self.second = first, second
        self.barred, self.selection = question.barred, question.selection._replace(top=question.top)
        self.work = first.work() + (second.work() if second else 0) + 1
        # Each block clears a workspace as wide as the matrix, so it should do more than that.
        self.block_work = max(_BLOCK_WORK, 16 * question.network.size(question.target_type))

    def matrix(self, threads: int) -> csr_array:
        """Every score that reaches the threshold, with no ranking."""

        def scores(run: slice) -> csr_array:
            return tidied(self.first.rows(run), self.barred[run], self.selection)

        return vstack(list(in_threads(scores, pieces(self.work, self.block_work), threads)), "csr")

    def blocks(
        self,
        rows: range,
        threads: int,
        left_out: np.ndarray,
        advance: Callable[[float], None] = lambda share: None,
    ) -> Iterator[Ranked]:
        """The ranked rows in order. `left_out` gets the length of the tie beyond each one's last place."""

        def rank(run: slice) -> Ranked:
            second = self.second.rows(run) if self.second else None
            found = few_candidates(self.first.rows(run), second, self.barred[run], self.selection)
            ranked, left_out[run] = rank_candidates(found, self.selection)
            advance((run.stop - run.start) / len(rows))
            return ranked._replace(rows=ranked.rows + run.start)

        runs = pieces(self.work[rows.start : rows.stop], self.block_work)
        shifted = [slice(rows.start + run.start, rows.start + run.stop) for run in runs]
        return in_threads(rank, shifted, threads, ahead=2 * threads)
