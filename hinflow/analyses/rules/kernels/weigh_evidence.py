"""Adds up the rules that fired with learned weights, shortlists the best answers, and describes them.

An answer's sum is Σ confidence · (a · confidence + b · strength) over its rules. Each chain has its own a and
b, and rules with constants share them by the body's step. They are learned one held-out question at a time,
by AdaGrad on the likelihood of the right answers, so rules that say the same come to share one weight.
"""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.graph.unary_bodies import Bodies
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import reached
from hinflow.analyses.rules.kernels.fire_rules import (
    BODY,
    KIND,
    KINDS,
    LONG_CHAIN,
    START,
    TO_CONSTANT,
    Counts,
    Fired,
    Trie,
    fire_chains,
    fire_constants,
)

BEST, SECOND, THIRD, CONFIDENCES, RULES, STRENGTHS, WEIGHED, HEAVIEST = range(8)
"""What is known of an answer for each kind of rule."""
FIGURES = 8
_SHARPNESS = 2.0
"""An answer's likelihood is in proportion to this power of its sum."""
_RATE = 0.5
_FIRST_SQUARES = 0.3
_LIMIT = 12.0
"""Of a weight's logarithm, so that no sum leaves the range of float32."""
_KNOWN = -2
_UNLISTED = -1


class Weights(NamedTuple):
    """Rows of a and b, as logarithms: for each kind, each chain, and each kind with a constant and step.

    A rule's weight is that of its kind times its own.
    """

    logs: np.ndarray
    squares: np.ndarray
    """The sum of each one's squared gradients."""


class Shortlists(NamedTuple):
    """The best answers to each question, in the order of their sums."""

    start: np.ndarray
    """By question."""
    entity: np.ndarray
    sums: np.ndarray
    figures: np.ndarray
    """By answer, kind of rule and figure."""
    reasons: np.ndarray
    """By answer and kind: the body that added most, or -1."""
    links: np.ndarray
    """How many facts join the answer and the source already."""
    is_right: np.ndarray


class Scratch(NamedTuple):
    sums: np.ndarray
    """By entity, as are the next two."""
    row: np.ndarray
    met: np.ndarray
    factors: np.ndarray
    """By row of the weights: a and b themselves."""
    gradients: np.ndarray
    pulls: np.ndarray
    """By place in the shortlist: the likelihood's derivative by the answer's sum."""


def new_weights(chains: int, steps: int) -> Weights:
    shape = KINDS + chains + (KINDS - TO_CONSTANT) * steps, 2
    return Weights(np.zeros(shape), np.full(shape, _FIRST_SQUARES))


def new_shortlists(questions: int, rows: int) -> Shortlists:
    return Shortlists(
        np.zeros(questions + 1, np.int64),
        np.zeros(rows, np.int32),
        np.zeros(rows, np.float32),
        np.zeros((rows, KINDS, FIGURES), np.float32),
        np.full((rows, KINDS), -1, np.int32),
        np.zeros(rows, np.float32),
        np.zeros(rows, np.bool_),
    )


def new_scratch(entities: int, weights: Weights) -> Scratch:
    return Scratch(
        np.zeros(entities, np.float32),
        np.full(entities, _UNLISTED, np.int32),
        np.zeros(entities + 1, np.int32),
        np.zeros(weights.logs.shape, np.float32),
        np.zeros(weights.logs.shape),
        np.zeros(entities),
    )


@inlined
def _slot(bodies: Bodies, fired: Fired, number: int, slots: int) -> int:
    kind, body = fired.bodies[number, KIND], fired.bodies[number, BODY]
    if kind <= LONG_CHAIN:
        return wide(KINDS + body)
    return wide(slots - 1 - (bodies.step[body] * (KINDS - TO_CONSTANT) + kind - TO_CONSTANT))


@loop
def _add_up(bodies: Bodies, fired: Fired, count: int, weights: Weights, scratch: Scratch) -> int:
    """Returns how many entities are predicted, and lists them in `scratch.met`."""
    met, latest = 0, -1
    for number in range(count):
        first, stop = fired.bodies[number, START], fired.bodies[number + 1, START]
        if first == stop or fired.confidence[first] == 0:
            continue
        slot, kind = _slot(bodies, fired, number, len(weights.logs)), fired.bodies[number, KIND]
        if slot != latest:
            latest = slot
            for side in range(2):
                scratch.factors[slot, side] = np.exp(weights.logs[kind, side] + weights.logs[slot, side])
        a, b = scratch.factors[slot, 0], scratch.factors[slot, 1]
        for row in range(np.uint64(first), np.uint64(stop)):
            entity, confidence = np.uint64(fired.entity[row]), fired.confidence[row]
            scratch.met[np.uint64(met)] = entity
            met += scratch.sums[entity] == 0
            scratch.sums[entity] += confidence * (a * confidence + b * fired.strength[row])
    return met


@inlined
def _sift(heap: np.ndarray, size: int, entity: int, sums: np.ndarray) -> None:
    """Puts the entity in place of the root of a heap whose root has the least sum.

    The shared heap holds scores alone. With the second pass and the sort that it needs, it is a third slower.
    """
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and sums[heap[child + 1]] < sums[heap[child]]
        if sums[heap[child]] >= sums[entity]:
            break
        heap[place], place = heap[child], child
    heap[place] = entity


@loop
def _shortlist(scratch: Scratch, met: int, heap: np.ndarray) -> int:
    """Fills `heap` with the best entities that are no known answers, in order. Returns how many there are."""
    size = wide(0)
    for entity in scratch.met[:met]:
        size += scratch.row[entity] != _KNOWN
    size = min(size, len(heap))
    # The last entity has no links, and so a sum of 0.
    for place in range(size):
        heap[place] = len(scratch.sums) - 1
    for entity in scratch.met[: met if size else 0]:
        if scratch.sums[entity] > scratch.sums[heap[0]] and scratch.row[entity] != _KNOWN:
            _sift(heap, size, wide(entity), scratch.sums)
    for last in range(size - 1, 0, -1):
        entity, heap[last] = heap[last], heap[0]
        _sift(heap, last, wide(entity), scratch.sums)
    return size


@loop
def _describe(
    bodies: Bodies, fired: Fired, count: int, scratch: Scratch, first_row: int, learns: bool, out: Shortlists
) -> None:
    for number in range(count):
        first, stop = fired.bodies[number, START], fired.bodies[number + 1, START]
        if first == stop or fired.confidence[first] == 0:
            continue
        slot, kind = _slot(bodies, fired, number, len(scratch.factors)), fired.bodies[number, KIND]
        for prediction in range(np.uint64(first), np.uint64(stop)):
            row = scratch.row[np.uint64(fired.entity[prediction])]
            if row < 0:
                continue
            confidence, strength, known = (
                fired.confidence[prediction],
                fired.strength[prediction],
                out.figures[row, kind],
            )
            known[THIRD] = max(known[THIRD], min(known[SECOND], confidence))
            known[SECOND] = max(known[SECOND], min(known[BEST], confidence))
            known[BEST] = max(known[BEST], confidence)
            known[CONFIDENCES] += confidence
            known[RULES] += 1
            known[STRENGTHS] += confidence * strength
            one = scratch.factors[slot, 0] * confidence * confidence
            other = scratch.factors[slot, 1] * confidence * strength
            known[WEIGHED] += one + other
            if one + other > known[HEAVIEST]:
                known[HEAVIEST], out.reasons[row, kind] = one + other, fired.bodies[number, BODY]
            if learns:
                pull = scratch.pulls[row - first_row]
                for at in (slot, wide(kind)):
                    scratch.gradients[at, 0] += pull * one
                    scratch.gradients[at, 1] += pull * other


@inlined
def _set_pulls(out: Shortlists, first: int, stop: int, scratch: Scratch) -> bool:
    """Returns whether a right answer is listed, without which there is nothing to learn."""
    total, right = 0.0, 0
    for row in range(first, stop):
        total += float(out.sums[row]) ** _SHARPNESS
        right += out.is_right[row]
    for row in range(first, stop if right else first):
        expected = right * float(out.sums[row]) ** _SHARPNESS / total
        scratch.pulls[row - first] = (out.is_right[row] - expected) / out.sums[row] / np.sqrt(right)
    return right > 0


@inlined
def _learn(weights: Weights, gradients: np.ndarray) -> None:
    for slot in range(len(gradients)):
        for side in range(2):
            gradient = gradients[slot, side]
            if gradient != 0:
                weights.squares[slot, side] += gradient * gradient
                moved = weights.logs[slot, side] + _RATE * gradient / np.sqrt(weights.squares[slot, side])
                weights.logs[slot, side] = min(max(moved, -_LIMIT), _LIMIT)
                gradients[slot, side] = 0


@inlined
def _mark(graph: Adjacency, source: int, step: int, rows: np.ndarray, mark: int) -> None:
    low, high = reached(graph, source, step)
    for entity in graph.pool[low:high]:
        if entity < len(rows):
            rows[entity] = mark


@loop
def shortlist_answers(
    graph: Adjacency, bodies: Bodies, trie: Trie, step: int, popularity: np.ndarray, known: Adjacency,
    right: Adjacency, sources: np.ndarray, lengths: np.ndarray, learns: bool, weights: Weights,
    counts: Counts, fired: Fired, scratch: Scratch, out: Shortlists, unlisted: np.ndarray,
) -> None:  # fmt: skip
    """Shortlists up to `lengths` answers for each source, other than those in `known`.

    The held-out facts in `right` only label the answers. With `learns` they then move the weights, after
    the question's own figures are taken. For each of them that is not listed, its row of `unlisted`, by its
    place in the pool, gets how many wrong and unlisted answers have a higher sum, and how many the same.
    """
    for question in range(len(sources)):
        source, first = wide(sources[question]), out.start[question]
        fire_chains(graph, trie, source, fired)
        count = fire_constants(graph, bodies, source, popularity, counts, fired, len(trie.step))
        met = _add_up(bodies, fired, count, weights, scratch)
        _mark(known, source, step, scratch.row, wide(_KNOWN))
        stop = first + _shortlist(scratch, met, out.entity[first : first + lengths[question]])
        out.start[question + 1] = stop
        for row in range(first, stop):
            scratch.row[out.entity[row]], out.sums[row] = row, scratch.sums[out.entity[row]]
        for link in range(
            graph.group_start[graph.first_group[source]], graph.group_start[graph.first_group[source + 1]]
        ):
            if scratch.row[graph.pool[link]] >= 0:
                out.links[scratch.row[graph.pool[link]]] += 1
        low, high = reached(right, source, step)
        for answer in right.pool[low:high]:
            if answer < len(scratch.row) and scratch.row[answer] >= 0:
                out.is_right[scratch.row[answer]] = True
        moves = learns and _set_pulls(out, first, stop, scratch)
        _describe(bodies, fired, count, scratch, first, moves, out)
        if moves:
            _learn(weights, scratch.gradients)
        _mark(right, source, step, scratch.row, wide(_KNOWN))
        for link in range(low, low if learns else high):
            own = scratch.sums[right.pool[link]] if right.pool[link] < len(scratch.sums) else np.float32(0)
            for entity in scratch.met[:met]:
                if scratch.row[entity] == _UNLISTED:
                    unlisted[link, 0] += scratch.sums[entity] > own
                    unlisted[link, 1] += scratch.sums[entity] == own
            if own == 0:
                unlisted[link, 1] = -1
        _mark(right, source, step, scratch.row, wide(_UNLISTED))
        _mark(known, source, step, scratch.row, wide(_UNLISTED))
        for entity in scratch.met[:met]:
            scratch.sums[entity], scratch.row[entity] = 0, _UNLISTED
