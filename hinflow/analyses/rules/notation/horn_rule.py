"""A Horn rule over binary predicates, and its text in Datalog."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from hinflow.analyses.metapath.literals import spell_name, spell_value
from hinflow.analyses.metapath.path import Step
from hinflow.sources.rdf.schema_terms import TYPE

Term = int | str
"""A variable's number, or a constant's id."""
X, Y = 0, 1


class Atom(NamedTuple):
    predicate: str
    subject: Term
    object: Term

    @property
    def variables(self) -> list[int]:
        return [term for term in (self.subject, self.object) if isinstance(term, int)]

    def __str__(self) -> str:
        return f"{spell_name(self.predicate)}({term_text(self.subject)}, {term_text(self.object)})"


class Rule(NamedTuple):
    head: Atom
    body: tuple[Atom, ...]

    def __str__(self) -> str:
        return f"{self.head} :- {', '.join(map(str, self.body))}."

    @property
    def variables(self) -> list[int]:
        """From the head's subject along the body to its object."""
        found = {variable for atom in self.body for variable in atom.variables}
        return sorted(found, key=lambda variable: (variable == Y, variable))

    def chain(self) -> tuple[Step, ...] | None:
        """The body's steps, if it is nothing but a path from x to y."""
        stops = self.variables
        if self.head[1:] != (X, Y) or len(stops) != len(self.body) + 1:
            return None
        hops = list(zip(self.body, stops, stops[1:], strict=False))
        if any({atom.subject, atom.object} != {here, there} for atom, here, there in hops):
            return None
        return tuple(Step(atom.predicate, atom.subject == here) for atom, here, _ in hops)


def term_text(term: Term) -> str:
    if isinstance(term, str):
        return spell_value(term)
    return "xyz"[term] if term < 3 else f"z{term - 1}"


def normal_rule(head: Atom, body: Iterable[Atom]) -> Rule:
    """The rule as mining would give it: x and y in the head, the body walked from x, and types last."""
    numbers: dict[Term, int] = {}
    for term, number in ((head.subject, X), (head.object, Y)):
        if isinstance(term, int):
            numbers.setdefault(term, number)
    trail, waiting, ordered = list(numbers)[::-1], list(dict.fromkeys(body)), []

    def priority(atom: Atom) -> tuple[bool, int, str, bool]:
        latest = max((trail.index(term) for term in atom.variables if term in trail), default=-1)
        is_backward = latest >= 0 and atom.subject != trail[latest]
        return atom.predicate == TYPE, -latest, atom.predicate, is_backward

    while waiting:
        ordered.append(waiting.pop(waiting.index(min(waiting, key=priority))))
        for term in ordered[-1].variables:
            if term not in numbers:
                numbers[term] = max(Y, *numbers.values(), Y) + 1
                trail.append(term)

    def renamed(atom: Atom) -> Atom:
        return Atom(atom.predicate, *(numbers.get(term, term) for term in (atom.subject, atom.object)))

    links = [renamed(atom) for atom in ordered if atom.predicate != TYPE]
    types = [renamed(atom) for atom in ordered if atom.predicate == TYPE]
    return Rule(renamed(head), (*links, *sorted(types, key=str)))
