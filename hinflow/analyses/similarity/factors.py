"""The matrices that measures multiply. Each is a small description until a network is at hand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.metapath.conditions import selected
from hinflow.analyses.metapath.links import step_matrix
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.sparse.product import reciprocal, scaled
from hinflow.errors import InputError
from hinflow.graph.network import Network

Form = Callable[[csr_array], csr_array]
"""Turns a step's adjacency matrix into the matrix that a measure wants."""

DAMPING = 0.4


class Factor(NamedTuple):
    step: MetaPath
    form: Form | None = None
    transposed: bool = False


def steps(path: MetaPath) -> list[MetaPath]:
    return [path.between(at, at + 1) for at in range(len(path))]


def counts(path: MetaPath) -> tuple[Factor, ...]:
    """M1 … Mn. A backward step is the transpose of the forward one, so the two halves of a path match."""
    return tuple(
        Factor(step) if step.steps[0].forward else Factor(step.reverse(), transposed=True)
        for step in steps(path)
    )


def walk(path: MetaPath) -> tuple[Factor, ...]:
    """U(M1) … U(Mn)."""
    return tuple(Factor(step, stochastic) for step in steps(path))


def stochastic(matrix: csr_array) -> csr_array:
    """U(M): each row that has entries sums to 1."""
    return scaled(matrix, reciprocal(matrix @ np.ones(matrix.shape[1])))


@dataclass(frozen=True)
class Damped:
    """Each link times (the degree of its one end · the degree of its other end)^-damping."""

    damping: float

    def __call__(self, matrix: csr_array) -> csr_array:
        degrees = matrix @ np.ones(matrix.shape[1]), np.bincount(matrix.indices, matrix.data, matrix.shape[1])
        return scaled(matrix, *(reciprocal(side) ** self.damping for side in degrees))


@dataclass(frozen=True)
class StepMatrix:
    """One step's links between the vertices that meet the conditions at its two ends."""

    step: MetaPath
    form: Form | None
    weighted: bool

    def matrix(self, network: Network) -> csr_array:
        (step,) = self.step.steps
        links = step_matrix(network, step, self.weighted)
        if self.weighted and not (np.isfinite(links.data) & (links.data >= 0)).all():
            raise InputError(
                f"the link {step.link} has a negative or infinite weight, which no measure allows."
            )
        masks = [selected(network, position) for position in self.step.positions]
        if self.weighted or any(mask is not None for mask in masks):
            links = scaled(links, *masks).copy()
            links.eliminate_zeros()
        return self.form(links) if self.form else links


@dataclass(frozen=True)
class Picker:
    """The matrix that picks some vertices' rows out of a chain, so that the plan can allow for it."""

    vertex_type: str
    indexes: bytes

    @classmethod
    def of(cls, vertex_type: str, indexes: np.ndarray) -> Picker:
        return cls(vertex_type, indexes.astype(np.int32).tobytes())

    def matrix(self, network: Network) -> csr_array:
        indexes = np.frombuffer(self.indexes, np.int32).copy()
        entries = np.ones(len(indexes)), indexes, np.arange(len(indexes) + 1, dtype=np.int32)
        return csr_array(entries, shape=(len(indexes), network.size(self.vertex_type)))
