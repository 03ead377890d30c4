"""Boosted trees as plain arrays, scored by a kernel.

LightGBM fits them. Scoring them here is several times as fast, and spares a question LightGBM's import.
"""

from functools import cached_property

import msgspec
import numpy as np

from hinflow.base.runtime.jit import kernel

_LANES = 128
_LEVELS_AT_ONCE = 5
"""Their 31 tests fit the bits of a lane."""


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
    # Many rows descend side by side. With their columns together, vector instructions take the first levels:
    # they make every test there, a bit each, and then follow the bits.
    columns = np.zeros((rows.shape[1], _LANES), np.float32)
    nodes, bits = np.empty(_LANES, np.uint32), np.empty(_LANES, np.uint32)
    levels, zero, one = min(depth, _LEVELS_AT_ONCE), np.uint32(0), np.uint32(1)
    for first in range(0, len(rows), _LANES):
        block, scores = rows[first : first + _LANES], out[first : first + _LANES]
        for lane in range(len(block)):
            for column in range(len(columns)):
                columns[column, lane] = block[lane, column]
        for tree in range(len(tested)):
            own, limits, means = tested[tree], bounds[tree], values[tree]
            for lane in range(_LANES):
                nodes[lane] = bits[lane] = 0
            for at in range(2**levels - 1):
                column, limit, bit = own[at], limits[at], np.uint32(1 << at)
                for lane in range(_LANES):
                    bits[lane] = np.uint32(bits[lane] | (bit if columns[column, lane] > limit else zero))
            for _ in range(levels):
                for lane in range(_LANES):
                    node = nodes[lane]
                    passed = np.uint32(bits[lane] & np.uint32(one << np.uint32(node & np.uint32(31)))) != zero
                    nodes[lane] = np.uint32(node + node + one + np.uint32(passed))
            for _ in range(depth - levels):
                for lane in range(len(block)):
                    node = nodes[lane]
                    nodes[lane] = 2 * node + 1 + (columns[own[node], lane] > limits[node])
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
