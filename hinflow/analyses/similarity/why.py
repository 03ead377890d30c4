"""Why two vertices are alike: their score, split among the vertices in the middle of the path."""

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array, eye_array

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.plan import PlannedTerm, SimilarityPlan
from hinflow.analyses.similarity.question import SimilarityQuestion, pick
from hinflow.analyses.similarity.table import vertex_table
from hinflow.analyses.sparse.chain import transposed
from hinflow.analyses.sparse.product import squared_row_norms
from hinflow.analyses.sparse.simple_paths.pair_sums import PairPaths
from hinflow.analyses.sparse.topk.selection import Selection, rank_rows, rounded


def explain(question: SimilarityQuestion, target: str) -> pa.Table:
    """`path`, the middle vertex's `id` and `name`, its `contribution` and its `share` of the score.

    The question has one source. Its `top` is the number of vertices to list.
    """
    plan, network = SimilarityPlan(question), question.network
    targets = pick(network, question.target_type, target)
    by_path = {
        path: np.sum(
            [_contributions(plan, term, targets) for term in plan.terms if term.path == path], axis=0
        )
        for path in question.paths
    }
    score = sum(contributions.sum() for contributions in by_path.values())
    tables = []
    for path, contributions in by_path.items():
        _, middles, best = rank_rows(csr_array(contributions[None, :]), Selection(question.top))
        kind = path.positions[_middle(path)].vertex_type
        table = vertex_table(network, kind, middles, contribution=rounded(best), share=rounded(best / score))
        spelled = pa.array([format_path(path, network.schema)] * len(table), pa.string())
        tables.append(table.add_column(0, "path", spelled))
    return pa.concat_tables(tables).sort_by([("contribution", "descending")]).slice(0, question.top or None)


def simple_instances(question: SimilarityQuestion, target: str, most: int) -> tuple[int, pa.Table]:
    """How many instances a `dwpc` score sums, and the `most` heaviest, as the id at each position.

    The question has one source and one path.
    """
    plan, network, (path,) = SimilarityPlan(question), question.network, question.paths
    last = int(pick(network, question.target_type, target)[0])
    pair = PairPaths(plan.typed_chain(plan.terms[0]), int(question.sources[0]), last)
    kinds = [network.schema.vertex_type(position.vertex_type) for position in path.positions]
    columns = {
        f"{kind.letter.lower()}{at}": network.ids(kind.name).take(as_arrow(vertices))
        for at, (kind, vertices) in enumerate(zip(kinds, pair.heaviest(most).vertices, strict=True))
    }
    return int(pair.by_middle().counts.sum()), pa.table(columns)


def _middle(path: MetaPath) -> int:
    """On a path of odd length, the position before the middle link."""
    return len(path) // 2


def _contributions(plan: SimilarityPlan, planned: PlannedTerm, targets: np.ndarray) -> np.ndarray:
    question, chains, middle = plan.question, plan.chains, _middle(planned.path)
    if planned.term.simple:
        paths = PairPaths(plan.typed_chain(planned), int(question.sources[0]), int(targets[0]))
        return planned.term.weight * paths.by_middle().weights
    source = plan.picker(question.source_type, question.sources)
    target = plan.picker(question.target_type, targets)
    arriving = chains.walk(chains.product(source), planned.chain[:middle])
    leaving = chains.walk(chains.product(target), transposed(planned.chain[middle:]))
    dots = arriving.multiply(leaving).toarray()[0]
    ends = ((source, planned.from_source), (target, planned.from_target)) if planned.term.needs_norms else ()
    norms = tuple(squared_row_norms(chains.walk(chains.product(end), half)) for end, half in ends)
    if not dots.any():
        return dots
    one = eye_array(1, format="csr")
    return dots * planned.term.quotient(one, one, norms).matrix().sum()
