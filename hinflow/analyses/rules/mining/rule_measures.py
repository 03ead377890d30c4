"""Support, body sizes and the confidences of rules."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks, rule_slices
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels import count_measures, two_step_bodies
from hinflow.analyses.rules.kernels.ground_body import new_workspace
from hinflow.analyses.rules.mining.entity_types import share_unit, type_shares
from hinflow.analyses.rules.notation.rule_arrays import two_step_chains
from hinflow.analyses.rules.settings import Confidence
from hinflow.base.runtime import progress

NO_LIMIT = np.iinfo(np.int64).max
_ENTITIES_A_SOURCE = 5
"""Walking a body in batches takes a pass over all entities, which is not worth it for fewer sources."""


class Supported(NamedTuple):
    """Rules with the counts that the head's own facts decide."""

    rules: np.ndarray
    support: np.ndarray
    pca_body_size: np.ndarray

    def take(self, rows: np.ndarray) -> Supported:
        return Supported(*(column[rows] for column in self))


class Measured(NamedTuple):
    rules: np.ndarray
    support: np.ndarray
    pca_body_size: np.ndarray
    body_size: np.ndarray
    soft_body_size: np.ndarray
    head_size: np.ndarray
    backward: np.ndarray
    """Whether PCA counts from the head's object."""

    def take(self, rows: np.ndarray) -> Measured:
        return Measured(*(column[rows] for column in self))

    def confidence(self, kind: Confidence, smoothing: float = 0) -> np.ndarray:
        sizes = {"pca": self.pca_body_size, "standard": self.body_size, "soft": self.soft_body_size}
        return ratio(self.support, sizes[kind] + smoothing)


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """0 where the whole is empty."""
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)


def measure(blocks: Blocks, rules: np.ndarray, distinct: bool) -> Measured:
    return completed(blocks, supported(blocks, rules, np.full(len(rules), NO_LIMIT), distinct), distinct)


def supported(blocks: Blocks, rules: np.ndarray, limits: np.ndarray, distinct: bool) -> Supported:
    """The counts of a rule whose PCA body size passes its limit are only lower bounds."""
    with progress.pacing(f"Measuring rules ({len(rules):,})"):
        return Supported(rules, *_total(blocks, _count_known, rules, limits, distinct))


def completed(blocks: Blocks, known: Supported, distinct: bool) -> Measured:
    facts = blocks.facts
    with progress.pacing(f"Counting the predictions of rules ({len(known.rules):,})"):
        others, expected = _total(blocks, _count_predicted, known.rules, type_shares(facts), distinct)
    body_size = known.pca_body_size + others
    soft_body_size, head_size = body_size - expected / share_unit(facts), facts.sizes[known.rules[:, 0, 0]]
    return Measured(*known, body_size, soft_body_size, head_size, _is_backward(facts, known.rules))


def _is_backward(facts: FactIndex, rules: np.ndarray) -> np.ndarray:
    """With one constant in the head, PCA counts from the variable."""
    predicate, subject, object_ = rules[:, 0].T
    return np.where((subject < 0) != (object_ < 0), subject < 0, facts.functional_steps[predicate] & 1 == 1)


def _total(
    blocks: Blocks, work: Callable[..., np.ndarray], rules: np.ndarray, *arguments: object
) -> np.ndarray:
    counts = blocks.map(work, rules, *arguments) if len(rules) else [np.zeros((0, 2), np.int64)]
    return np.sum(counts, axis=0).T


def _count_known(
    facts: FactIndex, block: Block, rules: np.ndarray, limits: np.ndarray, distinct: bool
) -> np.ndarray:
    graph, backward = facts.adjacency, _is_backward(facts, rules)
    heads, (is_chain, steps) = 2 * rules[:, 0, 0] + backward, two_step_chains(rules)
    steps = np.where(backward[:, None], steps[:, ::-1] ^ 1, steps)
    sources = np.minimum(facts.source_counts[heads], facts.source_counts[steps[:, 0]])
    is_batched = is_chain & (sources > graph.entities // _ENTITIES_A_SOURCE) & (not distinct)
    work, walks = new_workspace(graph.entities, rules.shape[1]), two_step_bodies.new_walks(graph.entities, 1)
    counts, numbers = np.zeros((len(rules), 2), np.int64), np.arange(len(rules))
    for part in block.paced(rule_slices(len(rules))):
        if len(own := numbers[part][is_batched[part]]):
            found = counts[own]
            two_step_bodies.count_known(graph, *block, heads[own], steps[own], limits[own], walks, found)
            counts[own] = found
        if len(own := numbers[part][~is_batched[part]]):
            found = counts[own]
            count_measures.count_known(
                graph, *block, rules[own], backward[own], limits[own], distinct, work, found
            )
            counts[own] = found
    return counts


def _count_predicted(
    facts: FactIndex, block: Block, rules: np.ndarray, shares: count_measures.TypeShares, distinct: bool
) -> np.ndarray:
    graph, backward = facts.adjacency, _is_backward(facts, rules)
    work, counts = new_workspace(graph.entities, rules.shape[1]), np.zeros((len(rules), 2), np.int64)
    for part in block.paced(rule_slices(len(rules))):
        count_measures.count_predicted(
            graph, *block, rules[part], backward[part], facts.type_step, shares, distinct, work, counts[part]
        )
    return counts
