"""Measured rules as a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hinflow.analyses.metapath.links import ends
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.metapath.path import MetaPath, Position, Step
from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.mining.rule_measures import Measured, ratio
from hinflow.analyses.rules.notation.horn_rule import Atom, Rule, Term, X, Y, term_text
from hinflow.analyses.rules.notation.rule_arrays import decode
from hinflow.analyses.rules.settings import MAX_ATOMS, Confidence
from hinflow.graph.network.declarations import declared_tables
from hinflow.sources.rdf.schema_terms import TYPE

CONFIDENCE_COLUMNS: dict[Confidence, str] = {
    "standard": "confidence",
    "pca": "pca_confidence",
    "soft": "soft_confidence",
}


class Scored(NamedTuple):
    """Rules with their measures, row for row."""

    rules: list[Rule]
    measured: Measured


def best_first(measured: Measured, naming: Naming) -> Scored:
    """By PCA confidence, then support, then the shorter rule, then by predicate."""
    atoms = measured.rules.reshape(len(measured.rules), 3 * measured.rules.shape[1])
    length = (measured.rules[..., 0] >= 0).sum(axis=1)
    ordered = measured.take(
        np.lexsort((*atoms.T[::-1], length, -measured.support, -measured.confidence("pca")))
    )
    return Scored(decode(ordered.rules, naming), ordered)


def rule_columns(scored: Scored) -> dict[str, Any]:
    return {"rule": pa.array(map(str, scored.rules), pa.string()), **measure_columns(scored.measured)}


def measure_columns(measured: Measured) -> dict[str, np.ndarray]:
    return {
        "support": measured.support,
        "body_size": measured.body_size,
        "pca_body_size": measured.pca_body_size,
        "head_coverage": ratio(measured.support, measured.head_size),
        **{column: measured.confidence(kind) for kind, column in CONFIDENCE_COLUMNS.items()},
    }


def description_columns(rules: Sequence[Rule], naming: Naming) -> dict[str, Any]:
    return {
        "words": pa.array([in_words(rule, naming) for rule in rules], pa.string()),
        "meta_path": pa.array([meta_path_text(rule.chain(), naming) for rule in rules], pa.string()),
    }


def stored_rules(scored: Scored, naming: Naming) -> pa.Table:
    """The declared table `rules`."""

    def bare(term: Term) -> str:
        return term if isinstance(term, str) else term_text(term)

    def constant(*terms: Term) -> str | None:
        return next((term for term in terms if isinstance(term, str)), None)

    bodies = [rule.body for rule in scored.rules]
    atoms = {
        "head": [rule.head.predicate for rule in scored.rules],
        "body_predicates": [[atom.predicate for atom in body] for body in bodies],
        "body_subjects": [[term_text(atom.subject) for atom in body] for body in bodies],
        "body_objects": [
            [(bare if atom.predicate == TYPE else term_text)(atom.object) for atom in body] for body in bodies
        ],
        "subject_constant": [constant(rule.head.subject) for rule in scored.rules],
        "object_constant": [constant(rule.head.object) for rule in scored.rules],
        "body_constant": [constant(*body[0][1:]) for body in bodies],
    }
    columns = rule_columns(scored) | description_columns(scored.rules, naming) | atoms
    return pa.table(columns, declared_tables()["rules"].arrow_schema)


def rules_of_table(table: pa.Table) -> list[Rule]:
    """The rules that `stored_rules` wrote."""
    variables = {term_text(number): number for number in range(MAX_ATOMS)}

    def rule(row: dict[str, Any]) -> Rule:
        def term(text: str) -> Term:
            return variables[text] if text in variables else str(row["body_constant"])

        body = zip(row["body_predicates"], row["body_subjects"], row["body_objects"], strict=True)
        subject, object_ = row.get("subject_constant"), row.get("object_constant")
        return Rule(
            Atom(row["head"], X if subject is None else subject, Y if object_ is None else object_),
            tuple(Atom(p, term(s), o if p == TYPE else term(o)) for p, s, o in body),
        )

    return [rule(row) for batch in table.to_batches(10_000) for row in batch.to_pylist()]


def in_words(rule: Rule, naming: Naming) -> str:
    def phrase(atom: Atom) -> str:
        if atom.predicate != TYPE:
            return naming.phrase(atom.predicate, term_text(atom.subject), term_text(atom.object))
        kind = naming.class_name(atom.object) if isinstance(atom.object, str) else term_text(atom.object)
        return f"{term_text(atom.subject)} is of type {kind}"

    return f"If {' and '.join(map(phrase, rule.body))}, then {phrase(rule.head)}."


def meta_path_text(steps: Sequence[Step] | None, naming: Naming) -> str | None:
    """None unless the steps are the graph's own, and each starts at the type where the last one ends."""
    if not steps or any(step.link == TYPE or step.link not in naming.predicate_numbers for step in steps):
        return None
    sources, targets = zip(*(ends(step, naming.schema) for step in steps), strict=True)
    if sources[1:] != targets[:-1]:
        return None
    return format_path(MetaPath(tuple(map(Position, (sources[0], *targets))), tuple(steps)), naming.schema)
