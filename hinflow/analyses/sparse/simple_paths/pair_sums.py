"""The simple paths between one source and one target, found from both ends. It needs no compiler."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hinflow.analyses.sparse.product import pieces
from hinflow.analyses.sparse.rows import places_in_runs, ranges
from hinflow.analyses.sparse.simple_paths.typed_chain import (
    MOST_LINKS,
    Paths,
    TypedChain,
    refuse_long_listing,
)

_MOST_JOINED = 20_000_000
_PIECE = 1 << 20


class ByMiddle(NamedTuple):
    """For each vertex at position `len(chain) // 2`, the paths through it."""

    counts: np.ndarray
    weights: np.ndarray


class PairPaths:
    def __init__(self, chain: TypedChain, source: int, target: int) -> None:
        self.chain, self.middle = chain, len(chain) // 2
        self.width = chain.forward[self.middle].shape[0]
        left = _half(chain, source, target, self.middle)
        right = _half(chain.reverse(), target, source, len(chain) - self.middle)
        self.left = left.at(self._tally(right)[left.vertices[-1]] > 0)
        self.right = right.at(self._tally(left)[right.vertices[-1]] > 0)
        if len(chain) > MOST_LINKS:
            refuse_long_listing(float(self._tally(self.left) @ self._tally(self.right)), _MOST_JOINED)

    def by_middle(self) -> ByMiddle:
        if len(self.chain) > MOST_LINKS:
            sums = np.zeros((2, self.width))
            for paths in self._joined(self.left, self.right):
                through = paths.vertices[self.middle]
                sums += (
                    np.bincount(through, None, self.width),
                    np.bincount(through, paths.weights, self.width),
                )
            return ByMiddle(*sums)
        left, right = self.left, self.right
        counts = self._tally(left) * self._tally(right)
        weights = self._tally(left, left.weights) * self._tally(right, right.weights)
        # The halves hold neither end twice, so only the middle's two neighbours can still be one vertex.
        if len(self.chain) == MOST_LINKS and self.chain.types[1] == self.chain.types[3]:
            ours, theirs = (
                half.vertices[1].astype(np.int64) * self.width + half.vertices[2] for half in (left, right)
            )
            _, there, back = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
            counts -= self._tally(left.at(there))
            weights -= self._tally(left.at(there), left.weights[there] * right.weights[back])
        return ByMiddle(counts, np.where(counts > 0, weights, 0))

    def heaviest(self, count: int) -> Paths:
        """Equal weights go by their vertices."""
        halves = self.left, self.right
        if len(self.chain) <= MOST_LINKS:
            # At one middle vertex, a half clashes with at most one of the other side.
            halves = _best_by_middle(self.left, count + 1), _best_by_middle(self.right, count + 1)
        best = Paths(np.empty((len(self.chain) + 1, 0), np.int32), np.empty(0))
        for paths in self._joined(*halves):
            if len(paths.weights) > count:
                paths = paths.at(paths.weights >= np.partition(paths.weights, -count)[-count])
            best = _concatenated([best, paths])
            best = best.at(np.lexsort((*best.vertices[::-1], -best.weights))[:count])
        return best

    def _joined(self, left: Paths, right: Paths) -> Iterator[Paths]:
        right, sizes = right.at(np.argsort(right.vertices[-1], kind="stable")), self._tally(right).astype(int)
        starts, counts = (np.cumsum(sizes) - sizes)[left.vertices[-1]], sizes[left.vertices[-1]]
        types = self.chain.types
        for run in pieces(counts, _PIECE):
            firsts, seconds = ranges(starts[run], counts[run])
            first, second = left.at(run).at(firsts), right.at(seconds)
            whole = Paths(
                np.vstack([first.vertices, second.vertices[-2::-1]]), first.weights * second.weights
            )
            simple = np.ones(len(firsts), bool)
            for before in range(1, self.middle):
                for after in range(self.middle + 1, len(self.chain)):
                    if types[before] == types[after]:
                        simple &= whole.vertices[before] != whole.vertices[after]
            yield whole.at(simple)

    def _tally(self, half: Paths, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(half.vertices[-1], weights, self.width).astype(np.float64)


def _half(chain: TypedChain, start: int, far_end: int, links: int) -> Paths:
    """The simple paths from one end that do not pass the other."""
    if len(chain) > MOST_LINKS:
        refuse_long_listing(chain.walks(links)[start], _MOST_JOINED)
    paths = _concatenated(list(chain.listed(np.array([start]), links)))
    for position in range(min(links + 1, len(chain))):
        if chain.types[position] == chain.types[-1]:
            paths = paths.at(paths.vertices[position] != far_end)
    return paths


def _best_by_middle(half: Paths, count: int) -> Paths:
    half = half.at(np.lexsort((-half.weights, half.vertices[-1])))
    return half.at(places_in_runs(half.vertices[-1]) < count)


def _concatenated(parts: list[Paths]) -> Paths:
    return Paths(
        np.hstack([part.vertices for part in parts]), np.concatenate([part.weights for part in parts])
    )
