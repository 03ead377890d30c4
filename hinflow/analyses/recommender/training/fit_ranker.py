"""Fits trees to what a network gained up to some period."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hinflow.analyses.learning.boosting import fit_trees
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.recommender.history.timeline import Timeline, mixed
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker
from hinflow.analyses.recommender.tasks import Task
from hinflow.analyses.recommender.training.holdout import History, Holdout, holdout
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime.threads import in_threads

FEWEST_LISTS = 100
"""Lists with a right answer among their candidates. With fewer, trees would learn noise."""

_LISTS = 8_000
_AMPLE, _LEAST_SHARE = 5_000, 0.2
_MOST_PERIODS = 5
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

    def __init__(self, task: Task, history: History) -> None:
        self.task, self.history = task, history
        self.seconds = 0.0
        """Spent on making examples."""
        self._examples: dict[int, list[Examples]] = {}

    def periods(self, until: int) -> Iterator[int]:
        """Those to learn from: the latest, and earlier ones while the lists are few.

        A period's examples are made when the next period is asked for.
        """
        lists, newest = 0, until - self.task.horizon
        for period in range(newest, newest - _MOST_PERIODS, -1):
            if lists <= self._lists(newest) * 3 // 4:
                yield period
                lists += sum(len(part.sizes) for part in self._examples_at(period))

    def trees(self, until: int) -> Trees | None:
        """Fitted to a sample of the links up to `until`."""
        parts = [part for period in self.periods(until) for part in self._examples_at(period)]
        if sum(len(part.sizes) for part in parts) < FEWEST_LISTS:
            return None
        features, labels, sizes = map(np.concatenate, zip(*parts, strict=True))
        # Few right answers support only small steps. Very many, or several cuts, support more trees.
        support = labels.sum() / _MANY_LINKS
        more = float(np.clip(support / 2, max(self.task.cuts / 2, 1), _MOST_GROWTH))
        more *= _smallness(self.history.timeline, until - self.task.horizon)
        rounds, rate = round(_ROUNDS * more), _RATE * (min(support, 1.0) / more) ** 0.5
        options = _OPTIONS | (_rising(self.task, features.shape[1]) if self.task.is_monotone else {})
        return fit_trees(features, labels, sizes, rounds=rounds, depth=_DEPTH, rate=rate, **options)

    def _lists(self, until: int) -> int:
        """Where each list takes much effort, it also holds many links, so fewer will do."""
        most = min(_LISTS, _LISTS * 2_048 // self.task.effort)
        return round(most * _smallness(self.history.timeline, until))

    def _examples_at(self, period: int) -> list[Examples]:
        if period not in self._examples:
            began = time.perf_counter()
            past, scenarios, self._examples[period] = self.history(period), self.task.scenarios, []
            most, samples = self._lists(period) // len(scenarios) // self.task.cuts, []
            for number, scenario in enumerate(scenarios):
                asked = holdout(self.task, past, scenario)
                asked = asked[asked.counts > 0]
                # Scenarios take different sources, as far as there are enough.
                first = min(number * most, max(len(asked) - most, 0))
                samples.append(asked[first : first + most])
            if any(samples):
                self._examples[period] = _examples(FeatureMaker(self.task, past), samples)
            self.seconds += time.perf_counter() - began
        return self._examples[period]


def _rising(task: Task, columns: int) -> dict[str, Any]:
    """For each evidence and their mix, as they are and as shares of the best."""
    own = [1] * (len(task.evidence) + 1) + [0] * len(task.traits)
    return {"monotone_constraints": 2 * own + [0] * (columns - 2 * len(own))}


def _smallness(timeline: Timeline, until: int) -> float:
    """The share of the usual lists and trees that a short history can inform."""
    if not timeline.clock:
        return 1.0
    return float(np.clip((timeline.periods <= until).sum() / _AMPLE, _LEAST_SHARE, 1))


def _examples(maker: FeatureMaker, samples: list[Holdout]) -> list[Examples]:
    def described(block: Holdout) -> Examples:
        found = maker.candidates(block.queries)
        owner, labels = row_numbers(found.starts), block.hits(found.starts, found.targets)
        lots = mixed(~block.queries.lots[owner], maker.past.lots(maker.target_type)[found.targets])
        kept = labels | (lots < _WRONG_KEPT / min(maker.count, maker.allowed.sum()) * 2.0**32)
        kept &= np.bincount(owner, labels, len(block))[owner] > 0
        sizes = np.bincount(owner[kept])
        return Examples(found.features[kept], labels[kept], sizes[sizes > 0])

    return list(in_threads(described, (block for asked in samples for block in maker.blocks(asked))))
