"""Answers to (subject, predicate, ?) and (?, predicate, object), each with its rule and that rule's facts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks, slices
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex, KnowledgeGraph
from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.kernels import apply_rules
from hinflow.analyses.rules.kernels.apply_rules import BACKING, RULE, SCORE, WITNESSES, Theory
from hinflow.analyses.rules.kernels.ground_body import new_workspace
from hinflow.analyses.rules.notation.horn_rule import Atom, Rule, Term, term_text
from hinflow.analyses.rules.notation.rule_arrays import PADDING, decode
from hinflow.analyses.rules.prediction.inferred_facts import atom_instance, witnesses
from hinflow.analyses.rules.prediction.single_values import single_steps, stated_values
from hinflow.analyses.sparse.rows import places_in_runs
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.sources.rdf.schema_terms import TYPE

SCHEMA = pa.schema(
    {
        **dict.fromkeys(("subject", "predicate", "object", "asked"), pa.string()),
        "score": pa.float64(),
        "rank": pa.int64(),
        "rule": pa.string(),
        "witness": pa.list_(pa.string()),
        "other_rules": pa.list_(pa.string()),
        "answer_name": pa.string(),
        "because": pa.string(),
    }
)


class Found(NamedTuple):
    """The answers to one question stand together, the best first."""

    question: np.ndarray
    entity: np.ndarray
    score: np.ndarray
    rules: np.ndarray
    """By answer: its rule, and then any others or blank ones."""


def joined(parts: Sequence[Found], reasons: int, atoms: int) -> Found:
    numbers = np.zeros(0, np.int64)
    empty = Found(numbers, numbers, np.zeros(0), np.zeros((0, reasons, atoms, 3), np.int32))
    found = Found(*map(np.concatenate, zip(empty, *parts, strict=True)))
    order = np.argsort(found.question, kind="stable")
    return Found(*(column[order] for column in found))


def best_of_each(
    facts: FactIndex,
    step: int,
    question: np.ndarray,
    entity: np.ndarray,
    merits: Sequence[np.ndarray],
    top: int,
) -> np.ndarray:
    """The rows to keep, by question and merit. A literal is no subject. Ties go to the lower entity."""
    order = np.lexsort((entity, *(-merit for merit in merits[::-1]), question))
    if step & 1:
        order = order[(entity[order] < facts.literals.start) | (entity[order] >= facts.literals.stop)]
    return order[places_in_runs(question[order]) < top] if top else order


def rule_answers(
    facts: FactIndex, theory: Theory, known: Adjacency, questions: np.ndarray, top: int
) -> Found:
    """For rows of source and step, the answers that are not `known`, in the order that `evaluate` tests."""
    with progress.pacing(f"Answering {len(questions):,} questions"):
        parts = Blocks(facts).map(_answers, theory, known, questions, top)
    return joined([part for some in parts for part in some], 1, theory.rules.shape[1])


def answer_rows(
    graph: KnowledgeGraph, questions: np.ndarray, found: Found, distinct: bool
) -> pa.RecordBatchReader:
    """Without `distinct`, a witness still has different entities where there is such a one."""
    facts, naming, ranks = graph.facts, graph.naming, places_in_runs(found.question) + 1
    work = new_workspace(facts.adjacency.entities, found.rules.shape[2])
    if unanswered := len(questions) - len(np.unique(found.question)):
        note(f"No rule gives a new answer to {unanswered:,} of the {len(questions):,} questions.")
    steps = np.intersect1d(np.flatnonzero(single_steps(facts)), questions[:, 1]).tolist()
    if settled := sum(
        np.sum(stated_values(facts, s, questions[questions[:, 1] == s, 0]) >= 0) for s in steps
    ):
        note(
            f"{settled:,} of the {len(questions):,} questions have room for one answer, and the graph states "
            "it. Their other answers are listed all the same, and are probably false."
        )

    def batch(part: slice) -> pa.RecordBatch:
        (source, step), answer, coded = (
            questions[found.question[part]].T,
            found.entity[part],
            found.rules[part],
        )
        ends = np.where(step & 1, [answer, source], [source, answer])
        asked = np.column_stack([np.arange(len(answer)), *ends]).astype(np.int32)
        first = np.ascontiguousarray(coded[:, 0])
        bound = witnesses(facts, first, asked, True, work)
        if not distinct:
            failed = bound.max(axis=1) < 0
            bound[failed] = witnesses(facts, first, asked[failed], False, work)
        rules, has_other = decode(first, naming), coded[:, 1:, 0, 0] != PADDING
        others = map(str, decode(coded[:, 1:][has_other], naming))
        subjects, objects = ([*map(naming.id, end)] for end in ends.tolist())
        instances = list(zip(rules, bound.tolist(), strict=True))
        columns = [
            subjects,
            [rule.head.predicate for rule in rules],
            objects,
            np.where(step & 1, "subject", "object"),
            found.score[part],
            ranks[part],
            [*map(str, rules)],
            [[atom_instance(atom, values, naming) for atom in rule.body] for rule, values in instances],
            [[next(others) for _ in range(count)] for count in has_other.sum(axis=1)],
            [*map(naming.name, answer.tolist())],
            [_because(rule, values, naming) for rule, values in instances],
        ]
        return pa.record_batch(columns, schema=SCHEMA)

    batches: Iterator[pa.RecordBatch] = map(batch, slices(len(ranks), 8192))
    what = f"Finding witnesses for {len(ranks):,} answers"
    return pa.RecordBatchReader.from_batches(SCHEMA, progress.counted(what, len(ranks), batches))


def _because(rule: Rule, bound: Sequence[int], naming: Naming) -> str:
    """The witness in words. That of a rule with a constant tells little alone, so the rule follows it."""

    def words(atom: Atom, is_bound: bool) -> str:
        def name(term: Term, as_subject: bool) -> str:
            if isinstance(term, int):
                return f"“{naming.name(bound[term])}”" if is_bound else term_text(term)
            entity = naming.find(term, atom.predicate, as_subject)
            return f"“{term if entity is None else naming.name(entity)}”"

        subject, object_ = name(atom.subject, True), name(atom.object, False)
        if atom.predicate == TYPE:
            return f"{subject} is of type {object_}"
        return naming.phrase(atom.predicate, subject, object_)

    facts = "; ".join(words(atom, True) for atom in rule.body)
    if not any(isinstance(term, str) for term in rule.head[1:]):
        return facts
    return f"{facts} (if {' and '.join(words(a, False) for a in rule.body)}, then {words(rule.head, False)})"


def _answers(
    facts: FactIndex, block: Block, theory: Theory, known: Adjacency, questions: np.ndarray, top: int
) -> list[Found]:
    graph, parts = facts.adjacency, []
    work, candidates = (
        new_workspace(graph.entities, theory.rules.shape[1]),
        apply_rules.new_candidates(graph.entities),
    )
    for number in block.paced(range(block.number, len(questions), block.of)):
        source, step = questions[number].tolist()
        predicted = candidates.entities[
            : apply_rules.predict_from(graph, theory, source, step, work, candidates)
        ]
        entity = np.setdiff1d(predicted, known.ends(source, step), assume_unique=True)
        merit, question = candidates.merit[entity], np.full(len(entity), number)
        candidates.merit[predicted] = 0
        rows = best_of_each(facts, step, question, entity, [*merit.T[[SCORE, BACKING, WITNESSES]]], top)
        rules = theory.rules[merit[rows, RULE].astype(np.int64), None]
        parts.append(Found(question[rows], entity[rows], merit[rows, SCORE], rules))
    return parts
