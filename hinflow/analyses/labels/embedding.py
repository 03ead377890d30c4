"""Vectors in which vertices that share features lie close, found by subspace iteration."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.labels.path_features import PathFeatures, damped
from hinflow.analyses.sparse.product import with_values
from hinflow.base.runtime import machine, progress
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import LimitError

_ROUNDS, _FEWEST_ROUNDS, _ROUND_ENTRIES, _LENIENT_ROUNDS = 14, 7, 200_000_000, 3
_SAMPLE, _COMPARED, _BLOCK = 50_000, 2_000, 2_048
_LEAST_AGREEMENT = 0.02


class Embedding(NamedTuple):
    vectors: np.ndarray
    """Of length 1, or 0 for a vertex that shares nothing. The widest dimension comes first."""
    weights: np.ndarray
    """Each path's, of which the highest is 1."""


class _Factor(NamedTuple):
    matrix: csr_array
    diagonal: np.ndarray
    degrees: np.ndarray
    """Of F·Fᵀ without its diagonal, since a vertex with rare features would mostly meet itself."""

    @classmethod
    def of(cls, features: csr_array) -> "_Factor":
        matrix = damped(features)
        diagonal = with_values(matrix, matrix.data**2).sum(axis=1)
        return cls(matrix, diagonal, (matrix @ matrix.sum(axis=0) - diagonal).clip(0))


def embed(features: Sequence[PathFeatures], dimensions: int, seed: int = 0) -> Embedding:
    """Each round moves every vertex towards those with which it shares features, and whitens the result.

    A path counts by how far it agrees with the others, so one of noise fades.
    """
    size = features[0].matrix.shape[0]
    refuse_dense(size, 7 * dimensions, f"{dimensions} dimensions for {size:,} vertices", "Ask for fewer.")
    factors, placed = [_Factor.of(own.matrix) for own in features], shares_any(features)
    rounds = int(np.clip(_ROUND_ENTRIES // sum(own.matrix.nnz for own in factors), _FEWEST_ROUNDS, _ROUNDS))
    random = np.random.default_rng(seed)
    sample = sample_of(np.flatnonzero(placed), random)
    vectors, agreement = (
        random.standard_normal((size, dimensions), np.float32),
        np.ones(len(factors), np.float32),
    )
    with progress.task("Finding vectors") as task:
        for left in range(rounds, 0, -1):
            # Noise agrees with what it has itself put into the vectors, so at first it is kept out harshly.
            weights = agreement ** (3 if left > _LENIENT_ROUNDS else 1)
            vectors = _whitened(vectors, sample)
            moved, samples = np.zeros_like(vectors), []
            steps = in_threads(partial(_step, vectors), factors, ahead=2)
            for weight, step in zip(weights, steps, strict=True):
                samples.append(step[sample[:_COMPARED]])
                step *= weight
                moved += step
            moved *= (placed / (_lengths(moved) + 1e-9))[:, None]
            vectors, agreement = moved, _agreement(samples)
            task.advance(1 / rounds)
    axes = _axes(vectors[sample])[1]
    return Embedding(vectors @ np.pad(axes, [(0, 0), (0, dimensions - axes.shape[1])]), weights)


def shares_any(features: Sequence[PathFeatures]) -> np.ndarray:
    return np.any([np.diff(own.matrix.indptr) for own in features], axis=0)


def sample_of(rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Enough of the rows for a mean or a covariance, in random order."""
    return random.permutation(rows)[:_SAMPLE]


def refuse_dense(rows: int, columns: int, what: str, advice: str) -> None:
    if (needed := 4 * rows * columns) > machine.memory():
        raise LimitError(f"{what} would take about {machine.in_units(needed)} of memory. {advice}")


def _step(vectors: np.ndarray, path: _Factor) -> np.ndarray:
    """F·Fᵀ·vectors without its diagonal. Long rows are cut to about 1, and weak ones stay short."""
    factor, own, degrees = path
    # Less what chance would give, as in modularity, or a dimension would only tell who has many links.
    usual = degrees @ vectors / (degrees.sum() + 1e-9)
    moved = factor @ (factor.T @ vectors)
    for start in range(0, len(moved), _BLOCK):
        rows = slice(start, start + _BLOCK)
        moved[rows] -= own[rows, None] * vectors[rows] + degrees[rows, None] * usual
    lengths = _lengths(moved)
    moved /= (lengths + lengths[np.diff(factor.indptr) > 0].mean() + 1e-9)[:, None]
    return moved


def _agreement(steps: list[np.ndarray]) -> np.ndarray:
    """For each path, from the cosines of its moves and the others' moves of the same vertices."""
    total = sum(steps)
    cosines = [
        (own * (total - own)).sum() / ((_lengths(own) * _lengths(total - own)).sum() + 1e-9) for own in steps
    ]
    return np.maximum(cosines, _LEAST_AGREEMENT, dtype=np.float32) / max(*cosines, _LEAST_AGREEMENT)


def _whitened(vectors: np.ndarray, sample: np.ndarray) -> np.ndarray:
    vectors -= vectors[sample].mean(axis=0)
    spreads, axes = _axes(vectors[sample])
    return vectors @ (axes / spreads)


def _axes(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal axes, the widest first, with their spreads. Those of no width are left out."""
    variances, axes = np.linalg.eigh((rows.T @ rows).astype(np.float64) / len(rows))
    kept = np.flatnonzero(variances >= 1e-6 * variances[-1])[::-1]
    return np.sqrt(variances[kept] + 1e-12).astype(np.float32), axes[:, kept].astype(np.float32)


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
