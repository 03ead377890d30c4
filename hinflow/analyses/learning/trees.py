"""Boosted trees as plain arrays, scored by a kernel.

LightGBM fits them. Scoring them here is several times as fast, and spares a question LightGBM's import.
"""

from functools import cached_property

import msgspec
import numpy as np

from hinflow.base.runtime.jit import kernel

_LANES = 128


class Trees(msgspec.Struct, frozen=True, dict=True):
    """Complete binary trees of one depth. Node i has the children 2i + 1 and 2i + 2."""

    features: list[list[int]]
    """For each tree, the column that each inner node tests."""
    thresholds: list[list[float]]
    """A value above the threshold goes to the second child."""
    values: list[list[float]]
    """Each node's mean score, the leaves' last."""

    def __post_init__(self) -> None:
        inner = len(self.features[0]) if self.features else 0
        sizes = [(len(f), len(t), len(v)) for f, t, v in zip(*msgspec.structs.astuple(self), strict=True)]
        if not inner or inner & (inner + 1) or set(sizes) != {(inner, inner, 2 * inner + 1)}:
            raise ValueError("the trees are not complete")

    @property
    def width(self) -> int:
        """The columns that the trees need."""
        return int(self._arrays[0].max()) + 1

    def scores(self, features: np.ndarray) -> np.ndarray:
        scores = np.zeros(len(features), np.float32)
        _add_scores(*self._arrays, self._checked(features), scores)
        return scores

    def contributions(self, features: np.ndarray) -> np.ndarray:
        """How far the tests on each column moved each row's score from the mean (Saabas's method)."""
        moved = np.zeros(features.shape, np.float32)
        _add_contributions(*self._arrays, self._checked(features), moved)
        return moved

    def _checked(self, features: np.ndarray) -> np.ndarray:
        if features.shape[1] < self.width:
            raise ValueError(f"the trees need {self.width} columns, not {features.shape[1]}")
        return np.ascontiguousarray(features, np.float32)

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        return (
            np.array(self.features, np.uint32),
            np.array(self.thresholds, np.float32),
            np.array(self.values, np.float32),
            len(self.features[0]).bit_length(),
        )


@kernel
def _add_scores(
    tested: np.ndarray, bounds: np.ndarray, values: np.ndarray, depth: int, rows: np.ndarray, out: np.ndarray
) -> None:
    # Many rows descend side by side, so that no step waits for the one before it, and none branches.
    nodes = np.empty(_LANES, np.uint32)
    for first in range(0, len(rows), _LANES):
        block, scores = rows[first : first + _LANES], out[first : first + _LANES]
        for tree in range(len(tested)):
            columns, limits, means = tested[tree], bounds[tree], values[tree]
            for lane in range(len(block)):
                nodes[lane] = 1 + (block[lane, columns[0]] > limits[0])
            for _ in range(depth - 1):
                for lane in range(len(block)):
                    node = nodes[lane]
                    nodes[lane] = 2 * node + 1 + (block[lane, columns[node]] > limits[node])
            for lane in range(len(block)):
                scores[lane] += means[nodes[lane]]


@kernel
def _add_contributions(
    tested: np.ndarray, bounds: np.ndarray, values: np.ndarray, depth: int, rows: np.ndarray, out: np.ndarray
) -> None:
    nodes = np.empty(_LANES, np.uint32)
    for first in range(0, len(rows), _LANES):
        block, moved = rows[first : first + _LANES], out[first : first + _LANES]
        for tree in range(len(tested)):
            columns, limits, means = tested[tree], bounds[tree], values[tree]
            nodes[:] = 0
            for _ in range(depth):
                for lane in range(len(block)):
                    node = nodes[lane]
                    column = columns[node]
                    child = np.uint32(2 * node + 1 + (block[lane, column] > limits[node]))
                    moved[lane, column] += means[child] - means[node]
                    nodes[lane] = child
