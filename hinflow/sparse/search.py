"""The pruning kernel: the same best scores as a scan, from a small share of the products.

It adapts MaxScore (Turtle and Flood) and its block-max form (Ding and Suel) from text search. Once a row
has a score to beat, a band whose bound is lower is skipped. In the other bands the row's most popular
features, which cannot reach that score by themselves, are not read at all: candidates come from the rarer
features, and the few that might still win are scored in full. Bounds only ever discard, and every score
is summed in one order, so a result does not depend on what was skipped.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hinflow.jit import kernel
from hinflow.sparse.compiled import Rows, Shortlist, keep_largest, new_shortlist, write_best
from hinflow.sparse.index import Index, build_index, equal_rows
from hinflow.sparse.quotient import Quotient
from hinflow.sparse.ranking import Selection

_MARGIN = 1 - 1e-9
"""Bounds are rounded too, so they are trusted only this far."""


class Search:
    """Ranks the rows of one quotient."""

    def __init__(self, quotient: Quotient) -> None:
        rarest_first = np.argsort(np.diff(quotient.right.indptr), kind="stable")
        self.index = build_index(quotient.right[rarest_first], quotient.column_offsets)
        left = quotient.left[:, rarest_first]
        left.sort_indices()
        self.left, self.row_offsets = Rows.of(left), quotient.row_offsets

    def schedule(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rows, like ones together, and where each of the given rows stands among them."""
        ordered, leads = equal_rows(self.left, self.row_offsets, rows)
        places = np.empty(len(rows), np.int64)
        places[ordered - rows[0]] = np.cumsum(leads) - 1
        return ordered[leads], places

    def fill(self, rows: np.ndarray, selection: Selection, out: Rows) -> int:
        return _search(self.left, self.row_offsets, self.index, rows, selection, out)


class _Query(NamedTuple):
    features: np.ndarray
    weights: np.ndarray
    offset: float
    dense: np.ndarray
    """The weights again, by feature."""


@kernel(error_model="numpy")
def _search(
    left: Rows, row_offsets: np.ndarray, index: Index, rows: np.ndarray, selection: Selection, out: Rows
) -> int:
    bands = len(index.band_norms)
    dense, sums, bounds = np.zeros(len(index.peaks)), np.zeros(len(index.offsets)), np.empty(bands)
    shortlist, by_bit = new_shortlist(len(index.alike.members)), np.zeros(64)
    used = seeds = 0
    for done, row in enumerate(rows):
        if used + selection.top > len(out.columns):
            return done
        start, stop = left.starts[row], left.starts[row + 1]
        query = _Query(left.columns[start:stop], left.values[start:stop], row_offsets[row], dense)
        for at in range(start, stop):
            dense[left.columns[at]] = left.values[at]
        floor = max(selection.threshold, _seeded_floor(query, index, shortlist, seeds, selection.top))
        below = above = band = _bound_bands(query, index, bounds)
        found = size = 0
        for _ in range(bands):
            if bounds[band] >= floor * _MARGIN and bounds[band] > 0:
                floor, found, size = _search_band(
                    query, index, band, sums, by_bit, shortlist, selection.top, floor, found, size
                )
            if above + 1 < bands and (below == 0 or bounds[above + 1] > bounds[below - 1]):
                band = above = above + 1
            else:
                band = below = below - 1
        seeds = 0
        for i in range(found):
            seeds += shortlist.scores[i] >= floor
        used = write_best(shortlist, found, floor, index.alike, selection, out.columns, out.values, used)
        out.starts[done + 1] = used
        for at in range(start, stop):
            dense[left.columns[at]] = 0
    return len(rows)


@kernel(error_model="numpy")
def _seeded_floor(query: _Query, index: Index, shortlist: Shortlist, seeds: int, top: int) -> float:
    """A score that `top` columns reach, found among the winners of the previous, similar row."""
    lowest, columns = np.inf, 0
    for seed in shortlist.classes[: min(seeds, top) if top < len(index.alike.members) else 0]:
        lowest = min(lowest, _dot(query.dense, index.vectors, seed) / (query.offset + index.offsets[seed]))
        columns += index.alike.starts[seed + 1] - index.alike.starts[seed]
        if columns >= top:
            return lowest
    return 0.0


@kernel(error_model="numpy")
def _bound_bands(query: _Query, index: Index, bounds: np.ndarray) -> int:
    """Fill in the highest score that each band could hold, and return the most promising band."""
    bounds[:] = 0
    squares, best = 0.0, 0
    for i, feature in enumerate(query.features):
        weight = query.weights[i]
        squares += weight * weight
        for band in range(len(bounds)):
            bounds[band] += weight * index.peaks[feature, band]
    for band in range(len(bounds)):
        dot = min(bounds[band], np.sqrt(squares) * index.band_norms[band])
        bounds[band] = dot / (query.offset + index.band_offsets[band])
        best = band if bounds[band] > bounds[best] else best
    return best


@kernel(error_model="numpy")
def _search_band(
    query: _Query,
    index: Index,
    band: int,
    sums: np.ndarray,
    by_bit: np.ndarray,
    shortlist: Shortlist,
    top: int,
    floor: float,
    found: int,
    size: int,
) -> tuple[float, int, int]:
    features, weights, offset, dense = query
    starts, classes, values = index.band_starts, index.postings.columns, index.postings.values
    lowest = _MARGIN * (offset + index.band_offsets[band])
    need = floor * lowest
    read, peaks, squares, rest, mask = len(features), 0.0, 0.0, 0.0, np.uint64(0)
    while read > 0:
        weight = weights[read - 1]
        peaks, squares = peaks + weight * index.peaks[features[read - 1], band], squares + weight * weight
        bound = min(peaks, np.sqrt(squares) * index.band_norms[band])
        if bound >= need:
            break
        rest, read = bound, read - 1
    for i in range(read, len(features)):
        by_bit[features[i] & 63] += weights[i] * index.peaks[features[i], band]
        mask |= np.uint64(1) << np.uint64(features[i] & 63)
    for i in range(read):
        weight = weights[i]
        for at in range(starts[features[i], band], starts[features[i], band + 1]):
            sums[classes[at]] += weight * values[at]
    for i in range(read):
        for at in range(starts[features[i], band], starts[features[i], band + 1]):
            candidate = classes[at]
            dot, sums[candidate] = sums[candidate], 0.0
            shared = index.signatures[candidate] & mask
            if dot + (rest if shared else 0.0) < need or dot == 0:
                continue
            divisor = offset + index.offsets[candidate]
            if shared:
                while shared:
                    dot += by_bit[trailing_zeros(shared)]
                    shared &= shared - np.uint64(1)
                if dot < floor * _MARGIN * divisor:
                    continue
                dot = _dot(dense, index.vectors, candidate)
            score = dot / divisor
            if score >= floor * _MARGIN and score > 0:
                shortlist.scores[found], shortlist.classes[found] = score, candidate
                found += 1
                for _ in range(min(index.alike.starts[candidate + 1] - index.alike.starts[candidate], top)):
                    size = keep_largest(shortlist.heap, size, top, score)
                if size == top:
                    floor = max(floor, shortlist.heap[0])
                    need = floor * lowest
    for i in range(read, len(features)):
        by_bit[features[i] & 63] = 0
    return floor, found, size


@kernel
def _dot(dense: np.ndarray, vectors: Rows, row: int) -> float:
    dot = 0.0
    for at in range(vectors.starts[row], vectors.starts[row + 1]):
        dot += dense[vectors.columns[at]] * vectors.values[at]
    return dot
