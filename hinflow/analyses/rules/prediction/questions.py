"""Reads the questions of `predict`: rows of three fields, with `?` for the subject or the object."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from hinflow.analyses.rules.graph.graph_source import TriplesLike, frame_terms, is_frame, triple_files
from hinflow.analyses.rules.graph.knowledge_graph import KnowledgeGraph
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, did_you_mean, legible
from hinflow.sources.rdf.bad_lines import Faults
from hinflow.sources.rdf.schema_terms import short_name, without_brackets
from hinflow.sources.rdf.triple_files import batches

QuestionsLike: TypeAlias = "TriplesLike | Sequence[Sequence[str]]"
ASKED = "?"


class TripleQuery(NamedTuple):
    given: str
    predicate: str
    for_subject: bool


def read_questions(given: QuestionsLike, skip_bad_lines: bool) -> list[TripleQuery]:
    """Each once, in the order given."""
    questions, faults = [], Faults(skip_bad_lines)
    for number, row in enumerate(_rows(given, faults), 1):
        if len(row) != 3 or (row[0] == ASKED) == (row[2] == ASKED) or row[1] == ASKED:
            raise InputError(
                f"--ask, question {number}: expected subject, predicate and object, with {ASKED} for either "
                f"the subject or the object.\n  {legible(' '.join(row))}"
            )
        subject, predicate, object_ = map(without_brackets, row)
        questions.append(
            TripleQuery(object_ if row[0] == ASKED else subject, short_name(predicate), row[0] == ASKED)
        )
    if faults.skipped:
        note(f"Skipped {len(faults.skipped):,} of the questions' lines, first {faults.skipped[0]}")
    if not questions:
        raise InputError("--ask holds no question.")
    return list(dict.fromkeys(questions))


def numbered(questions: Sequence[TripleQuery], graph: KnowledgeGraph) -> np.ndarray:
    """Rows of source and step, for the questions whose names the graph has. Tells of the others."""
    naming, rows = graph.naming, []
    causes: list[TripleQuery] = []
    for question in questions:
        predicate = naming.predicate_numbers.get(question.predicate)
        source = naming.find(question.given, question.predicate, not question.for_subject)
        if predicate is None or source is None:
            causes.append(question)
        else:
            rows.append((source, 2 * predicate + question.for_subject))
    if causes:
        given, name, for_subject = causes[0]
        cause = f"the graph has no {'object' if for_subject else 'subject'} {given!r} for {name!r}."
        if name not in naming.predicate_numbers:
            cause = f"the graph has no predicate {name!r}.{did_you_mean(name, naming.predicate_numbers)}"
        if not rows:
            raise InputError(f"--ask: {cause}")
        note(f"{len(causes):,} of the {len(questions):,} questions name something unknown: {cause}")
    return np.array(rows, np.int64)


def _rows(given: QuestionsLike, faults: Faults) -> Iterator[Sequence[str]]:
    if is_frame(given):
        lists: Iterator[list[str]] = iter([frame_terms(given, 3)])
    elif isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given):
        yield from ([*map(str, row)] for row in given)
        return
    else:
        lists = (terms for terms, _ in batches(triple_files(given), (), faults))  # type: ignore[arg-type]
    for terms in lists:
        yield from zip(terms[::3], terms[1::3], terms[2::3], strict=True)
