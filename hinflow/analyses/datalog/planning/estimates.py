"""Guesses the sizes of relations and joins, as if values were spread evenly, and orders a body by them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hinflow.analyses.datalog.language.program import Domain, Program, Relation
from hinflow.analyses.datalog.language.strata import strata
from hinflow.analyses.datalog.language.syntax import (
    Aggregate,
    Atom,
    Comparison,
    Literal,
    Rule,
    Variable,
    variables_in,
)

_NUMBERS_IN_A_COLUMN = 30
_ROUNDS = 5
_SHARE_KEPT = {"=": 0.05, "!=": 1.0}
_LARGEST = 1e30


@dataclass(frozen=True)
class Cardinality:
    rows: float
    distinct: tuple[float, ...]
    """How many different values each column holds."""


@dataclass(frozen=True)
class Bindings:
    """An estimate of the matches of part of a body."""

    rows: float
    distinct: dict[str, float]

    def shrunk(self, rows: float) -> Bindings:
        rows = min(max(rows, 1.0), _LARGEST)
        return Bindings(rows, {name: min(values, rows) for name, values in self.distinct.items()})

    def onto(self, variables: Sequence[str]) -> Bindings:
        kept = {name: self.distinct[name] for name in variables}
        return Bindings(self.rows, kept).shrunk(min(self.rows, math.prod(kept.values())))


@dataclass(frozen=True)
class Joined:
    """One atom in its turn, with the tests that it makes ready."""

    atom: Atom
    tests: tuple[Literal, ...]
    bindings: Bindings


class Estimates:
    """Follows a program as rewrites add to it."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.known: dict[str, Cardinality] = {}

    def __getitem__(self, name: str) -> Cardinality:
        if name not in self.known and self.program.defining(name):
            for stratum in strata(
                [rule for rule in self.program.rules if rule.head.predicate not in self.known]
            ):
                self._derive(stratum)
        if name not in self.known:
            self.known[name] = self._given(self.program.relations[name])
        return self.known[name]

    def ordered(self, body: Sequence[Literal], first: Atom | None = None) -> Iterator[Joined]:
        """Greedily, the connected atom that leaves the fewest rows. Ties never go by written order."""
        rule = Rule(Atom((), ""), tuple(sorted(body, key=str)))
        atoms, tests, bindings = list(rule.positive), list(rule.tests), Bindings(1.0, {})
        while atoms:
            connected = [atom for atom in atoms if not bindings.distinct.keys().isdisjoint(atom.variables)]
            choices = (
                self._join(bindings, a, tests, rule) for a in ([first] if first else connected or atoms)
            )
            chosen, first = min(choices, key=lambda joined: joined.bindings.rows), None
            yield chosen
            atoms.remove(chosen.atom)
            tests, bindings = [test for test in tests if test not in chosen.tests], chosen.bindings

    def matches(self, body: Sequence[Literal]) -> Bindings:
        *_, last = self.ordered(body)
        return last.bindings

    def _join(self, bindings: Bindings, atom: Atom, tests: list[Literal], rule: Rule) -> Joined:
        estimate = self[atom.predicate]
        rows, distinct = bindings.rows * estimate.rows, dict(bindings.distinct)
        for term, values in zip(atom.terms, estimate.distinct, strict=True):
            if not isinstance(term, Variable):
                rows /= values
            elif term.name in distinct:
                rows /= max(values, distinct[term.name])
                distinct[term.name] = min(values, distinct[term.name])
            else:
                distinct[term.name] = values
        ready = tuple(t for t in tests if all(v in distinct or v not in rule.bound for v in t.variables))
        for test in ready:
            rows *= _SHARE_KEPT.get(test.operator, 1 / 3) if isinstance(test, Comparison) else 0.7
        return Joined(atom, ready, Bindings(rows, distinct).shrunk(rows))

    def _given(self, relation: Relation) -> Cardinality:
        if not relation.scans:
            columns = zip(*relation.facts, strict=True) if relation.facts else ([0] for _ in relation.columns)
            return Cardinality(max(len(relation.facts), 1), tuple(len(set(column)) for column in columns))
        rows = max(
            1, sum(self.program.vertices.network.manifest.counts[scan.table] for scan in relation.scans)
        )
        distinct = [min(rows, self.values_in(domain)) for domain in relation.domains]
        for column, field in enumerate(relation.scans[0].fields):
            if not field.columns:
                distinct[column] = len({scan.fields[column] for scan in relation.scans})
        return Cardinality(rows, tuple(distinct))

    def values_in(self, domain: Domain) -> float:
        if domain.kind == "vertex":
            return max(1, sum(map(self.program.vertices.size, domain.types)))
        return _NUMBERS_IN_A_COLUMN if domain.kind == "int" else _LARGEST

    def _derive(self, stratum: tuple[str, ...]) -> None:
        for name in stratum:
            self.known[name] = Cardinality(1.0, (1.0,) * len(self.program.relations[name].columns))
        recursive = any(rule.reads(stratum) for rule in self.program.defining(*stratum))
        for name in stratum * (_ROUNDS if recursive else 1):
            relation, heads = self.program.relations[name], list(map(self._head, self.program.defining(name)))
            distinct = [
                min(sum(head.distinct[column] for head in heads), self.values_in(domain))
                for column, domain in enumerate(relation.domains)
            ]
            keys = [
                values for n, values in enumerate(distinct) if not relation.best or relation.best.column != n
            ]
            rows = min(sum(head.rows for head in heads), math.prod(keys))
            self.known[name] = Cardinality(rows, tuple(min(values, rows) for values in distinct))

    def _head(self, rule: Rule) -> Cardinality:
        matches = self.matches(rule.body)
        keys = [term for term in rule.head.terms if not isinstance(term, Aggregate)]
        rows = matches.onto([variable.name for variable in variables_in(keys)]).rows
        spreads = (matches.onto([v.name for v in variables_in([term])]).rows for term in rule.head.terms)
        return Cardinality(rows, tuple(min(rows, spread) for spread in spreads))
