"""`implicit` and personalised PageRank, on the pasts and queries of hinflow's own test on the future.

Each peer yields the scores of several set-ups. The best on the test itself counts, which favours the peer.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import block_array, csr_array, csr_matrix, diags_array, hstack

from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.path import Step
from hinflow.analyses.recommender.history.past_network import Hop, PastNetwork
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM

_DRAFT_STEPS = {"Paper": Step("Cite"), "Author": Step("AP", False), "Venue": Step("PV"), TERM: Step(HAS_TERM)}
_ITERATIONS = 6


def pagerank(past: PastNetwork, queries: Queries, target: str) -> Iterator[tuple[str, np.ndarray]]:
    """On the undirected graph of authors, papers, venues and words, from the author or the draft's links."""
    kinds = list(_DRAFT_STEPS)
    starts = np.cumsum([0, *map(past.size, kinds)])
    wanted = slice(*starts[kinds.index(target) :][:2])
    for fade in (1.0, 0.7):
        recency = diags_array(past.faded(fade, past.born))
        links = [recency @ past.matrix(Hop(step)) for step in _DRAFT_STEPS.values()]
        links[0] = links[0] + recency @ past.matrix(Hop(Step("Cite", False)))
        links[0] = links[0] @ recency
        links[-1] = links[-1] * 0.3
        graph = block_array([links, *([each.T, None, None, None] for each in links[1:])], format="csr")
        onward = (diags_array(1 / graph.sum(axis=1).clip(1e-12)) @ graph).T.tocsr().astype(np.float32)
        mass, visits = _restarts(past, queries).T.toarray(order="C"), []
        for _ in range(_ITERATIONS):
            mass = onward @ mass
            visits.append(mass[wanted].T.copy())
        for damping in (0.3, 0.6, 0.85):
            scores = sum(np.float32(damping**steps) * each for steps, each in enumerate(visits))
            yield f"damping {damping}, fade {fade}", np.asarray(scores)


class Implicit:
    """For drafts, a paper is a user whose items are its references, authors, venue and words."""

    def __init__(self, past: PastNetwork, drafts: bool) -> None:
        from implicit.als import AlternatingLeastSquares
        from implicit.nearest_neighbours import BM25Recommender, CosineRecommender
        from threadpoolctl import threadpool_limits

        self.past, steps = past, _DRAFT_STEPS.values() if drafts else [Step("_CoAuthor")]
        self.seen = csr_matrix(hstack([past.matrix(Hop(step)) for step in steps]))
        with threadpool_limits(1, "blas"):
            self.factors = AlternatingLeastSquares(
                96, regularization=1, alpha=20, iterations=8, random_state=0
            )
            self.factors.fit(self.seen, show_progress=False)
        self.neighbours = {"BM25": BM25Recommender(K=200), "cosine": CosineRecommender(K=200)}
        for model in self.neighbours.values():
            model.fit(self.seen.astype(np.float64), show_progress=False)

    def scores(self, queries: Queries, target: str) -> Iterator[tuple[str, np.ndarray]]:
        own, wanted = self.seen[queries.vertices.clip(0)], slice(None)
        users = self.factors.user_factors[queries.vertices.clip(0)] if queries.links is None else None
        if users is None:
            own = csr_matrix(hstack(_draft_links(self.past, queries)))
            users = self.factors.recalculate_user(np.arange(len(queries)), own)
            starts = np.cumsum([0, *map(self.past.size, _DRAFT_STEPS)])
            wanted = slice(*starts[list(_DRAFT_STEPS).index(target) :][:2])
        yield "ALS", users @ self.factors.item_factors[wanted].T
        for name, model in self.neighbours.items():
            yield f"{name} neighbours", (own @ model.similarity[:, wanted]).toarray()


def _draft_links(past: PastNetwork, queries: Queries) -> list[csr_array]:
    given = queries.links or {}
    return [
        past.weighed(given[step], Hop(step))
        if step in given
        else csr_array((len(queries), past.size(ends(step, past.schema)[1])), dtype=np.float32)
        for step in _DRAFT_STEPS.values()
    ]


def _restarts(past: PastNetwork, queries: Queries) -> csr_array:
    """Each kind of link that a draft has gets the same share."""
    parts = _draft_links(past, queries)
    if queries.links is None:
        rows = np.arange(len(queries))
        parts[1] = csr_array((np.ones(len(rows)), (rows, queries.vertices)), shape=parts[1].shape)
    return csr_array(
        hstack([diags_array(1 / part.sum(axis=1).clip(1e-9)) @ part for part in parts]), dtype=np.float32
    )
