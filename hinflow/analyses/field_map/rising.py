"""Which recent papers and which clusters will grow next year. A forecast must beat "most cited last year"."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array

from hinflow.analyses.field_map.citations import Citations
from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.sparse.product import reciprocal
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.errors import InputError
from hinflow.graph.network.graph import NO_YEAR

BASELINE, RECENT_YEARS, TOP = "most cited last year", 5, 20
_TESTED_YEARS, _TRAINING_YEARS = 3, 3
_LEAST_CITATIONS = 50
_THIN = 0.5
"""A last year with less than this share of the papers of the one before is counted with that one."""


class Forecast(NamedTuple):
    items: np.ndarray
    scores: np.ndarray
    reasons: Callable[[int], str]
    """Of the item at this position."""
    method: str
    measure: str
    tested: list[int]
    """The years that were foretold in the test."""
    marks: dict[str, float]
    """By method."""


class _Years:
    def __init__(self, citations: Citations) -> None:
        years = citations.years[: citations.papers]
        axis, sizes = np.unique(years[years != NO_YEAR], return_counts=True)
        if not len(axis):
            raise InputError("nothing can be said to rise: the papers have no years.")
        while len(axis) > 1 and (sizes[-1] < _THIN * sizes[-2] or axis[-1] > axis[-2] + RECENT_YEARS):
            axis, sizes = axis[:-1], sizes[:-1]
        self.last, self.of = int(axis[-1]), np.minimum(years, axis[-1])
        self.lately = f"{'since' if years.max() > self.last else 'in'} {self.last}"
        self.cites = citations.matrix[:, : citations.papers]
        self.cited = cache(self._cited)
        self.cuts = [year for year in range(self.last - _TESTED_YEARS, self.last) if year in axis]

    def _cited(self, year: int) -> np.ndarray:
        """Each paper's citations from that year. Later papers have none, whatever a source says."""
        return np.asarray((self.of == year) @ self.cites) * (self.of <= year)


def rising_papers(citations: Citations, wrote: csr_array | None) -> Forecast:
    """Next year's citations, by least squares with no negative weight. `wrote` is authors by papers."""
    years = _Years(citations)
    bylines = csr_array((citations.papers, 0)) if wrote is None else wrote.T.tocsr()

    @cache
    def known(cut: int) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero((years.of > cut - RECENT_YEARS) & (years.of <= cut))
        now, age, past = years.cited(cut), cut - years.of[rows], (years.of <= cut) * 1.0
        authors, references = bylines[rows] @ np.ones(bylines.shape[1]), years.cites[rows] @ past
        others = bylines[rows] @ (now @ bylines) - authors * now[rows]
        standing = np.sqrt(others * reciprocal(authors))
        heat = np.sqrt((years.cites[rows] @ now) * reciprocal(references))
        by_age = [now[rows] * own for own in (age == 0, age == 1, age > 1)]
        earlier = [years.cited(cut - back)[rows] for back in (1, 2)]
        # A new paper has hardly had a chance to be cited, so its authors and references speak for it.
        new = [own * (age == 0) for own in (standing, heat, np.sqrt(references), 1)]
        rest = [standing * (age == 1), age == 1, np.ones(len(rows))]
        return rows, np.column_stack([*by_age, *earlier, *new, *rest])

    def forecast(cut: int) -> np.ndarray | None:
        earlier = [each for each in range(cut - _TRAINING_YEARS, cut) if years.cited(each + 1).any()]
        # As if every year cited as much as the last.
        outcomes = [years.cited(each + 1)[known(each)[0]] for each in earlier]
        if sum(own.sum() for own in outcomes) < _LEAST_CITATIONS:
            return None
        scales = [years.cited(cut).sum() / years.cited(each + 1).sum() for each in earlier]
        targets = np.concatenate([own * scale for own, scale in zip(outcomes, scales, strict=True)])
        inputs = np.vstack([known(each)[1] for each in earlier])
        spread = np.sqrt(1 + inputs[:, :3].sum(axis=1))
        return known(cut)[1] @ nnls(inputs / spread[:, None], targets / spread)[0]

    def baseline(cut: int) -> np.ndarray:
        return years.cited(cut)[known(cut)[0]]

    def reasons(at: int) -> str:
        paper = known(years.last)[0][at]
        now, before = (int(years.cited(years.last - back)[paper]) for back in (0, 1))
        told = f"cited {now:,} time{'s' * (now != 1)} {years.lately}"
        return told + (
            f", after {before:,} in {years.last - 1}" if years.of[paper] < years.last else ", its first year"
        )

    def mark(scores: np.ndarray, cut: int) -> float:
        return _ndcg(scores, years.cited(cut + 1)[known(cut)[0]])

    return _better(known(years.last)[0], years, forecast, baseline, mark, f"NDCG@{TOP}", reasons)


def rising_clusters(citations: Citations, labels: np.ndarray) -> Forecast:
    """A cluster rises if its share of next year's papers is greater than its share of all so far."""
    years = _Years(citations)
    items = np.unique(labels[labels >= 0])
    members = membership(labels, labels.max(initial=0) + 1)[items]

    def growth(weights: np.ndarray, cut: int) -> np.ndarray:
        """A cluster's share of the weighted papers over its share of all, drawn towards 1 if it is small."""
        own, before = members @ weights, members @ ((years.of <= cut) & (years.of != NO_YEAR))
        return (own + 2) / (before * own.sum() / max(before.sum(), 1) + 2)

    def forecast(cut: int) -> np.ndarray:
        return growth(np.where(years.of <= cut, 0.5 ** np.abs(cut - years.of), 0), cut)

    def baseline(cut: int) -> np.ndarray:
        return (members @ years.cited(cut)) * reciprocal(members @ (years.of <= cut))

    def mark(scores: np.ndarray, cut: int) -> float:
        return _spearman(scores, growth(years.of == cut + 1, cut))

    recent, earlier = members @ (years.of >= years.last - 1), members @ (years.of < years.last - 1)

    def reasons(at: int) -> str:
        now, before = (own[at] / max(own.sum(), 1) for own in (recent, earlier))
        return f"{now:.1%} of the papers since {years.last - 1}, against {before:.1%} before"

    found = _better(items, years, forecast, baseline, mark, "Spearman's ρ", reasons)
    if found.method == BASELINE:
        return found._replace(reasons=lambda at: f"{found.scores[at]:.2g} citations a paper {years.lately}")
    has_grown = recent * earlier.sum() > earlier * recent.sum()
    return found._replace(scores=found.scores * (has_grown & (found.scores > 1)))


def _better(
    items: np.ndarray,
    years: _Years,
    forecast: Callable[[int], np.ndarray | None],
    baseline: Callable[[int], np.ndarray],
    mark: Callable[[np.ndarray, int], float],
    measure: str,
    reasons: Callable[[int], str],
) -> Forecast:
    """Each method is given the papers up to a year, and is marked by the year after."""
    tried = {cut: scores for cut in years.cuts if (scores := forecast(cut)) is not None}
    marks = {
        name: round(float(np.mean([mark(method(cut), cut) for cut in tried])), 3)
        for name, method in (("forecast", tried.__getitem__), (BASELINE, baseline))
        if tried
    }
    scores = forecast(years.last) if marks and marks["forecast"] > marks[BASELINE] else None
    method, scores = (BASELINE, baseline(years.last)) if scores is None else ("forecast", scores)
    return Forecast(items, scores, reasons, method, measure, [cut + 1 for cut in tried], marks)


def _ndcg(scores: np.ndarray, gains: np.ndarray) -> float:
    """Tied items share their gains, so that the order of ids has no say."""
    ties = np.unique(scores, return_inverse=True)[1]
    shared = (np.bincount(ties, gains) / np.bincount(ties))[ties]
    discounts = 1 / np.log2(np.arange(min(TOP, len(gains))) + 2)
    return float(shared[top_k(scores, TOP)] @ discounts / (gains[top_k(gains, TOP)] @ discounts or 1))


def _spearman(one: np.ndarray, other: np.ndarray) -> float:
    # Twice the mean rank of each tie.
    ranks = [np.sort(own).searchsorted(own) + np.sort(own).searchsorted(own, "right") for own in (one, other)]
    return float(np.corrcoef(ranks)[0, 1]) if len(one) and all(map(np.ptp, ranks)) else 0.0
