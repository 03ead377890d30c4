"""Trains a task: tests the method on the network's last periods, then fits it again to all of them."""

import heapq
from collections import deque
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from hinflow.analyses.learning.metrics import ndcg
from hinflow.analyses.recommender.figures import FEWEST_QUERIES, MIX, MODEL, POPULARITY, TOP, Evaluation
from hinflow.analyses.recommender.history.timeline import UNDATED, Timeline
from hinflow.analyses.recommender.stored_model import Model
from hinflow.analyses.recommender.tasks import Evidence, Task
from hinflow.analyses.recommender.training.fit_ranker import FEWEST_LISTS, Trainer
from hinflow.analyses.recommender.training.holdout import History, alone, evaluate_at, holdout, marked
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.errors import InputError

_MOST_PATHS = 40
_ASKED_QUERIES, _ROUTINE_QUERIES = 20_000, 6_000
"""The most for a scenario in a test that was asked for, and for all scenarios in the test before training."""
_TRIAL_QUERIES, _LEAST_WEIGHT = 300, 0.001
_LEAST_PAST, _LEAST_PAST_SHARE = 3, 0.1
"""Of papers or links, and as a share of the future's."""


def evaluate(task: Task, history: History, until: int | None = None) -> Evaluation:
    """By default the past ends as late as leaves a whole future."""
    if not task.answers:
        raise InputError(f"{task.name} has no test: no link of the network says which answers are right.")
    timeline = history.timeline
    first, last = timeline.periods.min(initial=UNDATED), timeline.last_full_period()
    until = last - task.horizon if until is None else until
    if not first <= until < timeline.periods[timeline.periods < UNDATED].max(initial=0):
        raise InputError(f"no test can end its past at {until}: the data runs from {first} to {last}.")
    if not _has_history(timeline, until, task.horizon):
        raise InputError(
            f"{task.name} is not tested: there is too little history. Only "
            f"{(timeline.periods <= until).sum():,} of {len(timeline.periods):,} "
            f"{'papers' if task.clock else 'links'} are in the past, which ends at {until}."
        )
    test = _tested(Trainer(_narrowed(task, history, until), history), until, _ASKED_QUERIES, auc=True)
    if not test.queries:
        raise InputError(f"nothing to test on: no source has a right answer in {test.held_out}.")
    return test


def train(task: Task, history: History, until: int | None = None) -> Model:
    """No period after `until`, by default the last full one, has any part in the model."""
    until = history.timeline.last_full_period() if until is None else until
    return trained(trainers_of([task], history, until)[0], until)


def trainers_of(tasks: Sequence[Task], history: History, until: int) -> list[Trainer]:
    """On a large network they get their examples here, period by period, so that each past is made once."""
    trainers = [Trainer(_narrowed(task, history, until - task.horizon), history) for task in tasks]
    learning = [own for own in trainers if own.task.predicts and history.timeline.is_large]
    periods = [own.periods(last) for own in learning for last in (until, until - own.task.horizon)]
    deque(heapq.merge(*periods, reverse=True), maxlen=0)
    return trainers


def trained(trainer: Trainer, until: int) -> Model:
    task, history = trainer.task, trainer.history
    past, test, digest = until - task.horizon, None, history.timeline.network.manifest.digest
    if task.answers and _has_history(history.timeline, past, task.horizon, FEWEST_QUERIES):
        test = _tested(trainer, past, _ROUTINE_QUERIES // len(task.scenarios))
        test = test if test.queries >= FEWEST_QUERIES else None
    if not task.predicts:
        return Model(network=digest, task=task, method=MIX, test=test, until=until)
    method, note = _chosen(test)
    trees = trainer.trees(until) if method == MODEL else None
    if method == MODEL and not trees:
        method, note = _chosen(None)
    return Model(
        network=digest,
        task=_as_served(task, method),
        method=method,
        note=note,
        lost=bool(test and method != MODEL and MODEL in test.ndcg()),
        test=test,
        trees=trees,
        until=until,
    )


def _has_history(timeline: Timeline, until: int, horizon: int, least: int = _LEAST_PAST) -> bool:
    """A past of a few stray years offers so few targets that every method finds them all."""
    past, by_the_end = ((timeline.periods <= last).sum() for last in (until, until + horizon))
    return bool(past >= max(least, _LEAST_PAST_SHARE * (by_the_end - past)))


def _tested(trainer: Trainer, until: int, most: int, auc: bool = False) -> Evaluation:
    trees = trainer.trees(until) if trainer.task.predicts else None
    return evaluate_at(trainer.task, trainer.history(until), trees, most, auc)


def _chosen(test: Evaluation | None) -> tuple[str, str]:
    """The method to serve, and why if it is no learned model."""
    means = test.ndcg() if test else {MIX: 0.0}
    best = max(means, key=means.__getitem__)
    if MODEL not in means:
        need = f"a model needs {FEWEST_LISTS} past cases to learn from and {FEWEST_QUERIES} to be tested on"
        cause = f"The network is too small to learn from, or its history too short ({need})"
        return best, f"{cause}, so the baseline '{best}' is served{'' if test else ', not tested'}."
    figures = f"NDCG@{TOP} {means[MODEL]:.3f} against {means[best]:.3f}"
    return (
        best,
        "" if best == MODEL else f"The model lost to the baseline '{best}' ({figures}), which is served.",
    )


def _as_served(task: Task, method: str) -> Task:
    """A baseline leads the mix by so far that the other paths only break its ties and fill its gaps."""
    if method == POPULARITY:
        return replace(task, evidence=())
    if method not in task.baselines:
        return task
    rest = [replace(each, weight=each.weight / 10_000) for each in task.evidence]
    return replace(task, evidence=(task.baselines[method], *rest))


def _narrowed(task: Task, history: History, until: int) -> Task:
    """A schema's paths, each weighted by how well it found the links that came up to `until` on its own.

    With equal weights, paths that reach thousands of targets alike would crowd out the good candidates. Of
    too many paths, the best stay.
    """
    if not task.answers or (task.clock and len(task.evidence) <= _MOST_PATHS):
        return task
    past = history(until - task.horizon)
    asked = holdout(task, past, task.scenarios[-1])
    asked = asked[asked.counts > 0][:_TRIAL_QUERIES]

    def gain(walk: Evidence) -> float:
        return float(ndcg(marked(alone(task, past, walk), [None], asked)[0].hits, asked.counts).sum())

    # A cosine finds no candidates, so the plain walk along its path stands for it.
    walks = [Evidence(each.path, "") if each.measure == "cosine" else each for each in task.evidence]
    gains = 1 + np.array([gain(walk) if len(asked) else 0 for walk in walks])
    shares = ((gains / gains.max()) ** 2).clip(_LEAST_WEIGHT).tolist()
    weighted = [replace(each, weight=each.weight * x) for each, x in zip(task.evidence, shares, strict=True)]
    return replace(task, evidence=tuple(weighted[number] for number in np.sort(top_k(gains, _MOST_PATHS))))
