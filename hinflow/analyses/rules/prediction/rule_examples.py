"""Instances for a rule and against it."""

import numpy as np
import pyarrow as pa

from hinflow.analyses.rules.graph.knowledge_graph import KnowledgeGraph
from hinflow.analyses.rules.kernels.apply_rules import find_examples
from hinflow.analyses.rules.kernels.ground_body import new_workspace
from hinflow.analyses.rules.notation.rule_table import Scored
from hinflow.analyses.rules.prediction.inferred_facts import atom_instance, witnesses
from hinflow.base.runtime import progress


def example_columns(graph: KnowledgeGraph, scored: Scored, count: int, distinct: bool) -> dict[str, pa.Array]:
    """A counter-example is a prediction that PCA confidence counts as wrong."""
    facts, measured = graph.facts, scored.measured
    count = min(count, int(measured.pca_body_size.max(initial=0)))
    work = new_workspace(facts.adjacency.entities, measured.rules.shape[1])
    columns: tuple[list[list[str]], ...] = ([], [])
    for number, rule in enumerate(progress.paced(scored.rules)):
        coded, pairs = measured.rules[number : number + 1], np.full((1, 2, count, 2), -1, np.int32)
        find_examples(facts.adjacency, coded, measured.backward[number : number + 1], distinct, work, pairs)
        for column, found, verdict in zip(columns, pairs[0], ("but not", "and"), strict=True):
            asked = np.insert(found[found[:, 0] >= 0], 0, 0, axis=1)
            instances = witnesses(facts, coded, asked, distinct, work).tolist()
            atoms = (
                [atom_instance(a, bound, graph.naming) for a in (*rule.body, rule.head)]
                for bound in instances
            )
            column.append([f"{', '.join(body)} {verdict} {head}" for *body, head in atoms])
    against, agreeing = (pa.array(column, pa.list_(pa.string())) for column in columns)
    return {"examples": agreeing, "counter_examples": against}
