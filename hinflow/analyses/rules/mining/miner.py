"""Mines rules: finds the cycles, gives each choice of head a rule, measures it, and tries its types."""

import logging
from itertools import combinations

import numpy as np

from hinflow.analyses.rules.graph.entity_blocks import Blocks
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.mining.candidate_bodies import closures
from hinflow.analyses.rules.mining.entity_types import frequent_types, typed_variants
from hinflow.analyses.rules.mining.rule_measures import (
    NO_LIMIT,
    Measured,
    Supported,
    completed,
    measure,
    ratio,
    supported,
)
from hinflow.analyses.rules.notation.rule_arrays import PADDING, chain_rules, parallel_rules, stacked
from hinflow.analyses.rules.settings import MiningSettings

log = logging.getLogger(__name__)
_MANY_RULES = 500_000


def mine_rules(blocks: Blocks, settings: MiningSettings) -> Measured:
    facts = blocks.facts
    if settings.constants:
        from hinflow.analyses.rules.mining.constant_rules import constant_candidates

        # First, since too many are refused.
        with_constants = constant_candidates(blocks, settings)
    rules, support = _candidates(blocks, settings)
    plain, passed = _screened(blocks, rules, support, settings)
    frequent = frequent_types(blocks, rules, settings.top_types, settings.distinct, telling=True)
    variants, parents = typed_variants(facts, rules, frequent)
    typed, kept = _screened(blocks, variants, support[parents], settings)
    # A rule that failed has no say: its variant either passes where it did not, or fails too.
    kept &= _pca(typed) > np.where(passed, _pca(plain), 0)[parents]
    parts = [plain.take(passed), typed.take(kept)]
    if settings.constants:
        counted, reached = _screened(blocks, *with_constants, settings)
        parts.append(counted.take(reached))
    both = Supported(
        stacked([part.rules for part in parts]),
        np.concatenate([part.support for part in parts]),
        np.concatenate([part.pca_body_size for part in parts]),
    )
    measured = completed(blocks, both, settings.distinct)
    measured = measured.take(measured.confidence("standard") >= settings.min_confidence)
    return measured.take(_beats_shorter_rules(measured)) if settings.prune else measured


def measure_again(blocks: Blocks, rules: np.ndarray, settings: MiningSettings) -> Measured:
    """Rules that were mined from an earlier graph, without those that miss a threshold in this one."""
    measured = measure(blocks, rules, settings.distinct)
    return measured.take(
        _has_support(blocks.facts, rules[:, 0, 0], measured.support, settings)
        & (measured.head_size >= settings.min_head_size)
        & (measured.confidence("pca") >= settings.min_pca)
        & (measured.confidence("standard") >= settings.min_confidence)
    )


def why_no_rules(facts: FactIndex, settings: MiningSettings) -> str:
    largest = int(facts.sizes[: facts.type_predicate].max(initial=0))
    if largest < settings.min_head_size:
        return (
            f"no predicate has min_head_size = {settings.min_head_size:,} facts; the largest has {largest:,}."
        )
    return (
        f"no rule reaches the thresholds, among them min_head_coverage = {settings.min_head_coverage:g} "
        f"and min_pca = {settings.min_pca:g}."
    )


def head_steps(facts: FactIndex, min_head_size: int) -> np.ndarray:
    own = slice(facts.type_predicate)
    return facts.functional_steps[own][facts.sizes[own] >= max(min_head_size, 1)]


def _candidates(blocks: Blocks, settings: MiningSettings) -> tuple[np.ndarray, np.ndarray]:
    """The rules with enough support, and that support. With distinct variables it is an upper bound."""
    heads = head_steps(blocks.facts, settings.min_head_size)
    shapes = [(length, False) for length in range(1, settings.max_atoms)]
    rules, support = [], []
    for length, parallel in [*shapes, (2, True)] if settings.max_atoms > 2 else shapes:
        found = closures(blocks, heads, length, parallel)
        kept = _has_support(blocks.facts, found.heads >> 1, found.support, settings)
        if parallel or length == 1:
            kept &= (found.steps != found.heads[:, None]).all(axis=1)
        rules.append((parallel_rules if parallel else chain_rules)(found.heads[kept], found.steps[kept]))
        support.append(found.support[kept])
    return stacked(rules), np.concatenate(support)


def _screened(
    blocks: Blocks, rules: np.ndarray, most_support: np.ndarray, settings: MiningSettings
) -> tuple[Supported, np.ndarray]:
    """Counts stop where a rule can no longer reach the least confidence, which is what keeps hubs cheap."""
    if len(rules) > _MANY_RULES:
        log.info(
            f"Measuring {len(rules):,} candidate rules. Raise --min-head-coverage or --min-support for fewer."
        )
    # PCA confidence is never below standard confidence.
    least = max(settings.min_pca, settings.min_confidence)
    limits = (most_support / least + 1).astype(np.int64) if least > 1e-9 else np.full(len(rules), NO_LIMIT)
    counted = supported(blocks, rules, limits, settings.distinct)
    has_support = _has_support(blocks.facts, rules[:, 0, 0], counted.support, settings)
    return counted, has_support & (_pca(counted) >= least)


def _has_support(
    facts: FactIndex, heads: np.ndarray, support: np.ndarray, settings: MiningSettings
) -> np.ndarray:
    return (support >= settings.min_support) & (
        ratio(support, facts.sizes[heads]) >= settings.min_head_coverage
    )


def _pca(counted: Supported) -> np.ndarray:
    return ratio(counted.support, counted.pca_body_size)


def _beats_shorter_rules(measured: Measured) -> np.ndarray:
    """Whether each rule's PCA confidence is above that of every rule with its head and part of its body."""
    rules = [tuple(tuple(atom) for atom in rule if atom[0] != PADDING) for rule in measured.rules.tolist()]
    confidence = dict(zip(rules, measured.confidence("pca").tolist(), strict=True))

    def beats(head: tuple[int, ...], *body: tuple[int, ...]) -> bool:
        parts = (part for size in range(1, len(body)) for part in combinations(body, size))
        return all(confidence[head, *body] > confidence.get((head, *part), 0) for part in parts)

    return np.array([beats(*rule) for rule in rules], np.bool_)
