"""The link matrices of a meta-path with its vertex types, and its simple paths listed one by one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import keeping, pattern, pieces
from hinflow.analyses.sparse.rows import ranges, row_numbers
from hinflow.errors import LimitError

MOST_LINKS = 4
"""Up to here, repeats are subtracted from sums over walks. The paths of a longer chain are listed."""
MOST_LISTED = 200_000_000
_PIECE = 1 << 20


class Paths(NamedTuple):
    vertices: np.ndarray
    """A row for each position, and a column for each path."""
    weights: np.ndarray

    def at(self, chosen: np.ndarray | slice) -> Paths:
        return Paths(self.vertices[:, chosen], self.weights[chosen])


@dataclass(frozen=True)
class TypedChain:
    """Indices are sorted, values are above 0, and no vertex is linked to itself."""

    types: tuple[str, ...]
    forward: tuple[csr_array, ...]
    backward: tuple[csr_array, ...]
    """The transpose of each of `forward`."""

    def __len__(self) -> int:
        return len(self.forward)

    def reverse(self) -> TypedChain:
        return TypedChain(self.types[::-1], self.backward[::-1], self.forward[::-1])

    def without_dead_ends(self) -> TypedChain:
        """The same instances, without the links to vertices from which no walk goes on to the end."""
        forward, backward = list(self.forward), list(self.backward)
        for at in reversed(range(len(self) - 1)):
            alive = np.diff(forward[at + 1].indptr) > 0
            forward[at] = keeping(forward[at], alive[forward[at].indices])
            backward[at] = keeping(backward[at], np.repeat(alive, np.diff(backward[at].indptr)))
        return TypedChain(self.types, tuple(forward), tuple(backward))

    def walks(self, links: int) -> np.ndarray:
        """From each source, the walks along so many of the first links."""
        ways = np.diff(self.forward[links - 1].indptr).astype(np.float64)
        for matrix in reversed(self.forward[: links - 1]):
            ways = pattern(matrix) @ ways
        return ways

    def listed(self, sources: np.ndarray, links: int) -> Iterator[Paths]:
        """The simple paths along so many of the first links, a bounded number at a time."""
        return self._extended(Paths(sources[None, :].astype(np.int32), np.ones(len(sources))), links)

    def _extended(self, paths: Paths, links: int) -> Iterator[Paths]:
        done = len(paths.vertices) - 1
        if done == links:
            yield paths
            return
        matrix, ends = self.forward[done], paths.vertices[-1]
        starts, counts = matrix.indptr[ends], matrix.indptr[ends + 1] - matrix.indptr[ends]
        for run in pieces(counts, _PIECE):
            parents, entries = ranges(starts[run], counts[run])
            before, reached = paths.at(run).at(parents), matrix.indices[entries]
            new = np.ones(len(reached), bool)
            for position in range(done):
                if self.types[position] == self.types[done + 1]:
                    new &= before.vertices[position] != reached
            longer = Paths(np.vstack([before.vertices, reached]), before.weights * matrix.data[entries])
            yield from self._extended(longer.at(new), links)


def without_loops(matrix: csr_array) -> csr_array:
    if not matrix.diagonal().any():
        return matrix
    rows = row_numbers(matrix.indptr)
    return keeping(matrix, rows != matrix.indices)


def refuse_long_listing(walks: float, limit: int = MOST_LISTED) -> None:
    if walks > limit:
        raise LimitError(
            f"dwpc lists the instances of a path of more than {MOST_LINKS} links. Here there are about "
            f"{walks:.2g}, and the limit is {limit:.0e}. Name a few vertices with --source, narrow the path "
            "with a condition, or use pcrw or avgsim."
        )
