"""The types of the entities that a predicate or a rule's variable takes."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hinflow.analyses.rules.graph.adjacency import summed
from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks, rule_slices
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels import count_measures, short_cycles
from hinflow.analyses.rules.kernels.ground_body import new_workspace
from hinflow.analyses.rules.notation.rule_arrays import PADDING, blank_rules, cycle_of, stacked
from hinflow.analyses.sparse.rows import offsets, places_in_runs, run_starts
from hinflow.base.runtime import progress


def share_unit(facts: FactIndex) -> int:
    """The fixed-point value of 1: the finest at which a share for every entity still sums within 63 bits."""
    return 1 << (62 - facts.adjacency.entities.bit_length())


def type_shares(facts: FactIndex) -> count_measures.TypeShares:
    steps, types, counts = facts.step_types
    members = np.bincount(types, counts * (steps == facts.type_step))
    shares = np.rint(counts / members[types] * share_unit(facts)).astype(np.int64)
    return count_measures.TypeShares(offsets(steps, facts.adjacency.steps), types, shares)


def frequent_types(blocks: Blocks, rules: np.ndarray, top: int, distinct: bool, telling: bool) -> np.ndarray:
    """Rows of rule, variable, type and rank, for the `top` types of the entities in each rule's cycles.

    With `telling`, a type is skipped if a body atom implies it: it could not change the rule.
    """
    facts, size = blocks.facts, blocks.facts.adjacency.entities
    steps, types, counts = facts.step_types
    is_implied = (counts == facts.source_counts[steps]) & telling
    is_open = np.bincount(steps[~is_implied], minlength=facts.adjacency.steps) > 0
    leaving = _steps_from_variables(rules)
    asked = np.argwhere((leaving >= 0).any(axis=2) & (is_open[leaving] | (leaving < 0)).all(axis=2))
    if not top or not len(asked):
        return np.zeros((0, 4), np.int64)
    with progress.pacing(f"Finding the types in {len(rules):,} cycles"):
        found = np.concatenate(blocks.map(_count_types, rules, np.ascontiguousarray(asked), distinct))
    keys, members = summed(found[:, 0] * size + found[:, 1], found[:, 2])
    question, kind = np.divmod(keys, size)
    at_steps = leaving[*asked[question].T].astype(np.int64) * size + kind[:, None]
    order = np.lexsort((kind, -members, question))
    implied = (steps.astype(np.int64) * size + types)[is_implied]
    order = order[~np.isin(at_steps[order], implied).any(axis=1)]
    rank = places_in_runs(question[order])
    return np.column_stack([asked[question[order]], kind[order], rank])[rank < top]


def typed_variants(
    facts: FactIndex, rules: np.ndarray, frequent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each way to give some of a rule's variables one of their frequent types, and the rule it came from."""
    rule, variable, kind, rank = frequent.T
    variables, ranks = int(variable.max(initial=-1)) + 1, int(rank.max(initial=-1)) + 1
    choices = np.full((len(rules), variables, ranks), -1)
    choices[rule, variable, rank] = kind
    variants, parents = [rules[:0]], [rule[:0]]
    for picks in product(range(-1, ranks), repeat=variables):
        if typed := [number for number, pick in enumerate(picks) if pick >= 0]:
            kinds = choices[:, typed, [picks[number] for number in typed]]
            parents.append(np.flatnonzero((kinds >= 0).all(axis=1)))
            atoms = blank_rules(len(parents[-1]), len(typed))
            atoms[..., 0], atoms[..., 1], atoms[..., 2] = facts.type_predicate, typed, ~kinds[parents[-1]]
            variants.append(np.concatenate([rules[parents[-1]], atoms], axis=1))
    return stacked(variants), np.concatenate(parents)


def _steps_from_variables(rules: np.ndarray) -> np.ndarray:
    """By rule, variable and body atom: the step that the atom takes from the variable, or -1."""
    predicate, subject, object_ = (rules[:, None, 1:, column] for column in range(3))
    variable = np.arange(rules.shape[1])[None, :, None]
    step = np.where(subject == variable, 2 * predicate, np.where(object_ == variable, 2 * predicate + 1, -1))
    return np.where(predicate == PADDING, -1, step)


def _count_types(
    facts: FactIndex, block: Block, rules: np.ndarray, asked: np.ndarray, distinct: bool
) -> np.ndarray:
    """Rows of question, type and how many members of that type the question's variable takes."""
    variables = rules[asked[:, 0], :, 1:].max(axis=(1, 2)) + 1
    is_ring = np.isin(variables, (3, 4)) & (not distinct)
    parts = [np.zeros((0, 3), np.int64)]
    if is_ring.any():
        parts += _in_rings(facts, block, rules, asked, np.flatnonzero(is_ring))
    if not is_ring.all():
        parts += _by_search(facts, block, rules, asked, np.flatnonzero(~is_ring), distinct)
    return np.concatenate(parts)


def _in_rings(
    facts: FactIndex, block: Block, rules: np.ndarray, asked: np.ndarray, questions: np.ndarray
) -> Iterator[np.ndarray]:
    """One pass marks all of a cycle's entities, so here the blocks share out the rules."""
    graph = facts.adjacency
    degrees, met, clock = np.diff(facts.neighbours.start), np.zeros(graph.entities, np.int64), 0
    taken = np.zeros((4, graph.entities), np.bool_)
    members, kinds = np.zeros((2, graph.entities), np.int32)
    by_rule = np.split(questions, run_starts(asked[questions, 0])[1:])
    for own in block.paced(by_rule[block.number :: block.of], len(questions) / len(asked)):
        stops, steps = cycle_of(rules[asked[own[0], 0]])
        clock = short_cycles.mark_cycle(graph, degrees, steps, met, clock, taken)
        by_variable = dict(zip(asked[own, 1].tolist(), own.tolist(), strict=True))
        for variable, step, marks in zip(stops, steps, taken, strict=False):
            found = kinds[: short_cycles.count_taken(graph, step, marks, facts.type_step, members, kinds)]
            if variable in by_variable:
                yield np.column_stack([np.full(len(found), by_variable[variable]), found, members[found]])
            members[found] = 0


def _by_search(
    facts: FactIndex,
    block: Block,
    rules: np.ndarray,
    asked: np.ndarray,
    questions: np.ndarray,
    distinct: bool,
) -> Iterator[np.ndarray]:
    """Looks for one instance from each typed entity of the block."""
    graph = facts.adjacency
    work = new_workspace(graph.entities, rules.shape[1])
    members, kinds = np.zeros((2, graph.entities), np.int32)
    out = np.empty((max(1 << 14, facts.source_counts[facts.type_step + 1]), 3), np.int64)
    for part in block.paced(rule_slices(len(questions)), len(questions) / len(asked)):
        some, done = asked[questions[part]], 0
        while done < len(some):
            done, rows = count_measures.count_types(
                graph, *block, rules, some, done, facts.type_step, distinct, work, members, kinds, out
            )
            yield np.column_stack([questions[part][out[:rows, 0]], out[:rows, 1:]])
