"""Every rule `h(x, "c") :- b(x, "d")` and `h(x, "c") :- b(x, z)`, with each atom in either direction.

A head with a constant is a set of entities, and so is such a body. One sparse product of those sets with
themselves gives the support of all the rules.
"""

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.graph.unary_bodies import ANY
from hinflow.analyses.rules.notation.rule_arrays import constant_rules
from hinflow.analyses.rules.settings import MiningSettings
from hinflow.base.runtime import progress
from hinflow.errors import LimitError

_PAIRS_A_PRODUCT = 1 << 22


def constant_candidates(blocks: Blocks, settings: MiningSettings) -> tuple[np.ndarray, np.ndarray]:
    """The rules that reach the thresholds, and their support.

    With distinct variables the support is an upper bound, and some of the rules will fall short.
    """
    with progress.pacing("Counting rules with constants"):
        counts, parts = zip(*blocks.map(_count, settings), strict=True)
    if 0 < settings.max_rules < sum(counts):
        raise LimitError(
            f"{'up to ' * settings.distinct}{sum(counts):,} rules with constants reach the thresholds, "
            f"more than --max-rules = {settings.max_rules:,}. Raise --min-support or --min-pca, or list "
            "them all with --max-rules 0. `rules predict --best` uses them without listing them."
        )
    rows, bodies = np.concatenate(parts), blocks.facts.bodies
    head, body, support = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    rules = constant_rules(bodies.step[head], bodies.constant[head], bodies.step[body], bodies.constant[body])
    return rules, support.astype(np.int64)


def _count(facts: FactIndex, block: Block, settings: MiningSettings) -> tuple[int, np.ndarray]:
    """How many rules the block's heads have, and unless too many, rows of head, body and support."""
    graph, bodies, sizes = facts.adjacency, facts.bodies, np.diff(facts.bodies.start)
    members = graph.pool[: bodies.start[-1]]
    sets = csr_array((np.ones(len(members), np.int32), members, bodies.start), (len(sizes), graph.entities))
    is_type = (bodies.step == facts.type_step) & (bodies.constant != ANY) & (settings.top_types > 0)
    usable = np.flatnonzero(((bodies.step < facts.type_step) | is_type) & (sizes >= settings.min_support))
    by_entity = sets[usable].T.tocsr()
    pairs = sets @ np.diff(by_entity.indptr).astype(np.int64)
    count, kept = 0, [np.zeros((0, 3), np.int32)]
    steps = np.flatnonzero(
        np.repeat(facts.sizes[: facts.type_predicate] >= max(settings.min_head_size, 1), 2)
    )
    for step in block.paced(steps[block.number :: block.of].tolist()):
        facts_of_head = facts.sizes[step >> 1]

        def is_enough(support: np.ndarray, whole: int = facts_of_head) -> np.ndarray:
            return (support >= settings.min_support) & (support / whole >= settings.min_head_coverage)

        heads = np.flatnonzero(graph.group_step == step ^ 1)
        heads = heads[is_enough(sizes[heads])]
        known = np.bincount(by_entity[facts.sources(step)].indices, minlength=len(usable))
        for some in np.split(heads, np.flatnonzero(np.diff(np.cumsum(pairs[heads]) // _PAIRS_A_PRODUCT)) + 1):
            met = (sets[some] @ by_entity).tocoo()
            head, body, support = some[met.row], usable[met.col], met.data
            pca_size, size = known[met.col], sizes[body]
            if settings.distinct:
                # The two constants may leave the body, and so may any entity whose only z is the head's.
                lost = np.where(bodies.constant[body] == ANY, size, 2)
                pca_size, size = np.maximum(pca_size - lost, 1), np.maximum(size - lost, 1)
            passes = is_enough(support) & (head != body)
            passes &= (support / pca_size >= settings.min_pca) & (support / size >= settings.min_confidence)
            count += int(passes.sum())
            if not 0 < settings.max_rules < count:
                kept.append(np.column_stack([head[passes], body[passes], support[passes]]).astype(np.int32))
    return count, np.concatenate(kept)
