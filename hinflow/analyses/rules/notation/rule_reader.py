"""Reads rules: AMIE's, AnyBURL's, Datalog, and the tables that `rules mine` writes."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import msgspec

from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.notation.horn_rule import Atom, Rule, Term, normal_rule
from hinflow.analyses.rules.notation.parse_clauses import (
    amie_rule,
    anyburl_rule,
    datalog_rules,
    is_amie,
    is_anyburl,
)
from hinflow.analyses.rules.notation.rule_writer import INFERRED
from hinflow.base.io.archives import members
from hinflow.base.io.delimited import detect_delimiter, rows
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.location import Location
from hinflow.base.io.text import fully_decoded, lines, utf8_blocks
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, LimitError, did_you_mean
from hinflow.graph.network.parquet import open_part
from hinflow.sources.rdf.schema_terms import short_name, without_brackets
from hinflow.sources.source_files import local_files

if TYPE_CHECKING:
    from pandas import DataFrame

RulesLike: TypeAlias = "str | os.PathLike[str] | Sequence[str] | DataFrame"
MAX_BODY_ATOMS = 12

_AMIE_HEADING = re.compile(r"(?i)(?=.*\brule\b).*\bhead coverage\b")
_AMIE_RULE = re.compile(r'=>|\)\s*<=|^[\s"]*(\?\w+\s|\S+  \S+  \?\w|\S+\(\?\w)')
"""A rule, or what is left of one. Any other line of AMIE's is its log, which stands even among the rules."""
_AMIE_REMARK = re.compile(
    r"^(Query|Rule) .* discarded by |^count\w+ .* has taken \d+ ms|=>.* is a rewrite of .*=>"
)
"""A line of that log which quotes a rule."""
_AMIE_RUN = re.compile(r"Starting the mining phase|\d+ rules mined")


def read_rules(given: RulesLike, distinct: bool) -> list[Rule]:
    """Each rule once, in the order given. `given` is a file, a rule's text, a list of texts or a table."""
    if hasattr(given, "columns"):
        if "rule" not in given.columns:
            raise InputError("a table of rules needs a column named 'rule'.")
        given = list(given["rule"])  # type: ignore[index, call-overload]
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not re.search(r":-|=>|<=", given)):
        name = os.fspath(given)
        found = [rule for file in local_files(name) for rule in _in_file(file, distinct)]
    else:
        name = "rules"
        found = list(_in_lines(name, given.split("\n") if isinstance(given, str) else list(given), distinct))
    if bodiless := sum(not rule.body for _, rule in found):
        note(f"{name}: skipped {bodiless:,} rules with no body.")
    rules = [_checked(place, rule) for place, rule in found if rule.body]
    if not rules and not isinstance(given, list):
        raise InputError(f"{name}: holds no rule.")
    return list(dict.fromkeys(rules))


def fitted(rules: Sequence[Rule], naming: Naming) -> list[Rule]:
    """The rules with exported heads under their own names again. Tells of predicates that the graph lacks."""
    known = naming.predicate_numbers
    rules = [rule._replace(head=_own_head(rule.head, known)) for rule in rules]
    rules = list(dict.fromkeys(_unquoted(rule, naming) for rule in rules))
    used = dict.fromkeys(atom.predicate for rule in rules for atom in (rule.head, *rule.body))
    if unknown := [predicate for predicate in used if predicate not in known]:
        others = f", nor {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
        cause = f"the graph has no predicate {unknown[0]!r}{others}.{did_you_mean(unknown[0], known)}"
        if len(unknown) == len(used):
            raise InputError(f"{cause} None of the rules' predicates is in it.")
        note(f"Rules with no support: {cause}")
    return rules


def _own_head(head: Atom, known: Container[str]) -> Atom:
    return head if head.predicate in known else head._replace(predicate=head.predicate.removeprefix(INFERRED))


def _unquoted(rule: Rule, naming: Naming) -> Rule:
    """Other tools keep the quotes around a field of a TSV file, which the graph's reader takes off."""

    def bare(name: str) -> str:
        quoted = re.fullmatch(r'"(.+)"', name)
        return without_brackets(quoted[1].replace('""', '"')) if quoted else name

    def term(value: Term, predicate: str, as_subject: bool) -> Term:
        if (
            isinstance(value, int)
            or bare(value) == value
            or naming.find(value, predicate, as_subject) is not None
        ):
            return value
        return value if naming.find(bare(value), predicate, as_subject) is None else bare(value)

    def atom(given: Atom) -> Atom:
        name = (
            given.predicate
            if given.predicate in naming.predicate_numbers
            else short_name(bare(given.predicate))
        )
        return Atom(name, term(given.subject, name, True), term(given.object, name, False))

    head, body = atom(rule.head), tuple(map(atom, rule.body))
    return rule if (head, body) == rule else normal_rule(head, body)


def _checked(place: str, rule: Rule) -> Rule:
    if len(rule.body) > MAX_BODY_ATOMS:
        raise LimitError(f"{place}: this body has {len(rule.body)} atoms; the limit is {MAX_BODY_ATOMS}.")
    if not set(rule.head.variables) <= set(rule.variables):
        raise InputError(f"{place}: a variable of the head is not in the body, so it could be anything.")
    return normal_rule(*rule)


def _in_file(file: Path, distinct: bool) -> Iterator[tuple[str, Rule]]:
    with file.open("rb") as stream:
        is_parquet = stream.read(4) == b"PAR1"
    if is_parquet:
        part = open_part(Location.of(file))
        if "rule" not in part.schema_arrow.names:
            raise InputError(f"{file}: a table of rules needs a column named 'rule'.")
        yield from _in_lines(str(file), part.read(["rule"]).column(0).to_pylist(), distinct)
        return
    for member in members(file):
        blocks = fully_decoded(utf8_blocks(member.stream, member.name, stated_encoding()), member.name)
        text = list(lines(blocks, member.name))
        yield from _in_lines(member.name, _rule_column(member.name, text), distinct)


class _Row(msgspec.Struct):
    rule: str


def _rule_column(name: str, text: list[str]) -> list[str]:
    """The rules alone, if this is the JSON, CSV or table that a command printed."""
    first = next((line.strip() for line in text if line.strip()), "")
    if first.startswith("["):
        try:
            return [row.rule for row in msgspec.json.decode("\n".join(text), type=list[_Row])]
        except msgspec.DecodeError as error:
            raise InputError(f"{name}: not a JSON list of rules: {error}.") from error
    if re.match(r"rule +support ", first):
        return ["", *(re.sub(r"(?<=\)\.) +\d+ +\d+ .*", "", line) for line in text[1:])]
    if re.match(r'(?i)"?rule"?\s*([,;|]|$)|"?rule"?\tsupport', first):
        found = rows(text, detect_delimiter(text[:100]) or ",")
        return ["", *(row.cells[0] if row.cells else row.text for row in list(found)[1:])]
    return text


def _in_lines(name: str, text: Sequence[str], distinct: bool) -> Iterator[tuple[str, Rule]]:
    if not all(isinstance(line, str) for line in text):
        raise InputError(f"{name}: each rule must be text.")
    filled = [
        (f"{name}:{number}", line)
        for number, line in enumerate(text, 1)
        if line.strip(' \t,;"') and not line.startswith(("#", "%", "//")) and not _AMIE_REMARK.search(line)
    ]
    if any(_AMIE_RUN.match(line) for _, line in filled):
        # Its log stands around rules in AnyBURL's notation too.
        filled = [(at, line) for at, line in filled if _AMIE_RULE.search(line) or _AMIE_HEADING.match(line)]
        if not filled:
            return
    if any(is_amie(line) or _AMIE_HEADING.match(line) for _, line in filled):
        yield from ((place, amie_rule(place, line)) for place, line in filled if _AMIE_RULE.search(line))
    elif any(is_anyburl(line) for _, line in filled[:20]):
        yield from ((place, anyburl_rule(place, line)) for place, line in filled)
    else:
        yield from datalog_rules(name, "\n".join(text), distinct)
