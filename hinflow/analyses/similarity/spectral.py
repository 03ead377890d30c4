"""PageRank and normalised cut along a path. SciPy's solvers see only products with vectors."""

from dataclasses import replace
from functools import partial, reduce
from operator import add

import numpy as np
import pyarrow as pa
from scipy.cluster.vq import kmeans, vq
from scipy.sparse import csr_array
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator, eigsh, gmres

from hinflow.analyses.similarity.estimate import memory_budget, most_rows, refuse_large_factors
from hinflow.analyses.similarity.plan import PlannedTerm, SimilarityPlan
from hinflow.analyses.similarity.question import SimilarityQuestion
from hinflow.analyses.similarity.table import vertex_table
from hinflow.analyses.sparse.chain import transposed
from hinflow.analyses.sparse.product import ENTRY_BYTES, reciprocal
from hinflow.analyses.sparse.topk.selection import Selection, rank_rows
from hinflow.base.runtime import progress
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Network

MOST_CLUSTERS = 500
_REGULARISATION = 0.1
_MOST_FITTED = 100_000


@progress.task("Solving for PageRank")
def pagerank(question: SimilarityQuestion, damping: float) -> pa.Table:
    """`id`, `name`, `score` and `rank` in the graph whose link weights are the question's scores."""
    if not 0 <= damping <= 0.99:
        raise InputError(f"damping must be between 0 and 0.99, not {damping!r}.")
    graph, members = _graph(question)
    size, scores = len(members), np.empty(0)
    if size:
        leaving = reciprocal(graph @ np.ones(size))
        # Rank that a dead end holds is spread evenly, as a jump is, which only scales the solution.
        system = LinearOperator((size, size), lambda x: x - damping * graph.rmatvec(leaving * x), dtype=float)
        scores, unfinished = gmres(system, np.ones(size), rtol=1e-12, restart=50, maxiter=100)
        if unfinished:
            raise LimitError(f"PageRank did not converge with damping {damping}. Use a lower one.")
    ranked = rank_rows(csr_array(scores[None, :] / (scores.sum() or 1)), Selection(question.top, 0, 1e-9))
    columns = {"score": ranked.scores, "rank": ranked.ranks()}
    return vertex_table(question.network, question.source_type, members[ranked.columns], **columns)


@progress.task("Clustering")
def normalised_cut(question: SimilarityQuestion, clusters: int, seed: int) -> pa.Table:
    """`id`, `name` and `cluster`. Clusters are numbered from 1, the largest first."""
    graph, members = _graph(question)
    check_clusters(clusters, len(members), "lie on this path")
    random = np.random.default_rng(seed)
    points = _embedding(graph if question.is_symmetric else graph + graph.T, clusters, random)
    return k_means(question.network, question.source_type, members, points, clusters, random)


def check_clusters(clusters: int, vertices: int, which: str) -> None:
    if not 2 <= clusters <= MOST_CLUSTERS:
        raise InputError(f"clusters must be between 2 and {MOST_CLUSTERS}.")
    if clusters >= vertices:
        raise InputError(f"{vertices:,} vertices {which}, too few for {clusters} clusters.")


def k_means(
    network: Network,
    kind: str,
    members: np.ndarray,
    points: np.ndarray,
    clusters: int,
    random: np.random.Generator,
) -> pa.Table:
    """`points` has a row for each of the vertices `members`."""
    fitted = points[:: len(points) // _MOST_FITTED + 1]
    labels = vq(points, kmeans(fitted, clusters, iter=10, rng=random)[0])[0]
    _, firsts, labels, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    numbers = (np.argsort(np.lexsort((firsts, -sizes))) + 1).astype(np.int32)[labels]
    order = np.argsort(numbers, kind="stable")
    return vertex_table(network, kind, members[order], cluster=numbers[order])


def _embedding(graph: LinearOperator, dimensions: int, random: np.random.Generator) -> np.ndarray:
    """The relaxed normalised cut, with each vertex moved onto the unit sphere (Ng, Jordan and Weiss)."""
    degrees = graph @ np.ones(graph.shape[0])
    # Real networks have small islands. Each costs nothing to cut off, and would take a cluster for itself.
    scale = 1 / np.sqrt(degrees + _REGULARISATION * degrees.mean())
    normalised = LinearOperator(graph.shape, lambda x: scale * (graph @ (scale * x.ravel())), dtype=float)
    try:
        vectors = eigsh(
            normalised, dimensions, which="LA", v0=random.random(len(scale)), tol=1e-6, rng=random
        )[1]
    except ArpackNoConvergence as error:
        raise LimitError(
            f"the eigenvectors for {dimensions} clusters did not converge. Ask for fewer."
        ) from error
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)


def _graph(question: SimilarityQuestion) -> tuple[LinearOperator, np.ndarray]:
    """The matrix of scores among the vertices that have any, and those vertices."""
    if question.source_type != question.target_type:
        raise InputError(
            f"this needs a path that ends at the type where it starts, and this one leads from "
            f"{question.source_type} to {question.target_type}."
        )
    plan = SimilarityPlan(replace(question, top=0), may_walk=False)
    whole, ones = (
        reduce(add, (_operator(plan, planned) for planned in plan.terms)),
        np.ones(len(question.sources)),
    )
    degrees = whole @ ones + whole.rmatvec(ones)
    if not np.isfinite(degrees).all():
        raise LimitError("this path has more than 1e308 instances. Use a shorter one.")
    members = np.flatnonzero(degrees).astype(np.int32)
    picker = aslinearoperator(plan.chains.product(plan.picker(question.source_type, members)))
    return picker @ whole @ picker.T, members


def _operator(plan: SimilarityPlan, planned: PlannedTerm) -> LinearOperator:
    chains, term = plan.chains, planned.term
    if term.simple:
        _refuse_whole_matrix(plan)
        return aslinearoperator(plan.rows(planned, plan.question.sources))
    if term.needs_norms:
        refuse_large_factors(plan)
        quotient = plan.quotient(planned)
        if quotient.is_product:
            return aslinearoperator(quotient.left) @ aslinearoperator(quotient.right)
        _refuse_whole_matrix(plan)
        return aslinearoperator(quotient.matrix())
    forward, backward = (partial(chains.apply, chain) for chain in (planned.chain, transposed(planned.chain)))
    return term.weight * LinearOperator(chains.shape(planned.chain), forward, backward, dtype=float)


def _refuse_whole_matrix(plan: SimilarityPlan) -> None:
    if 4 * ENTRY_BYTES * most_rows(plan) > memory_budget():
        raise LimitError(
            f"this measure needs its whole matrix, about {most_rows(plan):,.0f} scores, which would "
            "not fit in memory. avgsim, hetesim, pcrw and count need no matrix."
        )
