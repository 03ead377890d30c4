"""The right factor of a quotient, laid out so that a search can skip most of it.

The rows of that factor are called features. Equal columns are merged into one class. Classes are ordered by
similarity and cut into tiles of 64. What one feature holds in one tile is a cell. The same layout is built
twice more, over each feature's peaks: 64 tiles make a group, and 64 groups a region.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import squared_row_norms
from hinflow.analyses.sparse.rows import Rows, unsigned
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.analyses.sparse.topk.row_order import by_likeness
from hinflow.analyses.sparse.topk.shortlist import Classes, loop, signed
from hinflow.analyses.sparse.topk.simd_lanes import LANES

LEVELS = 255


class Cells(NamedTuple):
    """The cells that hold anything, by feature and then tile. Cell 0 is empty, and stands for the others."""

    starts: np.ndarray
    """Each feature's first cell."""
    lines: np.ndarray
    """Which 64 bytes of `levels` are the cell's. Cells with one value, which most are, share 64 lines."""
    peaks: np.ndarray
    """The highest value, on the index's own scale."""
    levels: np.ndarray
    """For each lane a byte: its value in 255ths of the peak, rounded up."""
    occupied: np.ndarray
    """A bit for each lane that has a value."""
    firsts: np.ndarray
    """Where the exact values start."""
    values: np.ndarray
    """The exact values, after a 0 that stands for all the missing ones."""
    present: np.ndarray
    """By feature, a bit for each tile in which it has a cell."""
    before: np.ndarray
    """For each word of `present`, the number of its first cell."""


class Tier(NamedTuple):
    """What bounds the scores in each tile, or in each group."""

    peaks: Cells
    """Cells whose lanes are the tiles, or the groups."""
    least: np.ndarray
    most: np.ndarray
    """The range of sizes in each."""
    norms: np.ndarray
    """The highest Euclidean norm in each."""


class Index(NamedTuple):
    """On the index's own scale, a value is divided by `unit` and by the size of its class."""

    alike: Classes
    cells: Cells
    offsets: np.ndarray
    sizes: np.ndarray
    """The square root of each class's offset, as a share of `largest_size`. With no offsets, 1."""
    tiles: Tier
    groups: Tier
    unit: float
    largest_size: float
    """0 if there are no offsets."""


def can_index(quotient: Quotient) -> bool:
    """Whether float32 holds all the bounds, and the table of cells by feature and tile stays small."""
    left, right, _, offsets = quotient
    spans = [
        (values.min(), values.max())
        for values in (left.data, right.data, offsets[offsets > 0])
        if len(values)
    ]
    if not all(low > 1e-140 and high < 1e140 for low, high in spans):
        return False
    words = right.shape[0] * (right.shape[1] // LANES**2)
    return math.prod(low / high for low, high in spans) > 1e-32 and words <= 2 * right.nnz


def build_index(
    right: csr_array, offsets: np.ndarray, popularity: np.ndarray, clusters: np.ndarray | None = None
) -> Index:
    columns = right.T.tocsr()
    scoring = (np.diff(columns.indptr) > 0) & ((offsets > 0) | (not offsets.any()))
    members, leads = by_likeness(Rows.of(columns), offsets, popularity, np.flatnonzero(scoring), clusters)
    columns, offsets = columns[members[leads]], offsets[members[leads]]
    largest_size = float(np.sqrt(offsets.max()))
    sizes = np.sqrt(offsets) / largest_size if largest_size else np.ones(len(offsets))
    unit = float((np.maximum.reduceat(columns.data, columns.indptr[:-1]) / sizes).max())
    norms = np.sqrt(squared_row_norms(columns)) / (unit * sizes)
    columns = columns.T.tocsr()
    cells, peaks = _cells(columns, 1 / (unit * sizes))
    tiers, least, most = [], sizes, sizes
    for _ in range(2):
        firsts = np.arange(0, len(norms), LANES)
        least = np.minimum.reduceat(least, firsts)
        most, norms = np.maximum.reduceat(most, firsts), np.maximum.reduceat(norms, firsts)
        of_peaks, peaks = _cells(peaks, np.ones(len(firsts)))
        tiers.append(Tier(of_peaks, _padded(least), _padded(most), _padded(norms)))
    alike = Classes(unsigned(np.append(np.flatnonzero(leads), len(leads))), unsigned(members))
    return Index(alike, cells, offsets, _padded(sizes), tiers[0], tiers[1], unit, largest_size)


def _padded(values: np.ndarray) -> np.ndarray:
    return np.pad(values.astype(np.float32), (0, -len(values) % LANES), constant_values=1)


def _cells(by_feature: csr_array, scales: np.ndarray) -> tuple[Cells, csr_array]:
    """The cells, and their peaks as a matrix of features by tiles."""
    opens = np.diff(by_feature.indices // LANES, prepend=np.int32(-1)) != 0
    opens[by_feature.indptr[:-1][np.diff(by_feature.indptr) > 0]] = True
    firsts = np.concatenate([[0], np.flatnonzero(opens), [by_feature.nnz]])
    count, words = len(firsts) - 1, (by_feature.shape[0], -(-len(scales) // LANES**2))
    starts, crowded = np.searchsorted(firsts[1:], by_feature.indptr) + 1, np.diff(firsts) > 1
    cells = Cells(
        unsigned(starts),
        (LANES + np.cumsum(crowded, dtype=np.uint32)) * crowded,
        np.zeros(count, np.float32),
        _aligned_bytes((1 + LANES + int(crowded.sum())) * LANES),
        np.zeros(count, np.uint64),
        unsigned(firsts + 1),
        np.append(0.0, by_feature.data),
        np.zeros(words, np.uint64),
        np.empty(words, np.uint32),
    )
    _fill_cells(cells, unsigned(np.insert(by_feature.indices, 0, 0)), scales)
    counts = np.bitwise_count(cells.present)
    cells.before[:] = starts[:-1, None] + np.cumsum(counts, axis=1, dtype=np.uint32) - counts
    tiles = by_feature.indices[opens] // LANES
    peaks = cells.peaks[1:].astype(np.float64), tiles, (starts - 1).astype(tiles.dtype)
    return cells, csr_array(peaks, shape=(len(starts) - 1, -(-len(scales) // LANES)))


def _aligned_bytes(count: int) -> np.ndarray:
    """Zeros that start on a cache line, so that a cell is one line and not two."""
    space = np.zeros(count + LANES, np.uint8)
    return space[-space.ctypes.data % LANES :][:count]


@loop
def _fill_cells(cells: Cells, classes: np.ndarray, scales: np.ndarray) -> None:
    for feature in range(len(cells.starts) - 1):
        for cell in range(cells.starts[feature], cells.starts[feature + 1]):
            tile, peak = classes[cells.firsts[cell]] // LANES, 0.0
            for at in range(cells.firsts[cell], cells.firsts[cell + 1]):
                peak = max(peak, cells.values[at] * scales[classes[at]])
            if not cells.lines[cell]:
                cells.lines[cell] = 1 + classes[cells.firsts[cell]] % LANES
            for at in range(cells.firsts[cell], cells.firsts[cell + 1]):
                lane, share = classes[at] % LANES, cells.values[at] * scales[classes[at]] / peak
                cells.levels[signed(cells.lines[cell]) * LANES + lane] = min(int(LEVELS * share) + 1, LEVELS)
                cells.occupied[cell] |= np.uint64(1) << np.uint64(lane)
            cells.peaks[cell] = peak
            cells.present[feature, tile // LANES] |= np.uint64(1) << np.uint64(tile % LANES)
