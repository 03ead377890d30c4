"""The test on the future: asks a cut, and marks its lists by what came next."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from hinflow.learning.metrics import mean_with_interval, ndcg, recall
from hinflow.learning.trees import Trees
from hinflow.recommender.figures import MIX, MODEL, POPULARITY, TOP, Evaluation, Figure, ScenarioFigures
from hinflow.recommender.history.cut import Cut
from hinflow.recommender.history.sorted_rows import owners
from hinflow.recommender.scoring.candidate_features import FeatureMaker
from hinflow.recommender.scoring.target_ranker import TargetRanker
from hinflow.recommender.tasks import Task
from hinflow.recommender.training.holdout import Holdout, holdout
from hinflow.runtime.threads import in_threads

_BASELINE_EFFORT = 4
"""A baseline is one path, so it can follow this many times the links that each of a model's does."""


def evaluate_at(task: Task, cut: Cut, trees: Trees | None, most: int) -> Evaluation:
    """Each scenario is tested on at most so many queries."""
    scenarios = []
    for scenario in task.scenarios:
        asked = holdout(task, cut, scenario)
        answerable = asked[asked.counts > 0]
        if len(answerable):
            hits = dict(_hits_by_method(task, cut, trees, answerable[:most]))
            figures = _figures(hits, answerable.counts[:most])
            sampled = len(answerable) > most or asked.share < 1
            scenarios.append(ScenarioFigures(scenario.name, min(len(answerable), most), sampled, figures))
    unit = cut.timeline.unit
    return Evaluation(task=task.name, unit=unit, until=cut.until, horizon=task.horizon, scenarios=scenarios)


def _hits_by_method(
    task: Task, cut: Cut, trees: Trees | None, asked: Holdout
) -> Iterator[tuple[str, np.ndarray]]:
    methods = {MODEL: trees, MIX: None} if trees else {MIX: None}
    yield from zip(methods, _hits(FeatureMaker(task, cut), list(methods.values()), asked), strict=True)
    plain = replace(task, predicts=True, balance=0, traits=())
    for name, evidence in task.baselines.items():
        effort = _BASELINE_EFFORT * max(cut.effort, 512)
        maker = FeatureMaker(replace(plain, evidence=(evidence,)), cut, effort=effort, padded=False)
        yield name, _hits(maker, [None], asked)[0]
    yield POPULARITY, _hits(FeatureMaker(replace(plain, evidence=()), cut), [None], asked)[0]


def _hits(maker: FeatureMaker, scorers: list[Trees | None], asked: Holdout) -> np.ndarray:
    """By scorer, query and place: whether a right answer is there."""

    def marked(block: Holdout) -> np.ndarray:
        found, hits = maker.candidates(block.queries), np.zeros((len(scorers), len(block), TOP), bool)
        for number, trees in enumerate(scorers):
            ranking = TargetRanker(maker, trees).rank(block.queries, TOP, found)
            owner = owners(ranking.starts)
            places = np.arange(len(owner)) - ranking.starts[owner]
            hits[number, owner, places] = block.hits(ranking.starts, ranking.targets)
        return hits

    return np.concatenate(list(in_threads(marked, maker.blocks(asked))), axis=1)


def _figures(hits: dict[str, np.ndarray], answers: np.ndarray) -> list[Figure]:
    gains = {method: ndcg(own, answers) for method, own in hits.items()}
    first = next(iter(gains.values()))
    return [
        Figure(
            method,
            mean_with_interval(gains[method]),
            mean_with_interval(recall(hits[method], answers)),
            mean_with_interval(first - gains[method], lowest=-1),
        )
        for method in hits
    ]
