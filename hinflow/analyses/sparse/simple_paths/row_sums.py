"""From some sources to every target, the sum of the simple paths' weights.

Call the vertices of a path v0 to v4. v0 is taken out of every later position. No link is a loop, so what can
still repeat is v1 = v3, v2 = v4 and v1 = v4. Each is subtracted from the sum over walks, and the first two
together are added again. Every sum carries its count, so that what has no path left is exactly 0.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.simple_paths.typed_chain import MOST_LINKS, TypedChain, refuse_long_listing
from hinflow.analyses.sparse.topk.shortlist import loop, signed
from hinflow.analyses.sparse.topk.simd_lanes import add_pair
from hinflow.base.runtime.jit import kernel

_NO_VERTEX = -1


class _Links(NamedTuple):
    """A shorter chain repeats its last matrix, which is then not read."""

    first: Rows
    second: Rows
    third: Rows
    fourth: Rows
    into_last: Rows
    """The transpose of `fourth`."""
    third_back: np.ndarray
    """For each entry (v1, v2) of `second`, the third link from v2 back to v1; or 0."""
    fourth_again: np.ndarray
    """For the same, the fourth link from v1 to v2."""
    fourth_back: np.ndarray
    """For each entry (v2, v3) of `third`, the fourth link from v3 back to v2."""
    reachable: tuple[np.ndarray, ...]
    """For each of the four matrices, the columns that have an entry."""


class RowSums:
    def __init__(self, chain: TypedChain) -> None:
        self.chain, self.width = chain, chain.forward[-1].shape[1]

    @cached_property
    def work(self) -> np.ndarray:
        """For each source, about how many links its row takes, at most."""
        chain = self.chain
        if len(chain) > MOST_LINKS:
            return np.sum([chain.walks(links + 1) for links in range(len(chain))], axis=0)
        return np.sum([chain.walks(at + 1).clip(max=m.nnz) for at, m in enumerate(chain.forward)], axis=0)

    def refuse_too_many(self, sources: np.ndarray) -> None:
        if len(self.chain) > MOST_LINKS:
            refuse_long_listing(self.work[sources].sum())

    def rows(self, sources: np.ndarray) -> csr_array:
        """The indices are not sorted."""
        chain, shape = self.chain, (len(sources), self.width)
        if len(chain) > MOST_LINKS:
            distinct, places = np.unique(sources, return_inverse=True)
            sums = csr_array((len(distinct), self.width))
            for vertices, weights in chain.listed(distinct, len(chain)):
                sums += csr_array(
                    (weights, (np.searchsorted(distinct, vertices[0]), vertices[-1])), sums.shape
                )
            return sums[places]
        same = np.zeros((MOST_LINKS + 1, MOST_LINKS + 1), bool)
        same[: len(chain) + 1, : len(chain) + 1] = [[a == b for a in chain.types] for b in chain.types]
        widest = max(max(matrix.shape) for matrix in chain.forward)
        sums, touched = (
            np.zeros((MOST_LINKS + 2, widest + 1, 2)),
            np.empty((MOST_LINKS + 1, widest + 1), np.uint32),
        )
        starts, columns, values = _rows(
            self._links, len(chain), same, sources.astype(np.int64), sums, touched
        )
        return csr_array((values, columns, starts.astype(np.int32) if len(values) < 2**31 else starts), shape)

    @cached_property
    def _links(self) -> _Links:
        forward, backward, types = self.chain.forward, self.chain.backward, self.chain.types
        returns = [len(types) > at + 2 and types[at] == types[at + 2] for at in (1, 2)]
        nothing, steps = np.empty(0), [min(at, len(forward) - 1) for at in range(MOST_LINKS)]
        first, second, third, fourth = (Rows.of(forward[at]) for at in steps)
        return _Links(
            first,
            second,
            third,
            fourth,
            Rows.of(backward[-1]),
            _aligned(second, Rows.of(backward[2])) if returns[0] else nothing,
            _aligned(second, fourth) if all(returns) else nothing,
            _aligned(third, Rows.of(backward[3])) if returns[1] else nothing,
            tuple(map(self._reachable, steps)),
        )

    def _reachable(self, at: int) -> np.ndarray:
        """Those with equally many links onward stand together, so the processor foresees each loop's end."""
        vertices = np.flatnonzero(np.diff(self.chain.backward[at].indptr)).astype(np.uint32)
        if at + 1 == len(self.chain):
            return vertices
        onward = np.diff(self.chain.forward[at + 1].indptr)[vertices].clip(max=255).astype(np.uint8)
        return vertices[np.argsort(onward, kind="stable")]


@kernel
def _aligned(matrix: Rows, other: Rows) -> np.ndarray:
    """The values of `other` at the entries of `matrix`."""
    values = np.zeros(len(matrix.columns))
    for row in range(len(matrix.starts) - 1):
        at, stop = signed(other.starts[row]), signed(other.starts[row + 1])
        for entry in range(matrix.starts[row], matrix.starts[row + 1]):
            while at < stop and other.columns[at] < matrix.columns[entry]:
                at += 1
            if at < stop and other.columns[at] == matrix.columns[entry]:
                values[entry] = other.values[at]
    return values


@kernel
def _rows(
    links: _Links, length: int, same: np.ndarray, sources: np.ndarray, sums: np.ndarray, touched: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`sums[i, v]` holds the weight and the number of the simple paths that reach v at position i."""
    starts, sizes, used = np.zeros(len(sources) + 1, np.int64), np.ones(MOST_LINKS + 1, np.int64), 0
    columns, values = np.empty(0, np.int32), np.empty(0)
    matrices = links.first, links.second, links.third, links.fourth
    for row in range(len(sources)):
        source = sources[row]
        barred = (source if same[0, 2] else _NO_VERTEX, source if same[0, 3] else _NO_VERTEX)
        sums[0, source, 0], sums[0, source, 1], touched[0, 0] = 1, 1, source
        for at in range(1, length + 1):
            vertices, reachable = touched[at - 1, : sizes[at - 1]], links.reachable[at - 1]
            sizes[at] = _spread(matrices[at - 1], vertices, sums[at - 1], sums[at], reachable, touched[at])
            if same[0, at]:
                sums[at, source, 0], sums[at, source, 1] = 0, 0
            if at == 3 and same[1, 3]:
                _take_off_third(links, same[2, 4], barred[0], sums, touched[1, : sizes[1]])
        if same[2, 4]:
            _take_off_fourth(links, barred[1], sums, touched[2, : sizes[2]])
        if same[1, 4]:
            _take_off_triangles(links, barred[0], barred[1], sums, touched[1, : sizes[1]])
        if used + sizes[length] > len(values):
            expected = (used + sizes[length]) * min(len(sources) / (row + 1) * 1.25, 8)
            columns, values = (
                _grown(columns, used, int(expected) + 1),
                _grown(values, used, int(expected) + 1),
            )
        used += _collect(sums[length], touched[length, : sizes[length]], columns[used:], values[used:])
        starts[row + 1] = used
        for at in range(1, length):
            held = sums[at]
            for vertex in touched[at, : sizes[at]]:
                held[vertex, 0], held[vertex, 1] = 0, 0
    return starts, columns[:used], values[:used]


@kernel
def _grown(array: np.ndarray, used: int, size: int) -> np.ndarray:
    larger = np.empty(size, array.dtype)
    for at in range(used):
        larger[at] = array[at]
    return larger


@loop
def _spread(
    matrix: Rows,
    vertices: np.ndarray,
    held: np.ndarray,
    sums: np.ndarray,
    reachable: np.ndarray,
    touched: np.ndarray,
) -> int:
    """Takes the paths that `vertices` hold one link further. It lists those reached, and counts them."""
    size, visits = np.uint64(0), 0
    for vertex in vertices:
        visits += _length(matrix, signed(vertex))
        if 2 * visits > len(reachable):
            # One look at each vertex afterwards costs less than a look at every visit.
            for each in vertices:
                _add(matrix, each, held[each, 0], held[each, 1], sums)
            for reached in reachable:
                touched[size] = reached
                size += np.uint64(sums[reached, 1] > 0)
            return signed(size)
    for vertex in vertices:
        weight, count = held[vertex, 0], held[vertex, 1]
        if count > 0:
            for entry in range(matrix.starts[vertex], matrix.starts[vertex + 1]):
                touched[size] = reached = matrix.columns[entry]
                size += np.uint64(sums[reached, 1] == 0)
                sums[reached, 0] += weight * matrix.values[entry]
                sums[reached, 1] += count
    return signed(size)


@loop
def _add(matrix: Rows, vertex: int, weight: float, count: float, sums: np.ndarray) -> None:
    if count > 0:
        for entry in range(matrix.starts[vertex], matrix.starts[vertex + 1]):
            add_pair(sums, matrix.columns[entry], weight * matrix.values[entry], count)


@loop
def _collect(sums: np.ndarray, vertices: np.ndarray, columns: np.ndarray, values: np.ndarray) -> int:
    """Moves out the sums that have a path left, and counts them."""
    size = np.uint64(0)
    for vertex in vertices:
        weight, count = sums[vertex, 0], sums[vertex, 1]
        columns[size], values[size], sums[vertex, 0], sums[vertex, 1] = vertex, weight, 0, 0
        size += np.uint64((count > 0) & (weight > 0))
    return signed(size)


@loop
def _take_off_third(links: _Links, twice: bool, barred: int, sums: np.ndarray, firsts: np.ndarray) -> None:
    """v1 = v3. The walks that also have v2 = v4 are noted in the last of `sums`."""
    second = links.second
    for v1 in firsts:
        for entry in range(second.starts[v1], second.starts[v1 + 1]):
            v2, back = second.columns[entry], links.third_back[entry]
            if back > 0 and v2 != barred and sums[1, v1, 1] > 0:
                weight = sums[1, v1, 0] * second.values[entry] * back
                sums[3, v1, 0] -= weight
                sums[3, v1, 1] -= 1
                if twice and links.fourth_again[entry] > 0:
                    sums[5, v2, 0] += weight * links.fourth_again[entry]
                    sums[5, v2, 1] += 1


@loop
def _take_off_fourth(links: _Links, barred: int, sums: np.ndarray, seconds: np.ndarray) -> None:
    """v2 = v4, but for the walks that were taken off at v3."""
    third = links.third
    for v2 in seconds:
        if sums[4, v2, 1] > 0:
            weight, count = 0.0, 0.0
            for entry in range(third.starts[v2], third.starts[v2 + 1]):
                back = links.fourth_back[entry] if third.columns[entry] != barred else 0.0
                weight, count = weight + third.values[entry] * back, count + (back > 0)
            sums[4, v2, 0] -= sums[2, v2, 0] * weight - sums[5, v2, 0]
            sums[4, v2, 1] -= sums[2, v2, 1] * count - sums[5, v2, 1]
        sums[5, v2, 0], sums[5, v2, 1] = 0, 0


@loop
def _take_off_triangles(
    links: _Links, barred_second: int, barred_third: int, sums: np.ndarray, firsts: np.ndarray
) -> None:
    """v1 = v4."""
    second = links.second
    for v1 in firsts:
        for entry in range(second.starts[v1], second.starts[v1 + 1]):
            v2 = signed(second.columns[entry])
            if v2 != barred_second and sums[4, v1, 1] > 0:
                if _length(links.third, v2) < _length(links.into_last, signed(v1)):
                    weight, count = _dot(links.third, v2, links.into_last, signed(v1), barred_third)
                else:
                    weight, count = _dot(links.into_last, signed(v1), links.third, v2, barred_third)
                sums[4, v1, 0] -= sums[1, v1, 0] * second.values[entry] * weight
                sums[4, v1, 1] -= count


@loop
def _length(matrix: Rows, row: int) -> int:
    return signed(matrix.starts[row + 1] - matrix.starts[row])


@loop
def _dot(short: Rows, row: int, long: Rows, other_row: int, barred: int) -> tuple[float, float]:
    """Of two rows, and the number of their common columns, without the barred one."""
    weight, count, low, stop = 0.0, 0.0, signed(long.starts[other_row]), signed(long.starts[other_row + 1])
    for entry in range(short.starts[row], short.starts[row + 1]):
        column, high = short.columns[entry], stop
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if long.columns[middle] < column else (low, middle)
        if low < stop and long.columns[low] == column and column != barred:
            weight, count = weight + short.values[entry] * long.values[low], count + 1
    return weight, count
