"""Infers which columns and variables hold vertices, text or numbers.

Whatever shares a value shares a sort. Constants decide last, since `5` and `"5"` may both be an id.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from hinflow.analyses.datalog.language.program import Domain, Kind, Program
from hinflow.analyses.datalog.language.source import Place
from hinflow.analyses.datalog.language.syntax import (
    Aggregate,
    Atom,
    Constant,
    Declaration,
    DeclaredColumn,
    Id,
    Operation,
    Rule,
    Term,
    Variable,
    rewrite,
)
from hinflow.errors import did_you_mean

_VERTEX, _TEXT, _NUMBER = "a vertex", "text", "a number"
_SORTS: dict[Kind, str] = {"vertex": _VERTEX, "text": _TEXT, "int": _NUMBER, "float": _NUMBER}
_DECLARED: dict[str, Kind] = {
    "vertex": "vertex",
    "string": "text",
    "text": "text",
    "int": "int",
    "long": "int",
    "float": "float",
    "double": "float",
}


@dataclass(eq=False)
class _Slot:
    """A union-find node."""

    sort: str | None = None
    likely_types: frozenset[str] = frozenset()
    parent: _Slot | None = field(default=None, repr=False)

    @property
    def root(self) -> _Slot:
        top = self
        while top.parent:
            top = top.parent
        self.parent = top if top is not self else None
        return top


class _Sorts:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.columns: dict[tuple[str, int], _Slot] = defaultdict(_Slot)
        self.floats: set[tuple[str, int]] = set()
        self.tentative: list[tuple[_Slot, str, Place, str]] = []
        self.constants: dict[int, _Slot] = {}

    def declare(self, predicate: str, number: int, column: DeclaredColumn) -> None:
        slot, types = self.columns[predicate, number], self.program.vertices.types
        kind = _DECLARED.get(column.type.lower())
        if column.type in types:
            slot.sort, slot.likely_types = _VERTEX, frozenset([column.type])
        elif kind is None:
            hint = did_you_mean(column.type, [*_DECLARED, *types])
            cause = f"unknown type {column.type!r}.{hint} Use int, float, string, vertex or a vertex type."
            raise self.program.source.error(column.place, cause)
        elif kind in ("int", "text"):
            # The paper declares a vertex as `int v`.
            self.tentative.append((slot, _SORTS[kind], column.place, f"'{column.type} {column.name}'"))
        else:
            slot.sort = _SORTS[kind]
        if kind == "float":
            self.floats.add((predicate, number))

    def visit(self, rule: Rule) -> None:
        variables: dict[str, _Slot] = defaultdict(_Slot)
        for literal in (*rule.positive, *rule.tests, rule.head):
            if isinstance(literal, Atom):
                label = self.program.relations[literal.predicate].label
                for number, term in enumerate(literal.terms):
                    wanted = self._column(literal.predicate, number)
                    self._unify(term, variables, wanted, f"argument {number + 1} of {label}")
            elif literal.operator == "contains":
                for term in literal.terms:
                    self._unify(term, variables, _Slot(_TEXT), "what contains takes")
            else:
                left, right = literal.terms
                self._unify(right, variables, self._slot(left, variables), f"'{left}'")

    def settle(self) -> None:
        for slot, sort, place, shown in self.tentative:
            slot.root.sort = slot.root.sort or sort
            if slot.root.sort not in (sort, _VERTEX):
                cause = f"wrong type: {shown} is {sort}, but {slot.root.sort} is needed here."
                raise self.program.source.error(place, cause)

    def marked(self, term: Term) -> Term:
        if not isinstance(term, Constant):
            return term
        slot = self.constants[id(term)].root
        if slot.sort == _VERTEX:
            return Id(
                term.value if isinstance(term.value, str) else term.spelled,
                slot.likely_types,
                place=term.place,
            )
        limit = 2**63 if isinstance(term.value, int) else math.inf
        if not isinstance(term.value, str) and abs(term.value) >= limit:
            raise self.program.source.error(term.place, "this number does not fit in 64 bits.")
        return term

    def domain(self, predicate: str, number: int) -> Domain:
        sort = self.columns[predicate, number].root.sort
        if sort == _NUMBER:
            return Domain("float" if (predicate, number) in self.floats else "int")
        return Domain("text" if sort == _TEXT else "vertex")

    def _column(self, predicate: str, number: int) -> _Slot:
        if domains := self.program.relations[predicate].domains:
            kind, types = domains[number]
            return _Slot(_SORTS[kind], types if len(types) == 1 else frozenset())
        return self.columns[predicate, number]

    def _slot(self, term: Term, variables: dict[str, _Slot]) -> _Slot:
        if isinstance(term, Variable):
            return variables[term.name]
        if isinstance(term, Constant):
            slot = self.constants[id(term)] = _Slot()
            self.tentative.append(
                (slot, _TEXT if isinstance(term.value, str) else _NUMBER, term.place, str(term))
            )
            return slot
        assert isinstance(term, Operation | Aggregate)
        if isinstance(term, Aggregate) and term.function in ("min", "max"):
            return self._slot(term.terms[0], variables)
        for inner in term.terms:
            counted = isinstance(term, Aggregate) and term.function == "count"
            self._unify(inner, variables, _Slot(None if counted else _NUMBER), "what arithmetic takes")
        return _Slot(_NUMBER)

    def _unify(self, term: Term, variables: dict[str, _Slot], wanted: _Slot, described: str) -> None:
        given, wanted = self._slot(term, variables).root, wanted.root
        if given.sort and wanted.sort and given.sort != wanted.sort:
            cause = f"wrong type: '{term}' is {given.sort}, but {described} is {wanted.sort}."
            raise self.program.source.error(term.place, cause)
        if given is not wanted:
            given.parent = wanted
            wanted.sort = wanted.sort or given.sort
            wanted.likely_types |= given.likely_types


def infer_sorts(program: Program, declarations: list[Declaration]) -> None:
    """Give each derived relation its kinds, and mark the constants that are ids."""
    sorts = _Sorts(program)
    for declaration in declarations:
        for number, column in enumerate(declaration.columns):
            sorts.declare(declaration.predicate, number, column)
    for rule in program.rules:
        sorts.visit(rule)
    sorts.settle()
    program.rules = [rule.mapped(lambda term: rewrite(term, sorts.marked)) for rule in program.rules]
    for name, relation in program.relations.items():
        if not relation.domains:
            domains = tuple(sorts.domain(name, number) for number in range(len(relation.columns)))
            program.relations[name] = replace(relation, domains=domains)
