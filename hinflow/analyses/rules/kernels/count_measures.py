"""The counts behind each measure."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import holds, lower_bound, reached
from hinflow.analyses.rules.kernels.ground_body import Workspace, ground, plan_search, possible_sources


class TypeShares(NamedTuple):
    """For each step, the types of the entities that take it, and the share of each type that does."""

    start: np.ndarray
    types: np.ndarray
    shares: np.ndarray
    """In fixed point, so that a sum does not depend on its order."""


@inlined
def _agreeing(graph: Adjacency, low: int, high: int, found: int, work: Workspace) -> int:
    """How many of the targets just found are in a span of the pool."""
    count = 0
    if high - low > 8 * found:
        for entity in work.found[:found]:
            count += holds(graph.pool, low, high, entity)
    else:
        for entity in graph.pool[low:high]:
            count += work.witnesses[entity] > 0
    return count


@loop
def count_known(
    graph: Adjacency, block: int, blocks: int, rules: np.ndarray, backward: np.ndarray,
    limits: np.ndarray, distinct: bool, work: Workspace, counts: np.ndarray,
) -> None:  # fmt: skip
    """Support and PCA body size. A rule is left as soon as its PCA body passes its limit."""
    for number in range(len(rules)):
        rule, side = rules[number], 2 if backward[number] else 1
        head = 2 * rule[0, 0] + side - 1
        plan = plan_search(rule, rule[0, side], rule[0, 3 - side], work, np.False_, np.False_)
        first, stop = possible_sources(graph, rule, rule[0, side])
        if graph.step_start[head + 1] - graph.step_start[head] < stop - first:
            first, stop = wide(graph.step_start[head]), wide(graph.step_start[head + 1])
        support = body = 0
        for place in range(first + block, stop, blocks):
            low, high = reached(graph, graph.pool[place], head)
            found = ground(graph, plan, graph.pool[place], distinct, work) if low < high else 0
            if found:
                support += _agreeing(graph, low, high, found, work)
                body += found
                if body > limits[number]:
                    break
        counts[number, 0], counts[number, 1] = support, body


@inlined
def _expected(graph: Adjacency, entity: int, head: int, type_step: int, shares: TypeShares) -> int:
    """The highest share, over the entity's types, of members that have a head fact."""
    best = 0
    low, high = reached(graph, entity, type_step)
    for kind in graph.pool[low:high]:
        place = lower_bound(shares.types, shares.start[head], shares.start[head + 1], kind)
        if place < shares.start[head + 1] and shares.types[place] == kind:
            best = max(best, shares.shares[place])
    return best


@loop
def count_predicted(
    graph: Adjacency, block: int, blocks: int, rules: np.ndarray, backward: np.ndarray, type_step: int,
    shares: TypeShares, distinct: bool, work: Workspace, counts: np.ndarray,
) -> None:  # fmt: skip
    """The body's pairs that PCA leaves out, and the sum that soft confidence takes off the body size.

    Both come from entities with no head fact, so the pairs that `count_known` went through are skipped.
    """
    for number in range(len(rules)):
        rule = rules[number]
        for side in range(1, 2 + backward[number]):
            head, is_counted = 2 * rule[0, 0] + side - 1, side == 1 + backward[number]
            is_typed = side == 1 and shares.start[head] < shares.start[head + 1]
            plan = plan_search(rule, rule[0, side], rule[0, 3 - side], work, np.False_, np.False_)
            first, stop = possible_sources(graph, rule, rule[0, side])
            for place in range(first + block, stop if is_counted or is_typed else first, blocks):
                source = graph.pool[place]
                found = 0 if reached(graph, source, head)[1] else ground(graph, plan, source, distinct, work)
                counts[number, 0] += found * is_counted
                if found and is_typed:
                    counts[number, 1] += _expected(graph, source, head, type_step, shares)


@inlined
def add_types(
    graph: Adjacency, entity: int, type_step: int, members: np.ndarray, kinds: np.ndarray, met: int
) -> int:
    """Count the entity among the members of its types. `kinds[:met]` lists those that have any."""
    low, high = reached(graph, entity, type_step)
    for kind in graph.pool[low:high]:
        if members[kind] == 0:
            kinds[met] = kind
            met += 1
        members[kind] += 1
    return met


@loop
def count_types(
    graph: Adjacency, block: int, blocks: int, rules: np.ndarray, asked: np.ndarray, done: int,
    type_step: int, distinct: bool, work: Workspace, members: np.ndarray, kinds: np.ndarray, out: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """For each (rule, variable) asked, how many entities of each type it takes where body and head hold.

    Writes rows of question, type and count. Returns the questions done and the rows written.
    """
    rows = 0
    for question in range(done, len(asked)):
        rule, variable = rules[asked[question, 0]], asked[question, 1]
        plan = plan_search(rule, variable, variable, work, np.True_, np.False_)
        first, stop = possible_sources(graph, rule, variable)
        met = wide(0)
        for place in range(first + block, stop, blocks):
            entity = graph.pool[place]
            if reached(graph, entity, type_step)[1] and ground(graph, plan, entity, distinct, work):
                met = add_types(graph, entity, type_step, members, kinds, met)
        if rows + met > len(out):
            members[:] = 0
            return question, rows
        for kind in kinds[:met]:
            out[rows, 0], out[rows, 1], out[rows, 2] = question, kind, members[kind]
            members[kind] = 0
            rows += 1
    return len(asked), rows
