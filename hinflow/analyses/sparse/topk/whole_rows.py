"""Ranks rows of which every score is at hand, so that ties can be counted, and broken by a second score."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.sparse.topk.selection import TIE, Ranked, Selection, rank_entries, row_floors

_TINY = 1e-300


class CandidateEntries(NamedTuple):
    """Some rows' entries, among them all that could be listed."""

    entries: Ranked
    seconds: np.ndarray
    """Each entry's second score."""
    dropped: np.ndarray
    """By row, the entries that are not here although they tie with the last place in both scores."""


def candidates(
    first: csr_array, second: csr_array | None, barred: np.ndarray, selection: Selection
) -> CandidateEntries:
    """Of a few rows, without the compiler. Row r may not list the column `barred[r]`."""
    rows = row_numbers(first.indptr)
    scores = np.where(first.indices == barred[rows], 0, first.data)
    floors = row_floors(first.indptr, scores, selection)
    entries = Ranked(rows, first.indices.astype(np.int32), scores).at(scores >= floors[rows])
    seconds = np.zeros(len(entries.rows))
    if second is not None and len(seconds):
        second = second.sorted_indices()
        seconds = second[entries.rows, entries.columns]
    return CandidateEntries(entries, seconds, np.zeros(first.shape[0], np.int64))


def rank_candidates(found: CandidateEntries, selection: Selection) -> tuple[Ranked, np.ndarray]:
    """By falling score, then second score, then column; and how many tie with each row's last, unlisted."""
    order = np.lexsort((found.entries.columns, found.entries.rows))
    entries, seconds = found.entries.at(order), found.seconds[order]
    # An entry's place stands in for its column: it sorts alike, and finds the second score again.
    ranked = rank_entries(entries._replace(columns=np.arange(len(order))), selection._replace(top=0))
    ties, places = _ties(ranked), ranked.columns
    if seconds.any():
        broken = rank_entries(Ranked(ties, places, np.maximum(seconds[places], _TINY)), Selection(0, 0, TIE))
        ties, places = _ties(broken), broken.columns
    ranked = ranked._replace(columns=entries.columns[places])
    left_out = np.zeros(len(found.dropped), np.int64)
    if not selection.top:
        return ranked, left_out
    ranks = ranked.ranks()
    last = np.flatnonzero(ranks == selection.top)
    rows = ranked.rows[last]
    left_out[rows] = np.searchsorted(ties, ties[last], "right") - 1 - last + found.dropped[rows]
    return ranked.at(ranks <= selection.top), left_out


def _ties(ranked: Ranked) -> np.ndarray:
    """A rising number for each run of equal scores in a row."""
    return np.cumsum((np.diff(ranked.rows, prepend=-1) != 0) | (np.diff(ranked.scores, prepend=0) != 0))
