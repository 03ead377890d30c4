"""The pruning kernel: the same best scores as a scan, from a small share of the products.

A row goes through four filters. The peaks of its features bound the score of each group, then of each tile in
the groups that remain, and then of each class in the tiles that remain, always 64 at a time in a few vector
instructions. Only a class that might still win is scored exactly. Bounds never do more than discard, so
results do not depend on what was skipped.

A large index does not fit the cache, and waiting for memory would take most of the time. So each filter
takes a batch of groups, tiles or classes, asks for all of their data, and only then computes.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.feature_clusters import feature_clusters
from hinflow.analyses.sparse.topk.pruning_index import LEVELS, Cells, Index, Tier, build_index
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.analyses.sparse.topk.row_order import by_likeness
from hinflow.analyses.sparse.topk.selection import Selection
from hinflow.analyses.sparse.topk.shortlist import Shortlist, loop, new_shortlist, offer, signed, write_best
from hinflow.analyses.sparse.topk.simd_lanes import (
    LANES,
    above,
    higher,
    highest,
    load,
    lower,
    set_bits,
    spread,
    store,
    up_to,
)
from hinflow.base.runtime.prefetch import prefetch

_ONE = np.uint64(1)
_FIRST_CUT = 0.85
"""Tiles whose bounds are within this share of the best go first, to raise the floor for the rest."""
_BATCH_CELLS = 128


class Search:
    """Ranks the rows of one quotient."""

    def __init__(self, quotient: Quotient) -> None:
        self.left, self.row_offsets = Rows.of(quotient.left), quotient.row_offsets
        self.longest_row = np.diff(quotient.left.indptr).max()
        self.popularity = np.argsort(np.argsort(np.diff(quotient.right.indptr), kind="stable"))
        self.clusters = feature_clusters(quotient.right)
        self.index = build_index(quotient.right, quotient.column_offsets, self.popularity, self.clusters)

    def schedule(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct ones of consecutive rows, like ones together, and where each row stands among them."""
        ordered, leads = by_likeness(self.left, self.row_offsets, self.popularity, rows, self.clusters)
        places = np.empty(len(rows), np.int64)
        places[ordered - rows[0]] = np.cumsum(leads) - 1
        return ordered[leads], places

    def fill(self, rows: np.ndarray, selection: Selection, out: Rows) -> int:
        index, cells = self.index, int(self.longest_row) + _BATCH_CELLS
        space = _Workspace(
            np.empty(self.longest_row, np.float32),
            np.empty(len(index.tiles.norms), np.uint32),
            np.empty(cells, np.uint32),
            np.empty(cells, np.uint32),
            np.empty(cells, np.float32),
            np.empty(cells, np.uint64),
            np.empty(cells * LANES, np.uint32),
            np.empty(len(index.tiles.norms), np.float32),
            np.empty(len(index.groups.norms), np.float32),
            np.empty(len(index.groups.norms) // LANES, np.uint64),
        )
        shortlist = new_shortlist(len(self.index.alike.members))
        return _search(self.left, self.row_offsets, self.index, rows, selection, out, space, shortlist)


class _Workspace(NamedTuple):
    shares: np.ndarray
    """The row's values over its Euclidean norm."""
    due: np.ndarray
    """The regions, groups or tiles to look into."""
    cells: np.ndarray
    lines: np.ndarray
    factors: np.ndarray
    """For each of a batch of those, and each of the row's features: the cell, its line, and share · peak."""
    passed: np.ndarray
    """For each tile of the batch, a mask of the classes that might reach the floor."""
    places: np.ndarray
    """For each such class and each feature, where the exact value is."""
    tile_bounds: np.ndarray
    group_bounds: np.ndarray
    """The highest possible score of what has not been searched."""
    opened: np.ndarray
    """A bit for each group whose `tile_bounds` are this row's."""


class _Query(NamedTuple):
    """A row. Its score with a class is at most `unit · ⟨shares, class⟩ · size / (own + other · size²)`.

    Bounds leave out `unit`, which keeps them within the range of float32.
    """

    features: np.ndarray
    weights: np.ndarray
    offset: float
    unit: float
    own: float
    other: float


@loop
def _search(
    left: Rows,
    row_offsets: np.ndarray,
    index: Index,
    rows: np.ndarray,
    selection: Selection,
    out: Rows,
    space: _Workspace,
    shortlist: Shortlist,
) -> int:
    used = winners = signed(0)
    for done in range(len(rows)):
        if used + selection.top > len(out.columns):
            return done
        query = _query(left, rows[done], row_offsets[rows[done]], index, space.shares)
        if len(query.features):
            floor = max(selection.threshold, _seed(query, index, space, shortlist, winners, selection.top))
            found, floor = _search_row(query, index, selection, space, shortlist, floor)
            winners = 0
            for i in range(found):
                winners += shortlist.scores[i] >= floor
            used = write_best(shortlist, found, floor, index.alike, selection, out.columns, out.values, used)
        out.starts[done + 1] = used
    return len(rows)


@loop
def _query(left: Rows, row: int, offset: float, index: Index, shares: np.ndarray) -> _Query:
    start, stop = left.starts[row], left.starts[row + 1]
    weights, squares = left.values[start:stop], 0.0
    for i in range(len(weights)):
        squares += weights[i] * weights[i]
    for i in range(len(weights)):
        shares[i] = weights[i] / np.sqrt(squares)
    other = index.largest_size * index.largest_size
    own = offset if offset + other > 0 else 1.0
    # Each float32 operation errs by 6e-8 at most. Bounds are raised by more than all of them together.
    unit = (1 + 1e-5 + 2e-7 * len(weights)) * np.sqrt(squares) * index.unit / (own + other)
    return _Query(left.columns[start:stop], weights, own, unit, own / (own + other), other / (own + other))


@loop
def _seed(
    query: _Query, index: Index, space: _Workspace, shortlist: Shortlist, winners: int, top: int
) -> float:
    """A score that `top` columns reach, found among the winners of the previous, similar row."""
    lowest, columns = np.inf, 0
    for i in range(winners if top < len(index.alike.members) else 0):
        seed = signed(shortlist.classes[i])
        for j in range(len(query.features)):
            cell = _cell(index.cells, query.features[j], seed // LANES)
            space.places[j] = _place(
                index.cells.occupied[cell], np.uint64(seed % LANES), index.cells.firsts[cell]
            )
        lowest = min(lowest, _score(query, index, space.places, signed(0), seed))
        columns += _members(index, seed)
        if columns >= top:
            return lowest
    return 0.0


@loop
def _search_row(
    query: _Query, index: Index, selection: Selection, space: _Workspace, shortlist: Shortlist, floor: float
) -> tuple[int, float]:
    """Shortlist all that may win. Returns how many, and the score of the last place."""
    found = size = signed(0)
    regions, batch = len(space.opened), _BATCH_CELLS // len(query.features) + 1
    for region in range(regions):
        space.due[region], space.opened[region] = region, 0
    _bound(query, index.groups, space, regions, batch, space.group_bounds)
    best, step = _best(space.group_bounds), _FIRST_CUT
    # In float32, as the lanes are compared, so that each round takes at least the best tile.
    while best > np.float32(floor / query.unit):
        cut, step = max(best * step, floor / query.unit), step * step
        _bound(query, index.tiles, space, _unopened(space, cut), batch, space.tile_bounds)
        count = _take_tiles(space, cut)
        best = _best(space.group_bounds)
        for first in range(0, count, batch):
            tiles = space.due[first : min(first + batch, count)]
            _filter_tiles(query, index, space, tiles, floor)
            at = signed(0)
            for i in range(len(tiles)):
                lanes = space.passed[i]
                while lanes:
                    candidate = signed(tiles[i]) * LANES + signed(trailing_zeros(lanes))
                    score, members = (
                        _score(query, index, space.places, at, candidate),
                        _members(index, candidate),
                    )
                    found, size, floor = offer(
                        shortlist, found, size, floor, selection, candidate, members, score
                    )
                    lanes, at = lanes & (lanes - _ONE), at + len(query.features)
    return found, floor


@loop
def _best(bounds: np.ndarray) -> np.float32:
    best = spread(0.0)
    for first in range(0, len(bounds), LANES):
        best = higher(best, load(bounds, first))
    return highest(best)


@loop
def _unopened(space: _Workspace, cut: float) -> int:
    """Make due the groups above the cut whose tiles have no bounds yet. Returns how many."""
    count = signed(0)
    for region in range(len(space.opened)):
        groups = above(load(space.group_bounds, region * LANES), spread(cut)) & ~space.opened[region]
        space.opened[region] |= groups
        while groups:
            space.due[count] = region * LANES + signed(trailing_zeros(groups))
            groups, count = groups & (groups - _ONE), count + 1
    return count


@loop
def _take_tiles(space: _Workspace, cut: float) -> int:
    """Make due the tiles above the cut, and leave the bounds of the others. Returns how many."""
    count = signed(0)
    for first in range(0, len(space.group_bounds), LANES):
        groups = above(load(space.group_bounds, first), spread(cut))
        while groups:
            group, groups = first + signed(trailing_zeros(groups)), groups & (groups - _ONE)
            bounds = load(space.tile_bounds, group * LANES)
            tiles, others = above(bounds, spread(cut)), up_to(bounds, spread(cut))
            store(space.tile_bounds, group * LANES, others)
            space.group_bounds[group] = highest(others)
            while tiles:
                space.due[count] = group * LANES + signed(trailing_zeros(tiles))
                tiles, count = tiles & (tiles - _ONE), count + 1
    return count


@loop
def _bound(query: _Query, tier: Tier, space: _Workspace, count: int, batch: int, out: np.ndarray) -> None:
    """The highest possible score in each tile of the due groups, or in each group of the due regions."""
    own, other, ideal = spread(query.own), spread(query.other), spread(np.sqrt(query.own / query.other))
    for first in range(0, count, batch):
        due = space.due[first : min(first + batch, count)]
        _fetch(query, tier.peaks, space, due)
        for i in range(len(due)):
            at = signed(due[i]) * LANES
            size = lower(higher(ideal, load(tier.least, at)), load(tier.most, at))
            dots = lower(_dots(query, tier.peaks, space, i) * spread(1 / LEVELS), load(tier.norms, at))
            store(out, at, dots * size / (own + other * size * size))


@loop
def _filter_tiles(query: _Query, index: Index, space: _Workspace, tiles: np.ndarray, floor: float) -> None:
    """Fills `passed` and `places`."""
    cells, length, need = index.cells, len(query.features), LEVELS * floor / query.unit
    for i in range(len(tiles) if index.largest_size else 0):
        for lane in range(0, LANES, 16):
            prefetch(index.sizes, signed(tiles[i]) * LANES + lane)
    _fetch(query, cells, space, tiles)
    for i in range(len(tiles)):
        size = load(index.sizes, signed(tiles[i]) * LANES if index.largest_size else 0)
        least = spread(need * query.own) + spread(need * query.other) * size * size
        space.passed[i] = above(_dots(query, cells, space, i) * size, least)
        for j in range(i * length, (i + 1) * length if space.passed[i] else 0):
            prefetch(cells.occupied, space.cells[j])
            prefetch(cells.firsts, space.cells[j])
    at = np.uint64(0)
    for i in range(len(tiles)):
        lanes = space.passed[i]
        while lanes:
            bit, lanes = np.uint64(trailing_zeros(lanes)), lanes & (lanes - _ONE)
            prefetch(index.offsets, signed(tiles[i]) * LANES + signed(bit))
            prefetch(index.alike.starts, signed(tiles[i]) * LANES + signed(bit))
            for j in range(np.uint64(i * length), np.uint64((i + 1) * length)):
                space.places[at] = _place(cells.occupied[space.cells[j]], bit, cells.firsts[space.cells[j]])
                prefetch(cells.values, space.places[at])
                at += _ONE


@loop
def _fetch(query: _Query, cells: Cells, space: _Workspace, due: np.ndarray) -> None:
    """Find the row's cells in each of these, and ask for their levels."""
    at = np.uint64(0)
    for i in range(len(due)):
        for j in range(len(query.features)):
            space.cells[at] = cell = _cell(cells, query.features[j], due[i])
            space.factors[at] = space.shares[j]
            prefetch(cells.lines, cell)
            prefetch(cells.peaks, cell)
            at += _ONE
    for each in range(at):
        space.lines[each] = line = cells.lines[space.cells[each]]
        space.factors[each] *= cells.peaks[space.cells[each]]
        prefetch(cells.levels, signed(line) * LANES)


@loop
def _dots(query: _Query, cells: Cells, space: _Workspace, place: int) -> Any:
    """For one of a fetched batch, upper bounds of the row's dot product with each lane, in 255ths."""
    dots, length = spread(0.0), len(query.features)
    for at in range(np.uint64(place * length), np.uint64((place + 1) * length)):
        dots = dots + spread(space.factors[at]) * load(cells.levels, signed(space.lines[at]) * LANES)
    return dots


@loop
def _score(query: _Query, index: Index, places: np.ndarray, first: int, candidate: int) -> float:
    dot = 0.0
    for i in range(len(query.features)):
        dot += query.weights[i] * index.cells.values[places[np.uint64(first + i)]]
    return dot / (query.offset + index.offsets[candidate])


@loop
def _members(index: Index, candidate: int) -> int:
    return signed(index.alike.starts[candidate + 1] - index.alike.starts[candidate])


@loop
def _cell(cells: Cells, feature: int, tile: int) -> int:
    word, bit = np.uint64(tile // LANES), np.uint64(tile % LANES)
    return _place(cells.present[feature, word], bit, cells.before[feature, word])


@loop
def _place(bits: np.uint64, bit: np.uint64, first: int) -> Any:
    """Where a bit's item stands, if those of the set bits start at `first`. 0 for an unset bit."""
    return np.uint32(np.uint32(first + set_bits(bits & ((_ONE << bit) - _ONE))) * (bits >> bit & _ONE))
