"""Fits trees to what a network gained up to some period."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hinflow.analyses.learning.boosting import fit_trees
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.timeline import mixed
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker, end_types
from hinflow.analyses.recommender.tasks import Task
from hinflow.analyses.recommender.training.holdout import Holdout, holdout
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime.threads import in_threads

FEWEST_LISTS = 100
"""Lists with a right answer among their candidates. With fewer, trees would learn noise."""

_LISTS = 8_000
_AMPLE, _LEAST_SHARE = 5_000, 0.2
_MOST_PERIODS = 5
_FEW_TARGETS, _PERIODS_FOR_FEW = 1_000, 4
_MORE_IF_LARGE = 3
"""A large network's lists are short, so they cost less and fewer hold a right answer."""
_WRONG_KEPT = 40
"""Of a full list, drawn at random. Keeping the likeliest would teach that the unlikely are mostly right."""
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


class Trainer:
    """Makes the examples of each period once, however many models are fitted to them."""

    def __init__(self, task: Task, past_at: Callable[[int], PastNetwork]) -> None:
        self.task, self.past_at = task, past_at
        self._examples: dict[int, list[Examples]] = {}

    def trees(self, until: int) -> Trees | None:
        """Fitted to links up to `until`: to the latest, and to earlier ones while those are too few."""
        parts: list[Examples] = []
        newest = self.past_at(until - self.task.horizon)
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

    def _periods(self, until: int) -> range:
        """The periods to train on, the latest first. One period of a large network has sources enough."""
        newest = until - self.task.horizon
        return range(newest, newest - (1 if self.past_at(newest).large else _MOST_PERIODS), -1)

    def _examples_at(self, period: int) -> list[Examples]:
        if period not in self._examples:
            past, self._examples[period] = self.past_at(period), []
            scenarios, few = self.task.scenarios, self._few_targets(past)
            most = _lists(past) // len(scenarios) // (_PERIODS_FOR_FEW if few else 1)
            for number, scenario in enumerate(scenarios):
                asked = holdout(self.task, past, scenario)
                asked = asked[asked.counts > 0]
                # Scenarios take different sources, as far as there are enough.
                first = min(number * most, max(len(asked) - most, 0))
                if len(asked):
                    some = asked[first : first + most]
                    self._examples[period] += _examples(FeatureMaker(self.task, past), some)
        return self._examples[period]

    def _few_targets(self, past: PastNetwork) -> bool:
        """Then trees could learn by heart which of them did well in one period, so they are shown several."""
        return (
            past.dated and not past.large and past.present(end_types(self.task, past)[1]).sum() < _FEW_TARGETS
        )


def _lists(past: PastNetwork) -> int:
    """Where each list takes much effort, it also holds many links, so fewer will do."""
    if past.large:
        return _MORE_IF_LARGE * _LISTS
    return round(min(_LISTS, _LISTS * 2_048 // past.effort) * _smallness(past))


def _smallness(past: PastNetwork) -> float:
    """The share of the usual lists and trees that a short history can inform."""
    if not past.timeline.clock:
        return 1.0
    return float(np.clip(past.present(past.timeline.clock).sum() / _AMPLE, _LEAST_SHARE, 1))


def _examples(maker: FeatureMaker, asked: Holdout) -> list[Examples]:
    def described(block: Holdout) -> Examples:
        found = maker.candidates(block.queries)
        owner, labels = row_numbers(found.starts), block.hits(found.starts, found.targets)
        lots = mixed(~block.queries.lots[owner], maker.past.lots(maker.target_type)[found.targets])
        kept = labels | (lots < _WRONG_KEPT / min(maker.count, maker.allowed.sum()) * 2.0**32)
        kept &= np.bincount(owner, labels, len(block))[owner] > 0
        sizes = np.bincount(owner[kept])
        return Examples(found.features[kept], labels[kept], sizes[sizes > 0])

    return list(in_threads(described, maker.blocks(asked)))
