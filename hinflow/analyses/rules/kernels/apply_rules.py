"""Applies rules to one source at a time, and ranks what they predict."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import holds, reached
from hinflow.analyses.rules.kernels.ground_body import Workspace, entry_step, ground, plan_search, slot_of
from hinflow.base.runtime.prefetch import prefetch

SCORE, BACKING, WITNESSES, RULE, FIRED = range(5)
_BACKING_DECAY = 0.5
_AHEAD = 16


class Theory(NamedTuple):
    """Rules in the order of their heads, and for one head the most confident first."""

    rules: np.ndarray
    weights: np.ndarray
    start: np.ndarray
    """By head predicate."""
    decay: float
    distinct: bool


class CandidateAnswers(NamedTuple):
    """The targets predicted for one source. They rank by score, then backing, then witnesses."""

    entities: np.ndarray
    merit: np.ndarray
    """By entity; all zero for one that is no candidate."""


def new_candidates(entities: int) -> CandidateAnswers:
    return CandidateAnswers(np.zeros(entities, np.int32), np.zeros((entities, 5)))


def least_witnesses(weights: np.ndarray, score: float, backing: float, witnesses: float) -> float:
    """The weighted witnesses that a fact needs to rank with this merit, among rules of these weights.

    With no decay, they are never below a fact's backing, nor is that below its score.
    """
    if score < weights[0]:
        return score
    most_backing = np.cumsum(weights * _BACKING_DECAY ** np.arange(len(weights)))[-1]
    return backing if backing < most_backing else witnesses


@loop
def predict_from(
    graph: Adjacency, theory: Theory, source: int, step: int, work: Workspace, candidates: CandidateAnswers
) -> int:
    """Lists what the step leads to from the source in `candidates`, and returns how many."""
    count, side = 0, 1 + (step & 1)
    for number in range(theory.start[step >> 1], theory.start[(step >> 1) + 1]):
        rule, weight = theory.rules[number], theory.weights[number]
        entry = entry_step(rule, rule[0, side])
        if reached(graph, source, entry)[1] == 0 if entry >= 0 else ~rule[0, side] != source:
            continue
        plan = plan_search(rule, rule[0, side], rule[0, 3 - side], work, np.False_, np.False_)
        found = ground(graph, plan, np.int32(source), theory.distinct, work)
        for at in range(found):
            entity = work.found[at]
            prefetch(candidates.merit, wide(work.found[min(at + _AHEAD, found - 1)]) * 5 + 2)
            merit = candidates.merit[np.uint64(entity)]
            fired = wide(merit[FIRED])
            if fired:
                merit[SCORE] += weight * theory.decay**fired
                merit[BACKING] += weight * _BACKING_DECAY**fired
            else:
                candidates.entities[count], count = entity, count + 1
                merit[SCORE], merit[BACKING], merit[RULE] = weight, weight, number
            merit[WITNESSES] += weight * work.witnesses[np.uint64(entity)]
            merit[FIRED] += 1
    return count


@inlined
def _compare(merit: np.ndarray, one: int, other: int) -> int:
    for key in (SCORE, BACKING, WITNESSES):
        if merit[one, key] != merit[other, key]:
            return 1 if merit[one, key] > merit[other, key] else -1
    return 0


@inlined
def _forget(candidates: CandidateAnswers, count: int) -> None:
    for entity in candidates.entities[:count]:
        for key in range(5):
            candidates.merit[np.uint64(entity), key] = 0


@inlined
def _keep_best(candidates: CandidateAnswers, count: int, top: int) -> int:
    """Move the best `top` to the front, by insertion. Ties go to the lower entity.

    The shared top-k kernels compare one key, not three. For a top 10, NumPy's sort takes 30 times as long.
    """
    entities, kept = candidates.entities, 0
    for index in range(count):
        entity, place = entities[index], kept
        if kept == top and candidates.merit[entity, SCORE] < candidates.merit[entities[top - 1], SCORE]:
            continue
        while (
            place
            and (_compare(candidates.merit, entity, entities[place - 1]) or entities[place - 1] - entity) > 0
        ):
            place -= 1
        if place < top:
            kept = min(kept + 1, top)
            entities[index] = entities[kept - 1]
            for shifted in range(kept - 1, place, -1):
                entities[shifted] = entities[shifted - 1]
            entities[place] = entity
    return kept


@loop
def infer_facts(
    graph: Adjacency, sources: np.ndarray, predicate: int, reflexive: bool, top: int, theory: Theory,
    work: Workspace, candidates: CandidateAnswers, out: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Write rows of subject, object and merit for new facts. Returns the sources done and the rows written.

    `out` has at least a row for each entity, so one source always fits.
    """
    rows = 0
    for done in range(len(sources)):
        source = wide(sources[done])
        predicted = predict_from(graph, theory, source, 2 * predicate, work, candidates)
        low, high = reached(graph, source, 2 * predicate)
        for entity in graph.pool[low:high]:
            candidates.merit[entity, FIRED] = 0
        count = 0
        for index in range(predicted):
            entity = candidates.entities[index]
            if (reflexive or entity != source) and candidates.merit[np.uint64(entity), FIRED]:
                candidates.entities[index], candidates.entities[count] = candidates.entities[count], entity
                count += 1
        if 0 < top < count:
            count = _keep_best(candidates, count, top)
        fits = rows + count <= len(out)
        for entity in candidates.entities[: count if fits else 0]:
            out[rows, 0], out[rows, 1] = source, entity
            for key in (SCORE, BACKING, WITNESSES, RULE):
                out[rows, 2 + key] = candidates.merit[entity, key]
            rows += 1
        _forget(candidates, predicted)
        if not fits:
            return done, rows
    return len(sources), rows


@loop
def first_ends(graph: Adjacency, step: int, sources: np.ndarray, out: np.ndarray) -> None:
    """The first entity that the step leads to from each source, or -1."""
    for row in range(len(sources)):
        low, high = reached(graph, sources[row], step)
        out[row] = graph.pool[low] if low < high else -1


@loop
def find_backing(
    graph: Adjacency,
    facts: np.ndarray,
    theory: Theory,
    work: Workspace,
    candidates: CandidateAnswers,
    out: np.ndarray,
) -> None:
    """How the rules back each row of subject, predicate and object. Equal subjects stand together."""
    count = 0
    for fact in range(len(facts)):
        if fact == 0 or facts[fact, 0] != facts[fact - 1, 0] or facts[fact, 1] != facts[fact - 1, 1]:
            _forget(candidates, count)
            count = predict_from(
                graph, theory, wide(facts[fact, 0]), wide(2 * facts[fact, 1]), work, candidates
            )
        out[fact] = candidates.merit[facts[fact, 2], BACKING]
    _forget(candidates, count)


@loop
def rank_answers(
    graph: Adjacency, known: Adjacency, queries: np.ndarray, entities: int, theory: Theory,
    work: Workspace, candidates: CandidateAnswers, ranks: np.ndarray,
) -> None:  # fmt: skip
    """The filtered rank of each row of source, step and answer: the middle of the places that it ties for.

    `known` holds every true fact, the queries' too. It may have entities and steps that the graph lacks.
    """
    count, size = 0, len(candidates.entities)
    for query in range(len(queries)):
        source, step, answer = queries[query, 0], queries[query, 1], queries[query, 2]
        if query == 0 or source != queries[query - 1, 0] or step != queries[query - 1, 1]:
            _forget(candidates, count)
            applies = source < size and step < len(graph.step_start) - 1
            count = predict_from(graph, theory, source, step, work, candidates) if applies else 0
        low, high = reached(known, source, step)
        is_predicted = answer < size and candidates.merit[answer, FIRED] > 0
        above = tied = 0
        for entity in candidates.entities[:count]:
            order = _compare(candidates.merit, entity, answer) if is_predicted else 1
            if order >= 0 and not holds(known.pool, low, high, entity):
                above += order
                tied += 1 - order
        ranks[query] = 1 + above + (tied if is_predicted else entities - (high - low) - above) / 2
    _forget(candidates, count)


@loop
def find_witnesses(
    graph: Adjacency, rules: np.ndarray, facts: np.ndarray, distinct: bool, work: Workspace, out: np.ndarray
) -> None:
    """For each row of rule, subject and object, what each variable takes in one instance, or -1."""
    for fact in range(len(facts)):
        rule = rules[facts[fact, 0]]
        plan = plan_search(rule, rule[0, 1], rule[0, 2], work, np.False_, np.True_)
        work.values[plan.target] = facts[fact, 2]
        found = ground(graph, plan, facts[fact, 1], distinct, work)
        for variable in range(out.shape[1]):
            slot = slot_of(work, plan.slots, variable)
            out[fact, variable] = work.values[slot] if found and slot >= 0 else -1


@loop
def find_examples(
    graph: Adjacency,
    rules: np.ndarray,
    backward: np.ndarray,
    distinct: bool,
    work: Workspace,
    out: np.ndarray,
) -> None:
    """`out[rule, 1]` gets subjects and objects where the head holds, and `out[rule, 0]` some against it."""
    for number in range(len(rules)):
        rule, side = rules[number], 2 if backward[number] else 1
        head = 2 * rule[0, 0] + side - 1
        plan = plan_search(rule, rule[0, side], rule[0, 3 - side], work, np.False_, np.False_)
        against = agreeing = 0
        for source in graph.pool[graph.step_start[head] : graph.step_start[head + 1]]:
            low, high = reached(graph, source, head)
            for entity in work.found[: ground(graph, plan, source, distinct, work)]:
                agrees = wide(holds(graph.pool, low, high, entity))
                place = agreeing if agrees else against
                if place < out.shape[2]:
                    out[number, agrees, place, side - 1], out[number, agrees, place, 2 - side] = (
                        source,
                        entity,
                    )
                    agreeing, against = agreeing + agrees, against + 1 - agrees
            if min(agreeing, against) == out.shape[2]:
                break
