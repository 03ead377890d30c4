"""Ranks each source's candidates: by trees where a model was learned, else by the mix of its evidence."""

from dataclasses import dataclass

import numpy as np

from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.recommender.history.timeline import mixed
from hinflow.analyses.recommender.scoring.candidate_features import Candidates, FeatureMaker
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.sparse.topk.row_kernels import top_k_of_rows


@dataclass(frozen=True)
class Ranking:
    """A block's lists, end to end."""

    candidates: Candidates
    starts: np.ndarray
    chosen: np.ndarray
    """The candidate at each place."""
    scores: np.ndarray
    """From 0 to 1. They order a list, and are no probabilities."""
    merits: np.ndarray
    """What orders all candidates. It is -inf for one that cannot be listed."""

    @property
    def targets(self) -> np.ndarray:
        return self.candidates.targets[self.chosen]


@dataclass(frozen=True)
class TargetRanker:
    maker: FeatureMaker
    trees: Trees | None = None
    twins: np.ndarray | None = None
    """A number for each vertex. A source is not offered a target that has its own."""

    def rank(self, queries: Queries, top: int, found: Candidates | None = None) -> Ranking:
        maker, found = self.maker, found or self.maker.candidates(queries, traced=True)
        owner, targets = row_numbers(found.starts), found.targets
        raw = self.trees.scores(found.features) if self.trees else found.features[:, len(maker.paths)].copy()
        if maker.task.predicts and not self.trees:
            raw += 1e-6 * maker.popularity[targets] / (1 + maker.popularity[targets])
        if not maker.task.predicts:
            raw[raw <= 0] = -np.inf
        if self.twins is not None:
            sources = queries.vertices[owner]
            raw[(sources >= 0) & (self.twins[targets] == self.twins[sources])] = -np.inf
        # A lot for the pair, so that no target wins ties everywhere.
        lots = mixed(queries.lots[owner], maker.past.lots(maker.target_type)[targets])
        _, chosen = top_k_of_rows(found.starts, raw, lots, top)
        chosen = chosen[np.isfinite(raw[chosen])]
        owner = owner[chosen]
        starts = np.searchsorted(owner, np.arange(len(queries) + 1))
        scores = raw[chosen].astype(np.float64)
        scores = 1 / (1 + np.exp(-scores)) if self.trees else scores.clip(0, 1)
        return Ranking(found, starts, chosen, scores, raw)
