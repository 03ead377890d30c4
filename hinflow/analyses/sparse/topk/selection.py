"""Top-k selection in NumPy: of one array, and of each sparse row. The kernels follow the same rules."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hinflow.analyses.sparse.rows import row_numbers

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DIGITS = 12
TIE = 10.0 ** (1 - DIGITS)
"""Far above the noise of summing in another order, and wide enough that untied scores round apart."""
MOST_PLACES = 300
HALF = 0.5137
"""Not 0.5: fractions such as 2^-18 end exactly on a half, where noise would decide the last digit."""


class Selection(NamedTuple):
    top: int = 0
    """Entries to keep in each row; 0 keeps all."""
    threshold: float = 0.0
    tolerance: float = TIE
    """Scores within this relative distance are equal. It is 0 where scores are whole numbers."""


class Ranked(NamedTuple):
    """Entries by row, then by falling score, then by column."""

    rows: np.ndarray
    columns: np.ndarray
    scores: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Ranked]) -> Ranked:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def at(self, chosen: np.ndarray | slice) -> Ranked:
        return Ranked(self.rows[chosen], self.columns[chosen], self.scores[chosen])

    def ranks(self) -> np.ndarray:
        firsts = np.flatnonzero(np.diff(self.rows, prepend=-1)).astype(np.int32)
        lengths = np.diff(firsts, append=len(self.rows))
        return np.arange(1, len(self.rows) + 1, dtype=np.int32) - np.repeat(firsts, lengths)


def top_k(values: np.ndarray, k: int) -> np.ndarray:
    """The positions of the `k` highest values, the highest first. Of equal ones the first wins."""
    if len(values) <= k:
        return np.argsort(-values, kind="stable")
    high = np.flatnonzero(values >= np.partition(values, -k)[-k])
    return high[np.argsort(-values[high], kind="stable")[:k]]


def rank_entries(entries: Ranked, selection: Selection) -> Ranked:
    """Select and order entries that come in any order. Tied entries all get their highest score."""
    slack = 1 - selection.tolerance
    entries = entries.at((entries.scores > 0) & (entries.scores >= selection.threshold * slack))
    entries = entries.at(np.lexsort((-entries.scores, entries.rows)))
    if selection.top:
        last, floors = entries.at(entries.ranks() == selection.top), np.zeros(entries.rows.max(initial=0) + 1)
        floors[last.rows] = last.scores * slack
        entries = entries.at(entries.scores >= floors[entries.rows])
    rows, columns, scores = entries
    leads = np.ones(len(rows), bool)
    leads[1:] = (rows[1:] != rows[:-1]) | (scores[1:] < scores[:-1] * slack)
    ties = np.cumsum(leads) - 1
    ranked = Ranked(rows, columns[np.lexsort((columns, ties))], scores[leads][ties])
    return ranked.at(ranked.ranks() <= selection.top) if selection.top else ranked


def rank_rows(matrix: csr_array, selection: Selection) -> Ranked:
    """`rank_entries` for a few long rows, which sorts only the entries that could be kept."""
    floors = row_floors(matrix.indptr, matrix.data, selection)
    rows = row_numbers(matrix.indptr)
    entries = Ranked(rows, matrix.indices.astype(np.int32), matrix.data)
    return rank_entries(entries.at(matrix.data >= floors[rows]), selection)


def row_floors(starts: np.ndarray, scores: np.ndarray, selection: Selection) -> np.ndarray:
    """For each row, the least score that could be kept."""
    floors = np.zeros(len(starts) - 1)
    for row in np.flatnonzero(np.diff(starts) > selection.top) if selection.top else ():
        own = scores[starts[row] : starts[row + 1]]
        floors[row] = np.partition(own, -selection.top)[-selection.top] * (1 - selection.tolerance)
    return floors


def rounded(scores: np.ndarray) -> np.ndarray:
    """Positive scores to `DIGITS` significant digits, which hides the order in which they were summed."""
    places = np.minimum(DIGITS - 1 - np.floor(np.log10(scores)), MOST_PLACES).astype(np.intp)
    scale = (10.0 ** np.arange(MOST_PLACES + 1))[np.maximum(places, 0)]
    nearest = np.floor(scores * scale + HALF) / scale
    return np.where((places < 0) | (places == MOST_PLACES), scores, nearest)
