"""Finds the entities that a rule's body leads to from one source, by backtracking.

A rule is an array with a row for each atom, the head first: predicate, subject, object. A term is a
variable's number, or `~entity` for a constant. A row whose predicate is negative is padding.
Memory is a few words an entity, however many pairs a hub joins.
"""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import holds, reached
from hinflow.base.runtime.prefetch import prefetch

_CHECK, _EXTEND, _SCAN = range(3)
_KIND, _STEP, _FROM, _TO, _ONCE, _CURSOR, _STOP = range(7)
_CACHED_LINKS, _AHEAD = 4_000_000, 64


class Workspace(NamedTuple):
    moves: np.ndarray
    """The body's atoms in the order of their evaluation, each with its place in the search."""
    placed: np.ndarray
    terms: np.ndarray
    """The term in each slot. Slots are in the order in which they get their values."""
    values: np.ndarray
    clock: np.ndarray
    """The number of the current search, with which it marks what it has `visited`, and how many it found."""
    visited: np.ndarray
    witnesses: np.ndarray
    """By entity; zero for one that the last search did not find."""
    found: np.ndarray


class JoinPlan(NamedTuple):
    moves: int
    slots: int
    given: int
    """The slots below this have their values before the search starts."""
    source: int
    target: int
    target_move: int
    """The move that binds the target, or -1 if it is given."""


def new_workspace(entities: int, atoms: int) -> Workspace:
    return Workspace(
        np.zeros((2 * atoms, 7), np.int64),
        np.zeros(atoms, np.bool_),
        np.zeros(2 * atoms, np.int64),
        np.zeros(2 * atoms, np.int64),
        np.zeros(2, np.int64),
        np.zeros((2 * atoms, entities), np.int64),
        np.zeros(entities, np.int32),
        np.zeros(entities + 1, np.int32),
    )


@inlined
def slot_of(work: Workspace, slots: int, term: int) -> int:
    for slot in range(slots):
        if work.terms[slot] == term:
            return slot
    return -1


@inlined
def _with_slot(work: Workspace, slots: int, term: int) -> int:
    if slot_of(work, slots, term) >= 0:
        return slots
    work.terms[slots], work.values[slots] = term, ~term
    return slots + 1


@inlined
def _next_atom(rule: np.ndarray, work: Workspace, slots: int) -> int:
    """A test if one is ready, else a step on from the latest variable, else from a constant, else any."""
    best, best_rank = -1, -2
    for atom in range(len(rule)):
        if not work.placed[atom]:
            one, other = slot_of(work, slots, rule[atom, 1]), slot_of(work, slots, rule[atom, 2])
            rank = slots if min(one, other) >= 0 else max(one, other)
            if rank > best_rank:
                best, best_rank = atom, rank
    return best


@inlined
def _mark_single_visits(work: Workspace, moves: int, given: int, before: int) -> None:
    """Where later moves need no earlier variable, reaching an entity again can find nothing new."""
    for move in range(1, before):
        once = work.moves[move, _KIND] == _EXTEND
        for later in range(move + 1, moves):
            for column in (_FROM, _TO):
                once &= not given <= work.moves[later, column] < work.moves[move, _TO]
        work.moves[move, _ONCE] = once


@loop
def plan_search(
    rule: np.ndarray, source: int, target: int, work: Workspace, with_head: bool, target_given: bool
) -> JoinPlan:
    """Order the atoms for searches from the term `source` to the term `target`."""
    slots = 0
    for atom in range(len(rule)):
        work.placed[atom] = rule[atom, 0] < 0 or (atom == 0 and not with_head)
        for end in (1, 2):
            if rule[atom, 0] >= 0 and rule[atom, end] < 0:
                slots = _with_slot(work, slots, rule[atom, end])
    if target_given:
        slots = _with_slot(work, slots, target)
    given = slots = _with_slot(work, slots, source)
    moves, target_move = 0, -1
    while True:
        atom = _next_atom(rule, work, slots)
        if atom < 0:
            break
        one, other = slot_of(work, slots, rule[atom, 1]), slot_of(work, slots, rule[atom, 2])
        backward = other > one
        kind = _CHECK if min(one, other) >= 0 else _EXTEND if max(one, other) >= 0 else _SCAN
        move = work.moves[moves]
        move[_KIND], move[_STEP], move[_ONCE] = kind, 2 * rule[atom, 0] + backward, 0
        move[_FROM], move[_TO] = max(one, other), min(one, other) if kind == _CHECK else slots
        work.placed[atom] = kind != _SCAN
        if kind != _CHECK:
            work.terms[slots] = rule[atom, 1 if backward or kind == _SCAN else 2]
            target_move = moves if work.terms[slots] == target else target_move
            slots += 1
        moves += 1
    _mark_single_visits(work, moves, given, target_move if target_move >= 0 else moves)
    return JoinPlan(
        moves, slots, given, slot_of(work, slots, source), slot_of(work, slots, target), target_move
    )


@inlined
def entry_step(rule: np.ndarray, term: int) -> int:
    """A step that the body takes from this variable; -1 for a constant."""
    for atom in range(1, len(rule) if term >= 0 else 0):
        if rule[atom, 0] >= 0 and (rule[atom, 1] == term or rule[atom, 2] == term):
            return wide(2 * rule[atom, 0] + (rule[atom, 1] != term))
    return -1


@inlined
def possible_sources(graph: Adjacency, rule: np.ndarray, term: int) -> tuple[int, int]:
    """A span of `graph.pool` that holds every entity that this term can take."""
    if term < 0:
        return graph.step_start[-1] + ~term, graph.step_start[-1] + ~term + 1
    step = entry_step(rule, term)
    first, stop = wide(graph.step_start[step]), wide(graph.step_start[step + 1])
    for atom in range(1, len(rule)):
        for end in (1, 2):
            if rule[atom, 0] >= 0 and rule[atom, end] < 0 and rule[atom, 3 - end] == term:
                low, high = reached(graph, wide(~rule[atom, end]), wide(2 * rule[atom, 0] + end - 1))
                if high - low < stop - first:
                    first, stop = low, high
    return first, stop


@inlined
def _is_taken(work: Workspace, slots: int, entity: int) -> bool:
    for slot in range(slots):  # noqa: SIM110 (numba compiles no generator here)
        if work.values[slot] == entity:
            return True
    return False


@inlined
def _record(work: Workspace, entity: int, count: int) -> int:
    """It has no branch, so that the cache misses of one target after another overlap."""
    earlier = work.witnesses[np.uint64(entity)]
    work.witnesses[np.uint64(entity)], work.found[np.uint64(count)] = earlier + 1, entity
    return wide(count + (earlier == 0))


@inlined
def _advance(graph: Adjacency, work: Workspace, level: int, clock: int, distinct: bool) -> bool:
    """Give the move's variable its next value, if one is left."""
    move = work.moves[level]
    while move[_CURSOR] < move[_STOP]:
        entity = graph.pool[move[_CURSOR]]
        move[_CURSOR] += 1
        if distinct:
            if _is_taken(work, move[_TO], entity):
                continue
        elif move[_ONCE]:
            if work.visited[level, entity] == clock:
                continue
            work.visited[level, entity] = clock
        work.values[move[_TO]] = entity
        return True
    return False


@inlined
def _look_ahead(graph: Adjacency, low: int, high: int, step: int) -> None:
    """An entity's links are three cache misses away. Those of different entities can overlap."""
    for entity in graph.pool[low:high]:
        prefetch(graph.first_group, entity)
    for entity in graph.pool[low:high]:
        prefetch(graph.group_step, graph.first_group[entity])
        prefetch(graph.group_start, graph.first_group[entity])
    for entity in graph.pool[low:high]:
        first, stop = reached(graph, entity, step)
        prefetch(graph.pool, first)
        prefetch(graph.pool, stop - 1)


@loop
def ground(graph: Adjacency, plan: JoinPlan, source: int, distinct: bool, work: Workspace) -> int:
    """Put the distinct targets in `work.found`, count their `witnesses`, and return how many they are.

    If the target is given, the search ends at the first instance and leaves it in `work.values`.
    """
    for entity in work.found[: work.clock[1]]:
        work.witnesses[np.uint64(entity)] = 0
    work.clock[0], work.clock[1] = work.clock[0] + 1, 0
    if work.terms[plan.source] < 0:
        if work.values[plan.source] != source:
            return 0
    elif distinct and _is_taken(work, plan.source, source):
        return 0
    work.values[plan.source] = source
    clock, count, level, entering = work.clock[0], 0, 0, True
    while level >= 0:
        if level == plan.moves:
            count = _record(work, work.values[plan.target], count)
            level, entering = plan.target_move, False
            continue
        move = work.moves[level]
        if not entering:
            entering = move[_KIND] != _CHECK and _advance(graph, work, level, clock, distinct)
            level += 1 if entering else -1
            continue
        if move[_KIND] == _SCAN:
            low, high = wide(graph.step_start[move[_STEP]]), wide(graph.step_start[move[_STEP] + 1])
        else:
            low, high = reached(graph, work.values[move[_FROM]], move[_STEP])
        if move[_KIND] == _CHECK:
            entering = holds(graph.pool, low, high, work.values[move[_TO]])
            level += 1 if entering else -1
        elif level == plan.target_move == plan.moves - 1:
            for entity in graph.pool[low:high]:
                if not (distinct and _is_taken(work, plan.target, entity)):
                    count = _record(work, entity, count)
            level, entering = level - 1, False
        else:
            move[_CURSOR], move[_STOP], entering = low, high, False
            if len(graph.pool) > _CACHED_LINKS and level + 1 < plan.moves:
                _look_ahead(graph, low, min(high, low + _AHEAD), work.moves[level + 1, _STEP])
    work.clock[1] = count
    return count
