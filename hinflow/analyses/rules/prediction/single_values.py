"""Predicates with one value for each subject, or one subject for each value.

A second one is no new fact. At most it shows that the stated one is wrong.
"""

import numpy as np

from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels.apply_rules import first_ends

FEWEST_SOURCES = 20
LEAST_SINGLE = 0.98
"""The share of a step's sources from which it must lead to just one entity. The rest may be errors."""


def single_steps(facts: FactIndex) -> np.ndarray:
    """Whether each step is single-valued."""
    graph, sources = facts.adjacency, facts.source_counts
    single = np.bincount(graph.group_step, np.diff(graph.group_start) == 1, graph.steps)
    return (
        (sources >= FEWEST_SOURCES)
        & (single >= LEAST_SINGLE * sources)
        & (np.arange(graph.steps) < facts.type_step)
    )


def stated_values(facts: FactIndex, step: int, entities: np.ndarray | None = None) -> np.ndarray:
    """For these entities, or all: the first one that the step leads to, or -1."""
    graph, values = facts.adjacency, np.arange(facts.adjacency.entities) if entities is None else entities
    stated = np.empty(len(values), np.int32)
    first_ends(graph, step, values.astype(np.int32), stated)
    return stated


def contradicted(facts: FactIndex, single: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each row of subject, predicate and object, the fact that leaves no room for it, or a row of -1."""
    stated = np.full(rows.shape, -1, np.int32)
    for predicate in np.unique(rows[:, 1]).tolist():
        own = np.flatnonzero(rows[:, 1] == predicate)
        for step, given in ((2 * predicate + 1, 2), (2 * predicate, 0)):
            if single[step]:
                values = stated_values(facts, step, rows[own, given])
                at = own[values >= 0]
                stated[at] = rows[at]
                stated[at, 2 - given] = values[values >= 0]
    return stated


def are_first_values(single: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Whether no earlier row gives the same entity a value along a single-valued step."""
    kept = np.ones(len(rows), np.bool_)
    for turn, given in enumerate((0, 2)):
        own = np.flatnonzero(single[2 * rows[:, 1] + turn] & kept)
        _, first = np.unique(
            rows[own, given].astype(np.int64) * len(single) + rows[own, 1], return_index=True
        )
        kept[np.delete(own, first)] = False
    return kept
