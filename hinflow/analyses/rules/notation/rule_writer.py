"""Rules in the files of other tools: AMIE's TSV, AnyBURL's rule file, and a Datalog program."""

import re
from collections.abc import Iterator
from itertools import combinations, compress, product
from string import ascii_lowercase

from hinflow.analyses.rules.notation.horn_rule import Atom, Rule, Term, X, Y, term_text
from hinflow.analyses.rules.notation.rule_table import Scored, measure_columns
from hinflow.analyses.rules.settings import Notation
from hinflow.base.runtime.notes import note
from hinflow.sources.rdf.schema_terms import TYPE

INFERRED = "inferred_"
"""Starts the head of an exported rule. Under its own name, a head would feed the bodies again."""
_AMIE_COLUMNS = {
    "Head Coverage": "head_coverage",
    "Standard Confidence": "confidence",
    "Pca Confidence": "pca_confidence",
    "Support": "support",
    "Body Size": "body_size",
    "Pca Body Size": "pca_body_size",
}
_NOT_AMIES = re.compile(r"^[? ]| $|  |[\t\n\r]|=>|:-")
_NOT_ANYBURLS = re.compile(r"^([A-Z]|me_myself_i)$|^\s|\s$|[\t\n\r]|\),|<=|=>|:-")
"""Constants that these notations, which have no escapes, would take for something else."""


def rule_lines(scored: Scored, notation: Notation, distinct: bool) -> Iterator[str]:
    if notation == "datalog":
        return _datalog_lines(scored, distinct)
    return _amie_lines(scored) if notation == "amie" else _anyburl_lines(scored)


def _amie_lines(scored: Scored) -> Iterator[str]:
    def term(value: Term) -> str:
        return value if isinstance(value, str) else f"?{ascii_lowercase[value]}"

    def atom(value: Atom) -> str:
        return f"{term(value.subject)}  {value.predicate}  {term(value.object)}"

    yield "\t".join(["Rule", *_AMIE_COLUMNS, "Functional Variable"])
    measures = measure_columns(scored.measured)
    rows = zip(*(measures[name].tolist() for name in _AMIE_COLUMNS.values()), strict=True)
    spelled = _can_be_spelled(scored, _NOT_AMIES, "AMIE")
    for rule, row, backward in compress(
        zip(scored.rules, rows, scored.measured.backward.tolist(), strict=True), spelled
    ):
        cells = (f"{cell:.6f}" if isinstance(cell, float) else str(cell) for cell in row)
        text = f"{'  '.join(map(atom, rule.body))}   => {atom(rule.head)}"
        yield "\t".join([text, *cells, "-2" if backward else "-1"])


def _anyburl_lines(scored: Scored) -> Iterator[str]:
    """AnyBURL reads a body as a path, so no other body is written."""

    def term(value: Term) -> str:
        return value if isinstance(value, str) else "XYABCDEFGHIJKLMNOPQRSTUVW"[value]

    def atom(value: Atom) -> str:
        return f"{value.predicate}({term(value.subject)},{term(value.object)})"

    measured, left_out = scored.measured, 0
    columns = measured.body_size.tolist(), measured.support.tolist(), measured.confidence("standard").tolist()
    spelled = _can_be_spelled(scored, _NOT_ANYBURLS, "AnyBURL")
    for rule, size, support, confidence in compress(zip(scored.rules, *columns, strict=True), spelled):
        if _is_path(rule):
            yield f"{size}\t{support}\t{confidence!r}\t{atom(rule.head)} <= {', '.join(map(atom, rule.body))}"
        else:
            left_out += 1
    if left_out:
        note(f"Left out {left_out:,} rules with types or parallel atoms, which AnyBURL cannot express.")


def _datalog_lines(scored: Scored, distinct: bool) -> Iterator[str]:
    measured = scored.measured
    columns = measured.support.tolist(), measured.body_size.tolist(), measured.confidence("pca").tolist()
    for rule, support, size, pca in zip(scored.rules, *columns, strict=True):
        head = rule.head._replace(predicate=INFERRED + rule.head.predicate)
        pairs: list[tuple[Term, Term]] = [
            *combinations(rule.variables, 2),
            *product(rule.variables, _constants(rule)),
        ]
        unequal = (f"{term_text(a)} != {term_text(b)}" for a, b in pairs if distinct)
        body = ", ".join([*map(str, rule.body), *unequal])
        yield f"{head} :- {body}.  % support {support} of {size}, PCA confidence {pca:.4f}"


def _can_be_spelled(scored: Scored, unfit: re.Pattern[str], tool: str) -> list[bool]:
    fits = [not any(map(unfit.search, _constants(rule))) for rule in scored.rules]
    if not all(fits):
        example = scored.rules[fits.index(False)]
        note(f"Left out {fits.count(False):,} rules with a constant that {tool} cannot spell: {example}")
    return fits


def _constants(rule: Rule) -> list[str]:
    """Other than types."""
    ends = (end for atom in (rule.head, *rule.body) if atom.predicate != TYPE for end in atom[1:])
    return list(dict.fromkeys(end for end in ends if isinstance(end, str)))


def _is_path(rule: Rule) -> bool:
    if rule.head[1:] == (X, Y):
        return rule.chain() is not None
    here: Term = next(iter(rule.head.variables), X)
    for atom in rule.body:
        if here not in atom[1:]:
            return False
        here = atom.object if atom.subject == here else atom.subject
    return True
