"""Lists all that rules predict for one source and step, rule body after rule body.

Chains share their first steps in a trie. Rules with constants are never stored: those that a question needs
are counted, exactly, when it is asked.
"""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.graph.unary_bodies import ANY, Bodies
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import reached

SHORT_CHAIN, LONG_CHAIN, TO_CONSTANT, TO_CONSTANT_ANY, FROM_CONSTANT, FROM_CONSTANT_ANY = range(6)
"""Kinds of rule. The head's constant is the answer (`TO`) or the source (`FROM`). `ANY` bodies have none."""
KINDS = 6
START, KIND, BODY = range(3)
SMOOTHING = 5
LEAST_CONFIDENCE = 0.004
_HUB = 500
"""After its first step, a chain does not fan out to more entities than this from any one."""
_LONG_CHAIN_LINKS = 1500
"""A chain of three steps or more is given up for a source where one step takes more work than this."""
_SEVERAL = -1
_MOST_PREDICTIONS = 1 << 22


class Trie(NamedTuple):
    """The chains that predict one step. A chain stands after the one that it extends."""

    parent: np.ndarray
    """-1 for a chain of one step."""
    step: np.ndarray
    length: np.ndarray
    confidence: np.ndarray
    """0 for a chain that is only the start of others."""


class Fired(NamedTuple):
    bodies: np.ndarray
    """For each body that fired: where its predictions start, its kind, and its number in trie or `Bodies`."""
    entity: np.ndarray
    confidence: np.ndarray
    strength: np.ndarray
    """A chain's paths, damped by their fan-outs; or the share of a constant's facts that a rule explains."""
    first_hop: np.ndarray
    """The entity that all of a chain's paths visit first, or `_SEVERAL`."""
    place: np.ndarray
    """By entity: its latest prediction. It needs no clearing, since that row names the entity too."""


class Counts(NamedTuple):
    """Room for counting the rules with constants of one step, and those that are counted already."""

    answers: np.ndarray
    """By entity: the span of the pool that the step reaches from it."""
    support: np.ndarray
    """By entity or body. All zero between counts."""
    met: np.ndarray
    spans: np.ndarray
    """By body: its span of `rules`, and the `state[1]` at which that was written."""
    rules: np.ndarray
    """Rows of a head's constant and the rule's support."""
    sizes: np.ndarray
    """By body: its entities that take the step, which is the PCA body size."""
    state: np.ndarray
    """The rows of `rules` in use, and how often it was emptied, plus one."""


def new_fired(graph: Adjacency, trie: Trie) -> Fired:
    rows = _MOST_PREDICTIONS + graph.entities
    bodies = np.empty((len(trie.step) + 2 * (len(graph.group_step) + graph.steps) + 1, 3), np.int32)
    entity, first_hop = np.empty((2, rows), np.int32)
    confidence, strength = np.empty((2, rows), np.float32)
    return Fired(bodies, entity, confidence, strength, first_hop, np.zeros(graph.entities, np.int32))


def new_counts(graph: Adjacency, bodies: Bodies, step: int) -> Counts:
    groups = np.flatnonzero(graph.group_step == step)
    answers = np.zeros((graph.entities, 2), np.int32)
    answers[bodies.constant[groups]] = np.column_stack(
        [graph.group_start[groups], graph.group_start[groups + 1]]
    )
    support, met = np.zeros((2, 1 + max(graph.entities, len(bodies.step))), np.int32)
    rules = np.empty((_MOST_PREDICTIONS + graph.entities, 2), np.int32)
    spans, sizes = np.zeros((len(bodies.step), 3), np.int32), np.zeros(len(bodies.step), np.int32)
    return Counts(answers, support, met, spans, rules, sizes, np.array([0, 1]))


@inlined
def _predict(fired: Fired, used: int, entity: int, confidence: np.float32, strength: np.float32) -> int:
    row = np.uint64(used)
    fired.entity[row], fired.confidence[row], fired.strength[row] = entity, confidence, strength
    return used + 1


@loop
def fire_chains(graph: Adjacency, trie: Trie, source: int, fired: Fired) -> int:
    """Body n is chain n. Returns the number of predictions.

    No path comes back to the source or to its own first hop, so no fact is ever evidence for itself.
    """
    used = wide(0)
    for chain in range(len(trie.step)):
        begun, parent, is_long = used, trie.parent[chain], trie.length[chain] > 2
        fired.bodies[chain, START], fired.bodies[chain, BODY] = begun, chain
        fired.bodies[chain, KIND] = LONG_CHAIN if is_long else SHORT_CHAIN
        first, stop = wide(-1), wide(0)
        if parent >= 0:
            first, stop = wide(fired.bodies[parent, START]), wide(fired.bodies[parent + 1, START])
        work, confidence = 4 * (stop - first), trie.confidence[chain]
        for row in range(first, stop):
            low, high = reached(graph, source if row < 0 else wide(fired.entity[row]), wide(trie.step[chain]))
            if row >= 0 and high - low > _HUB:
                continue
            work += high - low
            if (is_long and work > _LONG_CHAIN_LINKS) or used + high - low > len(fired.entity) // 2:
                used = begun
                break
            if low == high:
                continue
            strength = np.float32((1 if row < 0 else fired.strength[row]) / np.sqrt(high - low))
            hop = _SEVERAL if row < 0 else fired.first_hop[row]
            for entity in graph.pool[low:high]:
                if entity == source or entity == hop:  # noqa: SIM109 (a tuple is slower)
                    continue
                place = fired.place[np.uint64(entity)]
                if begun <= place < used and fired.entity[np.uint64(place)] == entity:
                    fired.strength[place] += strength
                    if fired.first_hop[place] != hop:
                        fired.first_hop[place] = _SEVERAL
                else:
                    fired.place[np.uint64(entity)], fired.first_hop[np.uint64(used)] = (
                        used,
                        entity if row < 0 else hop,
                    )
                    used = _predict(fired, used, wide(entity), confidence, strength)
    fired.bodies[len(trie.step), START] = used
    return used


@loop
def count_chains_from(
    graph: Adjacency, trie: Trie, sources: np.ndarray, step: int, fired: Fired, is_answer: np.ndarray,
    counts: np.ndarray,
) -> None:  # fmt: skip
    """Adds to each chain's row how many of its predictions are facts, and how many it makes."""
    for source in sources:
        fire_chains(graph, trie, wide(source), fired)
        low, high = reached(graph, wide(source), step)
        for link in range(low, high):
            is_answer[graph.pool[link]] = True
        for chain in range(len(trie.step)):
            for row in range(fired.bodies[chain, START], fired.bodies[chain + 1, START]):
                counts[chain, 0] += is_answer[fired.entity[row]]
                counts[chain, 1] += 1
        for link in range(low, high):
            is_answer[graph.pool[link]] = False


@inlined
def _tally(counts: Counts, key: int, met: int) -> int:
    counts.support[np.uint64(key)] += 1
    counts.met[np.uint64(met)] = key
    return met + wide(counts.support[np.uint64(key)] == 1)


@loop
def _count_heads(graph: Adjacency, bodies: Bodies, body: int, counts: Counts) -> None:
    """Keeps the rules with this body. The last entity, which has no links, stands for "x itself"."""
    itself = len(counts.answers) - 1
    if counts.state[0] + itself >= len(counts.rules):
        counts.state[0], counts.state[1] = 0, counts.state[1] + 1
    met, size = wide(0), 0
    for member in graph.pool[bodies.start[body] : bodies.start[body + 1]]:
        low, high = counts.answers[member, 0], counts.answers[member, 1]
        size += low < high
        for end in graph.pool[low:high]:
            met = _tally(counts, wide(itself if end == member else end), met)
    used = counts.state[0]
    counts.spans[body, 0], counts.spans[body, 2], counts.sizes[body] = used, counts.state[1], size
    for constant in counts.met[:met]:
        if counts.support[constant] >= LEAST_CONFIDENCE * (size + SMOOTHING):
            counts.rules[used, 0], counts.rules[used, 1] = constant, counts.support[constant]
            used += 1
        counts.support[constant] = 0
    counts.state[0] = counts.spans[body, 1] = used


@inlined
def _begin(fired: Fired, count: int, used: int, kind: int, body: int) -> int:
    fired.bodies[count, START], fired.bodies[count, KIND], fired.bodies[count, BODY] = used, kind, body
    return count + 1


@loop
def fire_constants(
    graph: Adjacency, bodies: Bodies, source: int, popularity: np.ndarray, counts: Counts, fired: Fired,
    count: int,
) -> int:  # fmt: skip
    """Adds the rules with constants to the `count` bodies that have fired, and returns the new count.

    `popularity` says, by entity, from how many the step leads to it.
    """
    used, groups, itself = wide(fired.bodies[count, START]), len(graph.group_step), len(counts.answers) - 1
    for group in range(graph.first_group[source], graph.first_group[source + 1]):
        for link in range(graph.group_start[group] - 1, graph.group_start[group + 1]):
            is_any = link < graph.group_start[group]
            body = wide(groups + graph.group_step[group] if is_any else bodies.of_link[link])
            if counts.spans[body, 2] != counts.state[1]:
                _count_heads(graph, bodies, body, counts)
            low, high = counts.spans[body, 0], counts.spans[body, 1]
            if low == high or used + high - low > len(fired.entity):
                continue
            count = _begin(fired, count, used, wide(TO_CONSTANT_ANY if is_any else TO_CONSTANT), body)
            share = np.float32(1 / (counts.sizes[body] + SMOOTHING))
            for rule in range(np.uint64(low), np.uint64(high)):
                constant, support = counts.rules[rule, 0], np.float32(counts.rules[rule, 1])
                if constant != source:
                    strength = support / max(popularity[np.uint64(constant)], support)
                    used = _predict(
                        fired,
                        used,
                        source if constant == itself else wide(constant),
                        support * share,
                        strength,
                    )
    met, low, high = wide(0), counts.answers[source, 0], counts.answers[source, 1]
    for answer in graph.pool[low:high]:
        for group in range(graph.first_group[answer], graph.first_group[answer + 1]):
            met = _tally(counts, wide(groups + graph.group_step[group]), met)
            for own in bodies.of_link[graph.group_start[group] : graph.group_start[group + 1]]:
                met = _tally(counts, wide(own), met)
    for body in counts.met[:met]:
        first, stop, support = bodies.start[body], bodies.start[body + 1], counts.support[body]
        counts.support[body], confidence = 0, support / (stop - first + SMOOTHING)
        is_news = support < stop - first and confidence >= LEAST_CONFIDENCE
        if is_news and used + stop - first <= len(fired.entity):
            kind = FROM_CONSTANT_ANY if bodies.constant[body] == ANY else FROM_CONSTANT
            count = _begin(fired, count, used, wide(kind), wide(body))
            strength = np.float32(support / (high - low))
            for member in graph.pool[first:stop]:
                if member != source:
                    used = _predict(fired, used, wide(member), np.float32(confidence), strength)
    fired.bodies[count, START] = used
    return count
