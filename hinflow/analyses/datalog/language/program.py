"""A checked program: rules over relations whose columns have known types."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal, NamedTuple

from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.language.syntax import Aggregate, Constant, Id, Rule, Term, Value, Variable
from hinflow.graph.network.vertex_numbers import Vertices

Kind = Literal["vertex", "text", "int", "float"]


class Domain(NamedTuple):
    kind: Kind
    types: frozenset[str] = frozenset()
    """The vertex types that a vertex may have."""


class Best(NamedTuple):
    """`declare … aggregate Min` or `Max`: of facts that differ only in this column, one is kept."""

    column: int
    function: str


class Field(NamedTuple):
    """A value read from a snapshot: the first of these columns that is not null, else the default."""

    columns: tuple[str, ...]
    offset: int = 0
    default: Value | None = None


class Scan(NamedTuple):
    table: str
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Relation:
    label: str
    """The name that the user knows it by. Rewrites give their copies other names and the same label."""
    columns: tuple[str, ...]
    domains: tuple[Domain, ...]
    best: Best | None = None
    scans: tuple[Scan, ...] = ()
    facts: tuple[tuple[Value, ...], ...] = ()
    keyed: bool = False
    """Whether the first column determines the others, as a vertex does its attributes."""
    auxiliary: bool = False
    """Whether it is the planner's own, so that a derivation leaves it out."""


@dataclass
class Program:
    """A relation is either the head of rules, or given by its scans or facts."""

    source: Source
    vertices: Vertices
    relations: dict[str, Relation]
    rules: list[Rule]

    def copy(self) -> Program:
        return replace(self, relations=dict(self.relations), rules=list(self.rules))

    def add(self, name: str, relation: Relation) -> str:
        """Add a relation under this name or, if that is taken, a numbered one."""
        name = unused(name, self.relations)
        self.relations[name] = relation
        return name

    def defining(self, *predicates: str) -> list[Rule]:
        return [rule for rule in self.rules if rule.head.predicate in predicates]

    def variable_domains(self, rule: Rule) -> dict[str, Domain]:
        found: dict[str, Domain] = {}
        for atom in rule.positive:
            for term, domain in zip(atom.terms, self.relations[atom.predicate].domains, strict=True):
                if isinstance(term, Variable):
                    known = found.get(term.name, domain)
                    found[term.name] = Domain(known.kind, known.types & domain.types)
        return found


def unused(name: str, taken: Container[str]) -> str:
    return name if name not in taken else next(new for n in count(2) if (new := f"{name}_{n}") not in taken)


def distinct_names(names: Iterable[str]) -> tuple[str, ...]:
    chosen: list[str] = []
    for name in names:
        chosen.append(unused(name, chosen))
    return tuple(chosen)


def domain_of(term: Term, variables: dict[str, Domain]) -> Domain:
    if isinstance(term, Variable):
        return variables[term.name]
    if isinstance(term, Id):
        return Domain("vertex", term.likely_types)
    if isinstance(term, Constant):
        return Domain(
            "text" if isinstance(term.value, str) else "int" if isinstance(term.value, int) else "float"
        )
    if isinstance(term, Aggregate):
        return Domain("int") if term.function == "count" else domain_of(term.terms[0], variables)
    return Domain("float" if any(domain_of(t, variables).kind == "float" for t in term.terms) else "int")
