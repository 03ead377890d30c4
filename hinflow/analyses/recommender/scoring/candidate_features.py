"""Finds each source's candidates along a task's meta-paths, and describes each by a row of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hinflow.analyses.recommender.history.past_network import OLDEST, Hop, PastNetwork
from hinflow.analyses.recommender.scoring import walk_kernels as kernels
from hinflow.analyses.recommender.scoring.path_walker import Frontier, Leg, Walker, route_of, scratch
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.scoring.target_profiles import Profiles
from hinflow.analyses.recommender.tasks import Evidence, Task, Trait
from hinflow.analyses.sparse.rows import Rows, row_numbers
from hinflow.analyses.sparse.topk.row_kernels import top_k_of_rows
from hinflow.base.runtime.threads import in_threads

_POPULAR_WEIGHT = 1e-4
_CANDIDATES = 160


@dataclass(frozen=True)
class Candidates:
    starts: np.ndarray
    targets: np.ndarray
    features: np.ndarray
    """Each evidence, their mix and each trait; the same as shares of the source's best; age; the source."""
    entries: np.ndarray
    """For each candidate and walk, its entry in that walk's frontier, or -1."""
    frontiers: list[Frontier]
    """For each evidence, where the source's walk ended."""


class FeatureMaker:
    """With `padded`, popular targets fill what room the paths leave."""

    def __init__(
        self, task: Task, past: PastNetwork, top: int = 0, effort: int = 0, padded: bool = True
    ) -> None:
        self.task, self.past, self.effort = task, past, effort or task.effort
        self.count = max(_CANDIDATES, 2 * top)
        self.paths = [past.timeline.path(evidence.path) for evidence in task.evidence]
        self.source_type, self.target_type = end_types(task, past)
        self.routes = [route_of(*each, past) for each in zip(task.evidence, self.paths, strict=True)]
        self.walks = [number for number, each in enumerate(task.evidence) if each.measure != "cosine"]
        self.profiles = {
            number: Profiles(past, self.target_type, route_of(each, path, past, backward=True), task.profile)
            for number, (each, path) in enumerate(zip(task.evidence, self.paths, strict=True))
            if each.measure == "cosine"
        }
        self._make_arrays()
        self.first_steps = list(dict.fromkeys(path.steps[0] for path in self.paths))
        self.traits = [past.trait(trait) for trait in task.traits]
        self.popularity, self.allowed = past.trait(task.popular), past.allowed(self.target_type)
        self.popular = self._most_popular() if padded else np.empty(0, np.int32)
        self.width = len(task.evidence) + 1 + len(self.traits)
        weights = np.array([each.weight for each in task.evidence], np.float32)
        self.pool_weights = np.append(weights[self.walks], np.float32(_POPULAR_WEIGHT))
        if not task.predicts and self.profiles:
            weights[self.walks] = 0
        self.mix_weights = weights / max(weights.sum(), 1e-9)

    def blocks(self, sources: Any) -> Iterator[Any]:
        """Slices to take one at a time. Larger ones outgrow the memory that the allocator reuses."""
        size = int(np.clip(200_000 // max(self.effort, self.count), 1, 1_024))
        return (sources[first : first + size] for first in range(0, len(sources), size))

    def candidates(self, queries: Queries, traced: bool = False) -> Candidates:
        """Reasons need them `traced`."""
        walker = Walker(self.past, queries, self.source_type, self.effort, traced)
        frontiers = [walker.along(route) for route in self.routes]
        walks = [self._discounted(self.task.evidence[n], n, frontiers[n].rows) for n in self.walks]
        walks.append(self._padding(walker))
        offsets = np.cumsum([0, *(len(walk.columns) for walk in walks)])
        values = np.concatenate([*(walk.values for walk in walks), np.zeros(1, np.float32)])
        starts, targets, entries = kernels.pool(
            np.array([walk.starts + offset for walk, offset in zip(walks, offsets, strict=False)]),
            np.concatenate([walk.columns for walk in walks]),
            values,
            self.pool_weights,
            Rows.as_float32(queries.known),
            self.count,
            scratch(len(self.allowed), np.int32),
        )
        sources, owner, paths = self._sources(walker), row_numbers(starts), len(self.paths)
        features = np.zeros((len(targets), 2 * self.width + 1 + sources.shape[1]), np.float32)
        features[:, self.walks] = values[entries[:, :-1]]
        for number, profile in self.profiles.items():
            own = frontiers[number].rows
            features[:, number] = kernels.cosines(own, starts, profile.of(targets), self.dense(number))
        for number, trait in enumerate(self.traits):
            features[:, paths + 1 + number] = trait[targets]
        kernels.add_shares(starts, features, 0, paths, self.width)
        features[:, paths] = self._mix(features, queries.vertices[owner], targets)
        kernels.add_shares(starts, features, paths, self.width, self.width)
        if self.past.dated and self.target_type == self.past.timeline.clock:
            later = 0 if queries.until is None else self.past.ages(queries.until - 1)[owner]
            features[:, 2 * self.width] = (self.past.ages(self.past.born[targets]) - later).clip(0, OLDEST)
        features[:, 2 * self.width + 1 :] = sources[owner]
        entries = np.where(entries < 0, -1, entries - offsets[:-1].astype(np.int32))
        return Candidates(starts, targets, features, entries, frontiers)

    def dense(self, number: int) -> np.ndarray:
        middle = self.paths[number].positions[self.task.evidence[number].middle]
        return scratch(self.past.size(middle.vertex_type), np.float32)

    def parts(self, features: np.ndarray) -> np.ndarray:
        """What each evidence adds to the mix: a cosine as it is, and any other as a share of the best."""
        first = 0 if self.profiles and not self.task.predicts else self.width
        return np.sqrt(features[:, first : first + len(self.paths)]) * self.mix_weights

    def _make_arrays(self) -> None:
        """Side by side. Left to the first walks, one thread would make each while the others wait."""
        routes = [route[self.task.new_sources :] for route in self.routes]
        routes += [each.route for each in self.profiles.values()]
        legs = [leg for route in routes for leg in route if isinstance(leg, Leg)]

        def make(part: Hop | Trait) -> object:
            return self.past.links(part) if isinstance(part, Hop) else self.past.trait(part)

        parts: list[Hop | Trait] = [*dict.fromkeys(leg.hop for leg in legs), *self.task.traits]
        list(in_threads(make, parts))

    def _mix(self, features: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        other = self.popularity[targets]
        mix = self.parts(features).sum(axis=1)
        if self.task.balance:
            own, other = np.where(sources < 0, other, self.popularity[sources]) + 1, other + 1
            return mix * (2 * np.sqrt(own * other) / (own + other)) ** self.task.balance
        return mix if len(self.paths) else other / (1 + other)

    def _most_popular(self) -> np.ndarray:
        def make() -> list[np.ndarray]:
            some = np.flatnonzero(self.allowed & (self.popularity > 0)).astype(np.int32)
            lots = self.past.lots(self.target_type)[some]
            return [some[top_k_of_rows(np.array([0, len(some)]), self.popularity[some], lots, 4_096)[1]]]

        key = "popular", self.task.popular.path, *self.task.popular.fade.items()
        return self.past.cached(key, make)[0][: self.count]

    def _padding(self, walker: Walker) -> Rows:
        bounds = walker.bounds(self.target_type)
        wanted = self.popular != bounds.own[:, None]
        if len(bounds.until):
            wanted &= self.past.born[self.popular] <= bounds.until[:, None]
        columns = np.broadcast_to(self.popular, wanted.shape)[wanted]
        return Rows(np.append(0, np.cumsum(wanted.sum(axis=1))), columns, self.popularity[columns])

    def _discounted(self, evidence: Evidence, number: int, rows: Rows) -> Rows:
        if not evidence.discount:
            return rows
        degrees = self.past.links(Hop(self.paths[number].steps[-1].reverse())).sums[rows.columns]
        return rows._replace(values=rows.values / degrees.clip(1e-6) ** np.float32(evidence.discount))

    def _sources(self, walker: Walker) -> np.ndarray:
        """How many links of each kind a source has, and its traits if it is of the targets' kind."""
        first = (walker.along((Leg(Hop(step), kernels.PLAIN),)) for step in self.first_steps)
        columns = [np.diff(frontier.rows.starts) for frontier in first]
        if self.source_type == self.target_type and not self.task.new_sources:
            columns += [trait[walker.queries.vertices] for trait in self.traits]
        return np.array(columns, np.float32).reshape(len(columns), len(walker.queries)).T


def end_types(task: Task, past: PastNetwork) -> tuple[str, str]:
    path = past.timeline.path(task.answers or task.evidence[0].path)
    return path.source_type, path.target_type
