"""The test on the future: questions to a past network, marked by what the following periods hold."""

import shutil
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from msgspec.structs import replace
from scipy.sparse import csr_array

from hinflow.analyses.learning.metrics import mean_with_interval, ndcg, recall
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.path import Step
from hinflow.analyses.recommender.figures import (
    MIX,
    MODEL,
    POPULARITY,
    TOP,
    Evaluation,
    Figure,
    ScenarioFigures,
)
from hinflow.analyses.recommender.history.array_store import ArrayStore
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.timeline import Timeline, mixed
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.scoring.target_ranker import TargetRanker
from hinflow.analyses.recommender.tasks import Scenario, Task
from hinflow.analyses.sparse.product import keeping
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime.threads import in_threads

_MOST_SOURCES = 40_000
"""A larger network is sampled."""
_BASELINE_EFFORT = 4
"""A baseline is one path, so it can follow this many times the links that each of a model's does."""


class History:
    """Makes past networks. `index` is the folder for the whole network's arrays, which they all start from.

    The pasts of a small network stay in memory. A large one's lie in `scratch`, and only the last stays.
    """

    def __init__(self, timeline: Timeline, index: Path | None = None, scratch: Path | None = None) -> None:
        self.timeline, self._lasting, self._scratch = timeline, ArrayStore(index), scratch
        self._pasts: dict[int, PastNetwork] = {}

    def __call__(self, until: int) -> PastNetwork:
        if until not in self._pasts:
            store = ArrayStore()
            if self.timeline.is_large:
                self._pasts.clear()
                if self._scratch:
                    store = ArrayStore(folder := Path(tempfile.mkdtemp(dir=self._scratch)))
                    weakref.finalize(store, shutil.rmtree, folder, ignore_errors=True)
            self._pasts.setdefault(until, PastNetwork(self.timeline, until, store, self._lasting))
        return self._pasts[until]


@dataclass(frozen=True)
class Holdout:
    queries: Queries
    answers: csr_array
    share: float
    """Of all sources, the share that were drawn."""

    def __len__(self) -> int:
        return len(self.queries)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(self.queries[rows], self.answers[rows], self.share)

    @property
    def counts(self) -> np.ndarray:
        """Each source's number of right answers."""
        return np.diff(self.answers.indptr)

    def hits(self, starts: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Whether each entry of the sources' lists is right."""
        return _among(starts, targets, self.answers)


def holdout(task: Task, past: PastNetwork, scenario: Scenario, most: int = _MOST_SOURCES) -> Holdout:
    """Sources in the order of their lots, so that any first few are a fair sample. Not all have an answer."""
    timeline, path, last = past.timeline, past.timeline.path(task.answers), past.until + task.horizon
    future = [timeline.between(step, past.until, last) for step in path.steps]
    lots = past.lots(path.source_type)
    asked = past.present(path.source_type)
    if task.new_sources:
        asked = ~asked & (past.born <= last)
    sources = np.flatnonzero(asked).astype(np.int32)
    # Sources with no link to come cost nothing here, so only the others count towards the limit.
    sources = sources[np.argsort(lots[sources], kind="stable")]
    sources = sources[np.cumsum(np.diff(future[0].indptr)[sources] > 0) <= most]
    answers = future[0][sources].astype(bool)
    for matrix in future[1:]:
        answers = answers @ matrix.astype(bool)
    if task.new_sources:
        links = {step: _shown(past, step, sources, scenario) for step in _first_steps(task, past)}
        known = links.get(path.steps[0], csr_array(answers.shape, dtype=bool))
        queries = Queries(np.full(len(sources), -1, np.int32), lots[sources], known, links)
    else:
        queries = Queries(sources, lots[sources], past.joined(path, sources))
    right = past.present(path.target_type)[answers.indices]
    right &= ~_among(answers.indptr, answers.indices, queries.known)
    if path.source_type == path.target_type:
        right &= answers.indices != sources[row_numbers(answers.indptr)]
    return Holdout(queries, keeping(answers, right), len(sources) / max(int(asked.sum()), 1))


def _first_steps(task: Task, past: PastNetwork) -> set[Step]:
    return {past.timeline.path(each.path).steps[0] for each in (*task.evidence, *task.baselines.values())}


def _shown(past: PastNetwork, step: Step, sources: np.ndarray, scenario: Scenario) -> csr_array:
    """The new sources' own links into the past."""
    timeline, (left, reached) = past.timeline, ends(step, past.schema)
    matrix = timeline.matrix(step.link)
    links = (matrix if step.forward else matrix.T.tocsr())[sources]
    wanted = past.present(reached)[links.indices]
    for path, chance in scenario.shown.items():
        if timeline.path(path).steps == (step,):
            lots = mixed(
                past.lots(left)[sources][row_numbers(links.indptr)], past.lots(reached)[links.indices]
            )
            wanted &= lots < chance * 2.0**32
    return keeping(links, wanted)


def _among(starts: np.ndarray, columns: np.ndarray, matrix: csr_array) -> np.ndarray:
    known, asked = np.append(np.sort(_pairs(matrix.indptr, matrix.indices)), 1 << 62), _pairs(starts, columns)
    return known[np.searchsorted(known, asked)] == asked


def _pairs(starts: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return row_numbers(starts).astype(np.int64) << 32 | columns


def evaluate_at(task: Task, past: PastNetwork, trees: Trees | None, most: int) -> Evaluation:
    """Each scenario is tested on at most so many queries."""
    scenarios = []
    for scenario in task.scenarios:
        asked = holdout(task, past, scenario)
        answerable = asked[asked.counts > 0]
        if len(answerable):
            hits = dict(_hits_by_method(task, past, trees, answerable[:most]))
            figures = _figures(hits, answerable.counts[:most])
            sampled = len(answerable) > most or asked.share < 1
            scenarios.append(ScenarioFigures(scenario.name, min(len(answerable), most), sampled, figures))
    unit = past.timeline.unit
    return Evaluation(task=task.name, unit=unit, until=past.until, horizon=task.horizon, scenarios=scenarios)


def _hits_by_method(
    task: Task, past: PastNetwork, trees: Trees | None, asked: Holdout
) -> Iterator[tuple[str, np.ndarray]]:
    methods = {MODEL: trees, MIX: None} if trees else {MIX: None}
    yield from zip(methods, hits_of(FeatureMaker(task, past), list(methods.values()), asked), strict=True)
    plain = replace(task, predicts=True, balance=0, traits=())
    for name, evidence in task.baselines.items():
        effort = _BASELINE_EFFORT * task.effort
        maker = FeatureMaker(replace(plain, evidence=(evidence,)), past, effort=effort, padded=False)
        yield name, hits_of(maker, [None], asked)[0]
    yield POPULARITY, hits_of(FeatureMaker(replace(plain, evidence=()), past), [None], asked)[0]


def hits_of(maker: FeatureMaker, scorers: list[Trees | None], asked: Holdout) -> np.ndarray:
    """By scorer, query and place: whether a right answer is there."""

    def marked(block: Holdout) -> np.ndarray:
        found, hits = maker.candidates(block.queries), np.zeros((len(scorers), len(block), TOP), bool)
        for number, trees in enumerate(scorers):
            ranking = TargetRanker(maker, trees).rank(block.queries, TOP, found)
            owner = row_numbers(ranking.starts)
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
