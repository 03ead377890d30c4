"""A network's links as the degree-weighted path count takes them, some perhaps shuffled or hidden."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.metapath.links import is_undirected
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.similarity.factors import DAMPING, Damped
from hinflow.analyses.sparse.simple_paths.typed_chain import TypedChain, without_loops
from hinflow.graph.network import Network
from hinflow.graph.network.graph import kept_matrix


class DampedLinks:
    def __init__(
        self, network: Network, damping: float, replaced: Mapping[str, csr_array] | None = None
    ) -> None:
        self.network, self.damping, self._replaced = network, damping, replaced or {}
        self._damped: dict[Step, csr_array] = {}
        self._undirected: dict[str, bool] = {}

    def replacing(self, matrices: Mapping[str, csr_array]) -> DampedLinks:
        return DampedLinks(self.network, self.damping, matrices)

    def matrix(self, link: str) -> csr_array:
        return self._replaced[link] if link in self._replaced else self.network.shared_matrix(link)

    def degrees(self, step: Step) -> np.ndarray:
        """Of the vertices that the step leaves."""
        matrix = self.matrix(step.link)
        return np.diff(matrix.indptr) if step.forward else np.bincount(matrix.indices, None, matrix.shape[1])

    def damped(self, step: Step) -> csr_array:
        if step not in self._damped:
            make, is_usual = partial(self._damp, step), self.damping == DAMPING and not self._replaced
            self._damped[step] = kept_matrix(self.network, ("damped", step), make) if is_usual else make()
        return self._damped[step]

    def _damp(self, step: Step) -> csr_array:
        if not step.forward:
            return self.damped(step.reverse()).T.tocsr()
        link, matrix = self.network.schema.link_type(step.link), Damped(self.damping)(self.matrix(step.link))
        return without_loops(matrix) if link.source == link.target else matrix

    def chain(self, path: MetaPath) -> TypedChain:
        return TypedChain(
            tuple(position.vertex_type for position in path.positions),
            tuple(self.damped(step) for step in path.steps),
            tuple(self.damped(step.reverse()) for step in path.steps),
        )

    def is_undirected(self, link: str) -> bool:
        if link not in self._undirected:
            self._undirected[link] = is_undirected(self.network, link)
        return self._undirected[link]

    def usable(self, step: Step) -> bool:
        """Against an undirected link is the same as along it, so only one of the two counts."""
        return self.network.link_count(step.link) > 0 and (step.forward or not self.is_undirected(step.link))

    def reverse(self, path: MetaPath) -> MetaPath:
        """In usable steps."""
        back = path.reverse()
        return MetaPath(
            back.positions, tuple(step if self.usable(step) else step.reverse() for step in back.steps)
        )
