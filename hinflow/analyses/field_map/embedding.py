"""Gives each vertex a direction, so that those with much in common point alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import reciprocal, scaled, squared_row_norms

_ITERATIONS, _SMOOTHINGS = 14, 2
_INERTIA = 0.3
_CANDIDATES, _BLOCK_ROWS = 3_000, 2_048


class Features(NamedTuple):
    """One facet's vertices by features."""

    matrix: csr_array
    weight: float

    def of(self, rows: np.ndarray) -> "Features":
        return Features(self.matrix[rows], self.weight)


def embed(facets: Sequence[Features], dimensions: int, random: np.random.Generator) -> np.ndarray:
    """Unit rows: the leading eigenvectors of the facets' summed likeness, by subspace iteration.

    Each vertex is then drawn towards the mean of those like it, which steadies one with few features.
    """
    size = facets[0].matrix.shape[0]
    factors = [(factor := _factor(own.matrix), squared_row_norms(factor)[:, None]) for own in facets]
    factors = [(factor, own.astype(np.float32)) for factor, own in factors]

    def spread(facet: int, vectors: np.ndarray) -> np.ndarray:
        """What a vertex has in common with itself is left out."""
        factor, own = factors[facet]
        return factor @ (factor.T @ vectors) - own * vectors

    vectors = random.standard_normal((size, dimensions), np.float32)
    for _ in range(_ITERATIONS):
        vectors = centred(
            sum((f.weight * spread(n, vectors) for n, f in enumerate(facets)), _INERTIA * vectors)
        )
        values, axes = np.linalg.eigh(vectors.T @ vectors)
        vectors = unit(vectors @ (axes / np.sqrt(values.clip(1e-3 * values[-1] + 1e-9))))
    for _ in range(_SMOOTHINGS):
        vectors = centred(unit(sum((unit(spread(n, vectors)) for n in range(len(facets))), vectors)))
    return vectors


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None] + 1e-6)


def centred(vectors: np.ndarray) -> np.ndarray:
    return unit(vectors - vectors.mean(axis=0))


def nearest(vectors: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """For each row, its nearest in each of `count` random groups: about the nearest, at little cost."""
    width = max(min(len(vectors), _CANDIDATES) // count, 1)
    found = []
    for start in range(0, len(vectors), _BLOCK_ROWS):
        block = vectors[start : start + _BLOCK_ROWS]
        groups = np.resize(random.permutation(len(vectors)), (count, width))
        best = (block @ vectors[groups.ravel()].T).reshape(len(block), count, width).argmax(axis=2)
        found.append(groups[np.arange(count), best])
    return np.concatenate(found)


def rarity(matrix: csr_array) -> np.ndarray:
    """Each feature's inverse document frequency, or 0 for one that nothing has."""
    having = np.bincount(matrix.indices, minlength=matrix.shape[1])
    return np.log1p(matrix.shape[0] * reciprocal(having))


def shares(matrix: csr_array, weights: np.ndarray) -> csr_array:
    """With its columns weighted, and rows that then sum to 1."""
    weighted = scaled(matrix, columns=weights)
    return scaled(weighted, rows=reciprocal(weighted.sum(axis=1)))


def _factor(matrix: csr_array) -> csr_array:
    """F, where F·Fᵀ is the chance to walk from a vertex to another by a feature, a rare one for choice."""
    walk = shares(matrix, rarity(matrix))
    shared = np.flatnonzero(np.bincount(matrix.indices, minlength=matrix.shape[1]) > 1)
    return scaled(walk, columns=1 / np.sqrt(walk.sum(axis=0) + 1))[:, shared].astype(np.float32)
