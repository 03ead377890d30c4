"""Meta-path counts and similarity scores straight from their definitions, with SciPy alone.

This shares no arithmetic with the kernels or with Spark, so that a gate can check them by it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, diags_array

from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.path import MetaPath
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import Network

Scores = Callable[[int], np.ndarray]
"""A source's score for every target; NaN where the target was left out to bound the work."""

_NORM_WORK = 100_000_000
_BLOCK_WORK, _BLOCKS_AT_ONCE = 4_000_000, 2


def step_matrices(network: Network, path: MetaPath, weighted: bool = False) -> list[csr_array]:
    """A matrix for each step, without the links whose ends fail their positions' conditions."""
    masks = [selected(network, position) for position in path.positions]
    matrices = []
    for step, (before, after) in zip(path.steps, pairwise(masks), strict=True):
        matrix = network.shared_matrix(step.link, weighted)
        matrix = matrix if step.forward else matrix.T
        matrix = matrix if before is None else diags_array(before.astype(float)) @ matrix
        matrices.append(matrix if after is None else matrix @ diags_array(after.astype(float)))
    return matrices


def instances_by_source(steps: Sequence[csr_array]) -> np.ndarray:
    counts = np.ones(steps[-1].shape[1])
    for matrix in reversed(steps):
        counts = matrix @ counts
    return counts


def walk(source: int, steps: Sequence[csr_array]) -> np.ndarray:
    """Row `source` of the steps' product."""
    row = np.zeros(steps[0].shape[0])
    row[source] = 1
    return _times(row, steps)


def scoring(measure: str, steps: list[csr_array], wanted: np.ndarray) -> Scores | None:
    """The measure's definition, never NaN for the `wanted` targets. None for one that is not known here."""
    definition = _DEFINITIONS.get(measure)
    return definition([*in_threads(csr_array, steps)], wanted) if definition else None


def _count(steps: list[csr_array], _: np.ndarray) -> Scores:
    return lambda source: walk(source, steps)


def _pcrw(steps: list[csr_array], wanted: np.ndarray) -> Scores:
    return _count([*in_threads(_stochastic, steps)], wanted)


def _avgsim(steps: list[csr_array], wanted: np.ndarray) -> Scores:
    there, back = _pcrw(steps, wanted), _count([*in_threads(partial(_stochastic, axis=0), steps)], wanted)
    return lambda source: (there(source) + back(source)) / 2


def _pathsim(steps: list[csr_array], wanted: np.ndarray) -> Scores:
    round_trips = _squared_norms(steps[: len(steps) // 2], wanted)

    def scores(source: int) -> np.ndarray:
        counts = walk(source, steps)
        return _ratio(2 * counts, counts[source] + round_trips)

    return scores


def _hetesim(steps: list[csr_array], wanted: np.ndarray) -> Scores:
    middle = len(steps) // 2
    if len(steps) % 2:
        steps, middle = [*steps[:middle], *_split(steps[middle]), *steps[middle + 1 :]], middle + 1
    left = [_stochastic(step) for step in steps[:middle]]
    right = [_stochastic(step.T) for step in reversed(steps[middle:])]
    norms = np.sqrt(_squared_norms(right, wanted))

    def scores(source: int) -> np.ndarray:
        there = walk(source, left)
        return _ratio(_times(there, [step.T for step in reversed(right)]), np.linalg.norm(there) * norms)

    return scores


_DEFINITIONS = {"count": _count, "pcrw": _pcrw, "avgsim": _avgsim, "pathsim": _pathsim, "hetesim": _hetesim}


def _times(row: np.ndarray, steps: Sequence[csr_array]) -> np.ndarray:
    for matrix in steps:
        reached = np.flatnonzero(row != 0)
        if matrix.format == "csr" and 4 * len(reached) < len(row):
            matrix, row = matrix[reached], row[reached]
        row = matrix.T @ row
    return row


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros_like(above), where=above > 0)


def _stochastic(matrix: csr_array, axis: int = 1) -> csr_array:
    """Each row sums to 1, or with `axis` 0 each column."""
    matrix = csr_array(matrix)
    sums = matrix @ np.ones(matrix.shape[1]) if axis else np.ones(matrix.shape[0]) @ matrix
    divisors = np.repeat(sums, np.diff(matrix.indptr)) if axis else sums[matrix.indices]
    return csr_array((_ratio(matrix.data, divisors), matrix.indices, matrix.indptr), shape=matrix.shape)


def _split(matrix: csr_array) -> tuple[csr_array, csr_array]:
    """Each link as two, through a vertex of its own."""
    links = matrix.tocoo()
    own = np.arange(links.nnz)
    return (
        csr_array((links.data, (links.row, own)), shape=(matrix.shape[0], links.nnz)),
        csr_array((links.data, (own, links.col)), shape=(links.nnz, matrix.shape[1])),
    )


def _squared_norms(steps: Sequence[csr_array], wanted: np.ndarray) -> np.ndarray:
    """Of the product's rows: the wanted ones, and as many random others as the work allows."""
    steps = [csr_array(step) for step in steps]
    patterns = [step.astype(bool) for step in steps]
    reached = [instances_by_source(patterns[: depth + 1]) for depth in range(len(steps))]
    work = np.sum([np.minimum(ways, step.nnz) for ways, step in zip(reached, steps, strict=True)], axis=0)
    shuffled = np.random.default_rng(0).permutation(steps[0].shape[0])
    is_taken = np.zeros(len(work), bool)
    is_taken[wanted] = is_taken[shuffled[np.cumsum(work[shuffled]) <= _NORM_WORK]] = True
    rows, norms = np.flatnonzero(is_taken), np.full(len(work), np.nan)

    def of_block(block: np.ndarray) -> np.ndarray:
        product = steps[0][block]
        for step in steps[1:]:
            product = product @ step
        return np.asarray(product.multiply(product).sum(axis=1))

    blocks = np.split(rows, np.flatnonzero(np.diff(np.cumsum(work[rows]) // _BLOCK_WORK)) + 1)
    norms[rows] = np.concatenate([*in_threads(of_block, blocks, _BLOCKS_AT_ONCE)])
    return norms
