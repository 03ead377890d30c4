"""Fits trees and their calibration to what a network gained up to some period."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hinflow.learning.boosting import fit_trees
from hinflow.learning.calibration import Calibration, fit_calibration
from hinflow.learning.trees import Trees
from hinflow.recommender.history.cut import Cut
from hinflow.recommender.history.sorted_rows import owners
from hinflow.recommender.history.timeline import mixed
from hinflow.recommender.scoring.candidate_features import FeatureMaker, end_types
from hinflow.recommender.scoring.target_ranker import TargetRanker
from hinflow.recommender.tasks import Task
from hinflow.recommender.training.holdout import Holdout, holdout
from hinflow.runtime.threads import in_threads

FEWEST_LISTS = 100
"""Lists with a right answer among their candidates. With fewer, trees would learn noise."""

_LISTS = 8_000
_AMPLE, _LEAST_SHARE = 5_000, 0.2
_MOST_CUTS = 5
_FEW_TARGETS, _CUTS_FOR_FEW = 1_000, 4
_MORE_IF_LARGE = 3
"""A large network's lists are short, so they cost less and fewer hold a right answer."""
_WRONG_KEPT = 40
"""Of a full list, drawn at random. Keeping the likeliest would teach that the unlikely are mostly right."""
_KEPT_BACK = 8
"""One source in so many is kept from the trees, to calibrate them."""
_CALIBRATED_SOURCES, _CALIBRATED_TOP, _FEWEST_HITS = 1_000, 20, 10
_ROUNDS, _DEPTH, _RATE, _MANY_LINKS, _MOST_GROWTH = 100, 5, 0.18, 12_000, 2.5
_OPTIONS: dict[str, Any] = {
    "lambdarank_truncation_level": 10,
    "min_data_in_leaf": 100,
    "feature_fraction": 0.3,
    "extra_trees": True,
    "is_enable_sparse": False,
    "lambda_l2": 10,
}


class Examples(NamedTuple):
    features: np.ndarray
    labels: np.ndarray
    sizes: np.ndarray
    """The rows of each list."""


class Outcomes(NamedTuple):
    """Listed pairs, and whether each came true."""

    inputs: np.ndarray
    scores: np.ndarray
    hits: np.ndarray
    weights: np.ndarray
    """How many pairs each stands for."""


class Trainer:
    """Makes the examples of each cut once, however many models are fitted to them."""

    def __init__(self, task: Task, cut_at: Callable[[int], Cut]) -> None:
        self.task, self.cut_at = task, cut_at
        self._examples: dict[int, list[Examples]] = {}

    def trees(self, until: int) -> Trees | None:
        """Fitted to links up to `until`: to the latest, and to earlier ones while those are too few."""
        parts: list[Examples] = []
        newest = self.cut_at(until - self.task.horizon)
        for period in self._periods(until):
            if sum(len(part.sizes) for part in parts) <= _lists(newest) * 3 // 4:
                parts += self._examples_at(period)
        if sum(len(part.sizes) for part in parts) < FEWEST_LISTS:
            return None
        features, labels, sizes = map(np.concatenate, zip(*parts, strict=True))
        # Few right answers support only small steps. Very many, or few targets, support more trees.
        support = labels.sum() / _MANY_LINKS
        least = 2 if self._few_targets(newest) else 1
        more = 1 if newest.large else float(np.clip(support / 2, least, _MOST_GROWTH))
        more *= _smallness(newest)
        rounds, rate = round(_ROUNDS * more), _RATE * (min(support, 1.0) / more) ** 0.5
        return fit_trees(features, labels, sizes, rounds=rounds, depth=_DEPTH, rate=rate, **_OPTIONS)

    def calibration(self, task: Task, trees: Trees | None, until: int) -> Calibration | None:
        """On the latest sources that the trees were not shown, with those that gained no link."""
        found: list[Outcomes] = []
        for period in self._periods(until):
            if sum(part.hits.sum() for part in found) >= 30 * _FEWEST_HITS:
                break
            cut = self.cut_at(period)
            ranker = TargetRanker(FeatureMaker(task, cut), trees)
            for scenario in task.scenarios:
                asked = holdout(self.task, cut, scenario)
                found += outcomes(ranker, asked[_kept_back(asked)] if trees else asked, _CALIBRATED_TOP)
        if sum(part.hits.sum() for part in found) < (1 if trees else _FEWEST_HITS):
            return None
        inputs, _, hits, weights = map(np.concatenate, zip(*found, strict=True))
        return fit_calibration(inputs, hits, weights)

    def _periods(self, until: int) -> range:
        """Where cuts end, the latest first. One period of a large network has sources enough."""
        newest = until - self.task.horizon
        return range(newest, newest - (1 if self.cut_at(newest).large else _MOST_CUTS), -1)

    def _examples_at(self, period: int) -> list[Examples]:
        if period not in self._examples:
            cut, self._examples[period] = self.cut_at(period), []
            scenarios, few = self.task.scenarios, self._few_targets(cut)
            most = _lists(cut) // len(scenarios) // (_CUTS_FOR_FEW if few else 1)
            for number, scenario in enumerate(scenarios):
                asked = holdout(self.task, cut, scenario)
                asked = asked[(asked.counts > 0) & ~_kept_back(asked)]
                # Scenarios take different sources, as far as there are enough.
                first = min(number * most, max(len(asked) - most, 0))
                if len(asked):
                    some = asked[first : first + most]
                    self._examples[period] += _examples(FeatureMaker(self.task, cut), some)
        return self._examples[period]

    def _few_targets(self, cut: Cut) -> bool:
        """Then trees could learn by heart which of them did well in one period, so they are shown several."""
        return cut.dated and not cut.large and cut.present(end_types(self.task, cut)[1]).sum() < _FEW_TARGETS


def outcomes(ranker: TargetRanker, asked: Holdout, top: int) -> list[Outcomes]:
    """Of a sample in which the sources that gained a link, which are few, stand for fewer than the rest."""
    found: list[Outcomes] = []
    for stratum in (np.flatnonzero(asked.counts > 0), np.flatnonzero(asked.counts == 0)):
        drawn = stratum[: _CALIBRATED_SOURCES * (_MORE_IF_LARGE if ranker.maker.cut.large else 1)]

        def listed(block: Holdout, weight: float = len(stratum) / max(len(drawn), 1)) -> Outcomes:
            ranking = ranker.rank(block.queries, top)
            hits = block.hits(ranking.starts, ranking.targets)
            return Outcomes(ranking.inputs, ranking.scores, hits, np.full(len(hits), weight))

        found += in_threads(listed, ranker.maker.blocks(asked[drawn]))
    return found


def _lists(cut: Cut) -> int:
    """Where each list takes much effort, it also holds many links, so fewer will do."""
    if cut.large:
        return _MORE_IF_LARGE * _LISTS
    return round(min(_LISTS, _LISTS * 2_048 // cut.effort) * _smallness(cut))


def _smallness(cut: Cut) -> float:
    """The share of the usual lists and trees that a short history can inform."""
    if not cut.timeline.clock:
        return 1.0
    return float(np.clip(cut.present(cut.timeline.clock).sum() / _AMPLE, _LEAST_SHARE, 1))


def _kept_back(asked: Holdout) -> np.ndarray:
    return asked.queries.lots % _KEPT_BACK == 0


def _examples(maker: FeatureMaker, asked: Holdout) -> list[Examples]:
    def described(block: Holdout) -> Examples:
        found = maker.candidates(block.queries)
        owner, labels = owners(found.starts), block.hits(found.starts, found.targets)
        lots = mixed(~block.queries.lots[owner], maker.cut.lots(maker.target_type)[found.targets])
        kept = labels | (lots < _WRONG_KEPT / min(maker.count, maker.allowed.sum()) * 2.0**32)
        kept &= np.bincount(owner, labels, len(block))[owner] > 0
        sizes = np.bincount(owner[kept])
        return Examples(found.features[kept], labels[kept], sizes[sizes > 0])

    return list(in_threads(described, maker.blocks(asked)))
