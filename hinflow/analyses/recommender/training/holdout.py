"""The test on the future: questions to a past network, marked by what the following periods hold."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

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
from hinflow.analyses.recommender.scoring.target_ranker import Ranking, TargetRanker
from hinflow.analyses.recommender.tasks import Evidence, Scenario, Task
from hinflow.analyses.sparse.product import keeping
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime.threads import in_threads

_MOST_SOURCES = 40_000
"""A larger network is sampled."""
_BASELINE_EFFORT = 4
"""A baseline is one path, so it can follow this many times the links that each of a model's does."""


class History:
    """Makes past networks. `index` is the folder for the whole network's arrays, which they all start from.

    The pasts of a small network stay in memory. A large one's lie in `scratch`. Of those only the last
    one made stays, with the two latest, on which models are tested.
    """

    def __init__(self, timeline: Timeline, index: Path | None = None, scratch: Path | None = None) -> None:
        self.timeline, self._lasting, self._scratch = timeline, ArrayStore(index), scratch
        self._pasts: dict[int, PastNetwork] = {}

    def __call__(self, until: int) -> PastNetwork:
        if until not in self._pasts:
            store = ArrayStore()
            if self.timeline.is_large:
                self._pasts = dict(sorted(self._pasts.items())[-2:])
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


def evaluate_at(
    task: Task, past: PastNetwork, trees: Trees | None, most: int, auc: bool = False
) -> Evaluation:
    """Each scenario is tested on at most so many queries."""
    scenarios, rankers = [], _rankers(task, past, trees)
    for scenario in task.scenarios:
        asked = holdout(task, past, scenario)
        answerable = asked[asked.counts > 0]
        if len(answerable):
            marks: dict[str, Marks] = {}
            for maker, methods in rankers:
                found = marked(maker, list(methods.values()), answerable[:most], auc)
                marks |= dict(zip(methods, found, strict=True))
            figures = _figures(marks, answerable.counts[:most])
            sampled = len(answerable) > most or asked.share < 1
            scenarios.append(ScenarioFigures(scenario.name, min(len(answerable), most), sampled, figures))
    unit = past.timeline.unit
    return Evaluation(task=task.name, unit=unit, until=past.until, horizon=task.horizon, scenarios=scenarios)


def alone(task: Task, past: PastNetwork, evidence: Evidence, effort: int = 0) -> FeatureMaker:
    """For lists by one path."""
    plain = replace(task, predicts=True, balance=0, traits=(), evidence=(evidence,))
    return FeatureMaker(plain, past, effort=effort, padded=False)


def _rankers(
    task: Task, past: PastNetwork, trees: Trees | None
) -> list[tuple[FeatureMaker, dict[str, Trees | None]]]:
    """The methods by name, with the candidates that they share."""
    effort, pathless = _BASELINE_EFFORT * task.effort, replace(task, predicts=True, balance=0, evidence=())
    makers = {name: alone(task, past, evidence, effort) for name, evidence in task.baselines.items()}
    makers[POPULARITY] = FeatureMaker(replace(pathless, traits=()), past)
    rankers = [(FeatureMaker(task, past), {MODEL: trees, MIX: None} if trees else {MIX: trees})]
    return rankers + [(maker, {name: None}) for name, maker in makers.items()]


class Marks(NamedTuple):
    hits: np.ndarray
    """By query and place: whether a right answer is there."""
    auc: np.ndarray
    """By query, if it was asked for."""


def marked(
    maker: FeatureMaker, scorers: list[Trees | None], asked: Holdout, auc: bool = False
) -> list[Marks]:
    """Each scorer's. None is the mix."""
    levels = np.unique(maker.popularity, return_inverse=True)[1] if auc else None
    every = np.sort(levels[maker.past.present(maker.target_type)]) if levels is not None else None

    def of_block(block: Holdout) -> list[Marks]:
        found, marks = maker.candidates(block.queries), []
        for trees in scorers:
            ranking = TargetRanker(maker, trees).rank(block.queries, TOP, found)
            owner, hits = row_numbers(ranking.starts), np.zeros((len(block), TOP), bool)
            places = np.arange(len(owner)) - ranking.starts[owner]
            hits[owner, places] = block.hits(ranking.starts, ranking.targets)
            areas = (
                np.empty(0) if levels is None or every is None else _auc(maker, ranking, block, levels, every)
            )
            marks.append(Marks(hits, areas))
        return marks

    by_scorer = zip(*in_threads(of_block, maker.blocks(asked)), strict=True)
    return [Marks(*map(np.concatenate, zip(*blocks, strict=True))) for blocks in by_scorer]


def _auc(
    maker: FeatureMaker, ranking: Ranking, asked: Holdout, levels: np.ndarray, every: np.ndarray
) -> np.ndarray:
    """For each query, the chance that a right answer is above a wrong one, among all targets that it lacks.

    Those that are no candidates come last, by their `levels` of popularity. `every` has all levels, in order.
    """
    found, known, present = ranking.candidates, asked.queries.known, maker.past.present(maker.target_type)
    areas = np.ones(len(asked))
    for query, source in enumerate(asked.queries.vertices.tolist()):
        own = slice(*found.starts[query : query + 2])
        listed = np.isfinite(ranking.merits[own])
        targets, merits = found.targets[own][listed], ranking.merits[own][listed]
        right, had = (m.indices[m.indptr[query] : m.indptr[query + 1]] for m in (asked.answers, known))
        itself = [source] if source >= 0 and maker.source_type == maker.target_type else []
        others = np.unique(np.concatenate([targets, right, had, np.array(itself, np.int32)]))
        others, is_right = np.sort(levels[others[present[others]]]), np.isin(targets, right)
        unlisted, missed = len(every) - len(others), levels[np.setdiff1d(right, targets)]
        below = _below(np.sort(merits[~is_right]), merits[is_right]) + unlisted * is_right.sum()
        if wrong := unlisted + (~is_right).sum():
            areas[query] = (below + _below(every, missed) - _below(others, missed)) / wrong / len(right)
    return areas


def _below(ordered: np.ndarray, values: np.ndarray) -> float:
    """The pairs in which the one of `ordered` is less. A tie counts half."""
    return float((ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")).sum() / 2)


def _figures(marks: dict[str, Marks], answers: np.ndarray) -> list[Figure]:
    gains = {method: ndcg(own.hits, answers) for method, own in marks.items()}
    first = next(iter(gains.values()))
    return [
        Figure(
            method,
            mean_with_interval(gains[method]),
            mean_with_interval(recall(own.hits, answers)),
            mean_with_interval(first - gains[method], lowest=-1),
            mean_with_interval(own.auc) if len(own.auc) else None,
        )
        for method, own in marks.items()
    ]
