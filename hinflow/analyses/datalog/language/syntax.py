"""The tree of a Datalog program. Each node prints as the text that parses to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from hinflow.analyses.datalog.language.source import Place
from hinflow.analyses.metapath.literals import spell_name, spell_value

Value = int | float | str


@dataclass(frozen=True)
class Node:
    place: Place = field(default=Place(), compare=False, kw_only=True)


@dataclass(frozen=True)
class Variable(Node):
    name: str
    """Each `_` is named `_#1`, `_#2` and so on. No written name holds a `#`."""

    @property
    def anonymous(self) -> bool:
        return self.name.startswith("_#")

    def __str__(self) -> str:
        return "_" if self.anonymous else self.name.replace("#", "_")


@dataclass(frozen=True)
class Constant(Node):
    value: Value
    """In a checked program, a vertex's number."""
    spelled: str

    @classmethod
    def of(cls, value: Value) -> Constant:
        return cls(value, spell_value(value))

    def __str__(self) -> str:
        return self.spelled


@dataclass(frozen=True)
class Id(Node):
    """A constant that stands for a vertex, before the vertex is looked up."""

    text: str
    likely_types: frozenset[str]

    def __str__(self) -> str:
        return spell_value(self.text)


@dataclass(frozen=True)
class Operation(Node):
    operator: str
    terms: tuple[Term, ...]
    unsigned: tuple[int, ...] = ()
    """Which of the terms must not be negative, because they scale a Min or Max that is still improving."""

    @cached_property
    def size(self) -> int:
        return 1 + sum(term.size for term in self.terms if isinstance(term, Operation))

    def __str__(self) -> str:
        return f" {self.operator} ".join(f"({t})" if isinstance(t, Operation) else str(t) for t in self.terms)


@dataclass(frozen=True)
class Aggregate(Node):
    function: str
    terms: tuple[Term, ...]

    def __str__(self) -> str:
        return f"{self.function}({', '.join(map(str, self.terms)) or '*'})"


Term = Variable | Constant | Id | Operation | Aggregate


@dataclass(frozen=True)
class _Literal(Node):
    terms: tuple[Term, ...]

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(variable.name for variable in variables_in(self.terms)))

    def mapped(self, change: Callable[[Term], Term]) -> Self:
        return replace(self, terms=tuple(map(change, self.terms)))


@dataclass(frozen=True)
class Atom(_Literal):
    predicate: str
    negated: bool = False

    def __str__(self) -> str:
        return f"{'not ' * self.negated}{spell_name(self.predicate)}({', '.join(map(str, self.terms))})"


@dataclass(frozen=True)
class Comparison(_Literal):
    operator: str

    def __str__(self) -> str:
        return f" {self.operator} ".join(map(str, self.terms))


Literal = Atom | Comparison


@dataclass(frozen=True)
class Rule(Node):
    head: Atom
    body: tuple[Literal, ...] = ()
    copying: bool = False
    """Whether a rewrite added it only to pass facts on, so that a derivation leaves it out."""

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        return tuple(literal for literal in self.body if isinstance(literal, Atom))

    @cached_property
    def positive(self) -> tuple[Atom, ...]:
        return tuple(atom for atom in self.atoms if not atom.negated)

    @cached_property
    def tests(self) -> tuple[Literal, ...]:
        """The comparisons and negations, which bind no variable."""
        return tuple(literal for literal in self.body if isinstance(literal, Comparison) or literal.negated)

    @cached_property
    def bound(self) -> frozenset[str]:
        return frozenset(t.name for atom in self.positive for t in atom.terms if isinstance(t, Variable))

    @cached_property
    def occurrences(self) -> Counter[str]:
        return Counter(v.name for literal in (self.head, *self.body) for v in variables_in(literal.terms))

    @property
    def aggregates(self) -> tuple[Aggregate, ...]:
        return tuple(term for term in self.head.terms if isinstance(term, Aggregate))

    @property
    def computes(self) -> bool:
        """Whether the head may hold a number that the body does not."""
        return any(isinstance(term, Operation | Aggregate) for term in self.head.terms)

    @property
    def keeps_all(self) -> bool:
        """Whether each match of the body gives a fact of its own."""
        kept = {term.name for term in self.head.terms if isinstance(term, Variable)}
        return self.bound <= kept and not self.aggregates

    def reads(self, predicates: Iterable[str]) -> list[Atom]:
        return [atom for atom in self.atoms if atom.predicate in predicates]

    def mapped(self, change: Callable[[Term], Term]) -> Rule:
        body = tuple(literal.mapped(change) for literal in self.body)
        return replace(self, head=self.head.mapped(change), body=body)

    def substituted(self, terms: Mapping[str, Term]) -> Rule:
        return self.mapped(lambda term: substitute(term, terms))

    def __str__(self) -> str:
        return f"{self.head} :- {', '.join(map(str, self.body))}." if self.body else f"{self.head}."


@dataclass(frozen=True)
class DeclaredColumn(Node):
    type: str
    name: str
    aggregate: str | None


@dataclass(frozen=True)
class Declaration(Node):
    predicate: str
    columns: tuple[DeclaredColumn, ...]


def walk(terms: Iterable[Term]) -> Iterator[Term]:
    for term in terms:
        yield term
        if isinstance(term, Operation | Aggregate):
            yield from walk(term.terms)


def variables_in(terms: Iterable[Term]) -> list[Variable]:
    return [term for term in walk(terms) if isinstance(term, Variable)]


def rewrite(term: Term, change: Callable[[Term], Term]) -> Term:
    """The term with `change` applied to each of its variables and constants."""
    if isinstance(term, Operation | Aggregate):
        return replace(term, terms=tuple(rewrite(inner, change) for inner in term.terms))
    return change(term)


def substitute(term: Term, terms: Mapping[str, Term]) -> Term:
    return rewrite(term, lambda leaf: terms.get(leaf.name, leaf) if isinstance(leaf, Variable) else leaf)
