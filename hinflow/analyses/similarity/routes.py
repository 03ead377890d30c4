"""The two ways to spread a plan over Spark. Each task writes its own Parquet part and returns its counts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pyspark import AccumulatorParam, Broadcast, SparkContext
from scipy.sparse import csr_array, hstack, vstack

from hinflow.analyses.similarity.estimate import most_rows, stored
from hinflow.analyses.similarity.measure import Term
from hinflow.analyses.similarity.plan import SimilarityPlan
from hinflow.analyses.similarity.question import SimilarityQuestion
from hinflow.analyses.similarity.table import write_ranked
from hinflow.analyses.similarity.update import Update
from hinflow.analyses.spark.shared_value import shared
from hinflow.analyses.sparse.block_matrix import BlockChains, grouped
from hinflow.analyses.sparse.product import ENTRY_BYTES, pieces
from hinflow.analyses.sparse.topk.ranker import BLOCK_ENTRIES, Ranker
from hinflow.analyses.sparse.topk.selection import Ranked, rank_entries
from hinflow.base.io.location import Location
from hinflow.base.runtime import progress
from hinflow.errors import HinflowError
from hinflow.graph.network import Network

if TYPE_CHECKING:
    from hinflow.analyses.similarity.row_ranker import RowRanker

Written = tuple[int, int, int] | HinflowError
"""Sources, rows and cut lists, or a fault for the user, which a task that raised it would retry and bury."""

_LEAST_TASK_SOURCES, _TASK_SOURCES = 1000, 300_000
_STRIPE_BYTES = 128 << 20


def by_broadcast(
    spark: SparkContext, plan: SimilarityPlan, folder: Location, update: Update | None = None
) -> list[Written]:
    """The driver indexes the factors, executors hold the index, and each task ranks a run of sources."""
    question, sources, whole = plan.question, len(plan.question.sources), plan.needs_whole_rows
    waves = math.ceil(sources / (_TASK_SOURCES * spark.defaultParallelism))
    tasks = max(min(waves * spark.defaultParallelism, sources // _LEAST_TASK_SOURCES), 1)
    only = update.stale if update else None
    done = spark.accumulator(0.0, _Advancing(progress.latest()))

    def rank(task: int) -> Written:
        rows, (ranker, update) = range(sources * task // tasks, sources * (task + 1) // tasks), held.value
        left_out = np.zeros(sources, np.int64)
        if update:
            blocks = _updated(question, ranker, update, rows, left_out)
        else:
            blocks = _finished(question, ranker, rows, left_out)
        done.add(1 / tasks)
        return _write(question, blocks, folder, task, left_out)

    with shared(spark, (plan.row_ranker(only) if whole else plan.ranker(only), update), folder) as held:
        return spark.parallelize(range(tasks), tasks).map(rank).collect()


class _Advancing(AccumulatorParam[float]):
    """Spark adds a task's share on the driver when the task ends. An executor advances only its own copy."""

    def __init__(self, task: progress.Task | None) -> None:
        self.task = task

    def zero(self, value: float) -> float:
        return 0.0

    def addInPlace(self, value1: float, value2: float) -> float:  # noqa: N802
        if self.task:
            self.task.advance(value2)
        return value1 + value2


def _finished(
    question: SimilarityQuestion, ranker: Ranker | RowRanker, rows: range, left_out: np.ndarray
) -> Iterator[Ranked]:
    blocks = ranker.blocks(rows, 1) if isinstance(ranker, Ranker) else ranker.blocks(rows, 1, left_out)
    return (question.finished(block, left_out) for block in blocks if len(block.rows))


def _updated(
    question: SimilarityQuestion,
    ranker: Ranker | RowRanker,
    update: Update,
    rows: range,
    left_out: np.ndarray,
) -> Iterator[Ranked]:
    """The earlier lists of these sources, with new ones for the stale. The ranker has only their rows."""
    (earlier, stale), target_ids = update, question.network.ids(question.target_type)
    asked, stale_left_out = replace(question, picked=stale), np.zeros(len(stale), np.int64)
    for run in pieces(earlier.lengths[rows.start : rows.stop], BLOCK_ENTRIES):
        sources = np.arange(rows.start + run.start, rows.start + run.stop)
        due = range(*np.searchsorted(stale, [rows.start + run.start, rows.start + run.stop]))
        kept = np.setdiff1d(sources, stale[due.start : due.stop], assume_unique=True)
        new = _finished(asked, ranker, due, stale_left_out) if due else ()
        lists = Ranked.joined(
            [earlier.lists(kept, target_ids), *(b._replace(rows=stale[b.rows]) for b in new)]
        )
        left_out[kept], left_out[stale[due.start : due.stop]] = (
            earlier.cut[kept],
            stale_left_out[due.start : due.stop],
        )
        yield lists.at(np.argsort(lists.rows, kind="stable"))


def by_blocks(spark: SparkContext, plan: SimilarityPlan, folder: Location, size: int | None) -> list[Written]:
    """No machine holds a whole product.

    In the last product a block spans the whole middle dimension. Round one can then rank what it
    multiplies, and round two merges short lists where it would have summed the full matrix.
    """
    question, size = plan.question, size or _block_size(plan)
    products = BlockChains(spark, plan.chains, partial(_leaf_matrix, question.network), size)
    try:
        normed = {chain: products.squared_norms(chain) for p in plan.terms for chain in set(plan.normed(p))}
        norms = spark.broadcast([tuple(normed[chain] for chain in plan.normed(p)) for p in plan.terms])
        operands = [tuple(map(products.product, plan.operands(planned))) for planned in plan.terms]
        grid = operands[0][0].grid[0], operands[0][1].grid[1]
        stripes = spark.union(
            [
                matrix.blocks.flatMap(partial(_to_pairs, grid, number, side))
                for number, pair in enumerate(operands)
                for side, matrix in enumerate(pair)
            ]
        )
        sources = len(question.sources)
        part_rows = min(size, math.ceil(BLOCK_ENTRIES * sources / (most_rows(plan) * grid[1] + 1)))
        terms = [
            (planned.term, left.grid[1]) for planned, (left, _) in zip(plan.terms, operands, strict=True)
        ]
        lists = grouped(stripes, grid).flatMap(_RoundOne(question, terms, norms, size, part_rows).rank)
        parts = grouped(lists, (math.ceil(sources / part_rows),))
        return parts.map(partial(_round_two, question, folder)).collect()
    finally:
        products.release()


class _RoundOne(NamedTuple):
    question: SimilarityQuestion
    terms: list[tuple[Term, int]]
    """Each with the number of blocks along its middle dimension."""
    norms: Broadcast[list[tuple[np.ndarray, ...]]]
    size: int
    part_rows: int

    def rank(self, item: tuple[tuple[int, int], list[csr_array]]) -> Iterator[Any]:
        """The best targets of one stripe for the sources of another, addressed to the part they belong in."""
        (first_row, first_column), blocks = (self.size * at for at in item[0]), iter(item[1])
        quotients = []
        for (term, inner), norms in zip(self.terms, self.norms.value, strict=True):
            left, right = (
                hstack(list(islice(blocks, inner)), "csr"),
                vstack(list(islice(blocks, inner)), "csr"),
            )
            own = tuple(
                side[at : at + self.size] for side, at in zip(norms, (first_row, first_column), strict=False)
            )
            quotients.append(term.quotient(left, right, own))
        ranker = Ranker(quotients, self.question.selection)
        for rows, columns, scores in ranker.blocks(range(quotients[0].left.shape[0]), threads=1):
            ranked = Ranked(rows + first_row, columns + first_column, scores)
            parts = ranked.rows // self.part_rows
            for part in np.unique(parts).tolist():
                yield (part,), (first_column, ranked.at(slice(*np.searchsorted(parts, [part, part + 1]))))


def _round_two(
    question: SimilarityQuestion, folder: Location, item: tuple[tuple[int], list[Ranked]]
) -> Written:
    (part,), lists = item
    ranked = rank_entries(Ranked.joined(lists), question.selection)
    left_out = np.zeros(len(question.sources), np.int64)
    return _write(
        question, (question.finished(block, left_out) for block in [ranked]), folder, part, left_out
    )


def _write(
    question: SimilarityQuestion, blocks: Iterator[Ranked], folder: Location, part: int, left_out: np.ndarray
) -> Written:
    try:
        counts = write_ranked(question, blocks, folder, part, left_out)
        return *counts, int(np.count_nonzero(left_out))
    except HinflowError as error:
        return error


def _to_pairs(
    grid: tuple[int, int], term: int, side: int, item: tuple[tuple[int, int], csr_array]
) -> list[Any]:
    """A left block goes to every pair of stripes in its row, and a right block to all in its column."""
    (i, j), block = item
    if side == 0:
        return [((i, column), ((term, side, j), block)) for column in range(grid[1])]
    return [((row, j), ((term, side, i), block)) for row in range(grid[0])]


def _leaf_matrix(network: Network, leaf: Any) -> csr_array:
    return leaf.matrix(network)


def _block_size(plan: SimilarityPlan) -> int:
    """As large as memory allows, since each block is copied once for every block across from it."""
    chains = plan.chains
    matrices = stored(plan) + chains.pending(stored(plan))
    stripes = [max(math.ceil(ENTRY_BYTES * chains.entries(chain) / _STRIPE_BYTES), 2) for chain in matrices]
    sides = [max(chains.shape(chain)) for chain in matrices]
    crowded = [math.ceil(side / count) for side, count in zip(sides, stripes, strict=True) if count > 2]
    return min([*crowded, math.ceil(max(sides) / 2)])
