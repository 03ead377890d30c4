"""Replaces the ids in a program by the numbers of their vertices."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from hinflow.analyses.datalog.language.program import Domain, Program, Relation
from hinflow.analyses.datalog.language.syntax import (
    Atom,
    Comparison,
    Constant,
    Id,
    Literal,
    Rule,
    Term,
    Variable,
    rewrite,
)
from hinflow.analyses.metapath.literals import spell_name
from hinflow.base.runtime.notes import note
from hinflow.graph.network.vertex_numbers import FOREIGN


def resolve_head_ids(program: Program) -> None:
    """An id in a head makes a fact, so it must mean one vertex. Its likely types narrow to that one's."""
    vertices = program.vertices

    def settled(term: Term) -> Term:
        if not isinstance(term, Id):
            return term
        found = vertices.find(term.text, term.likely_types) or vertices.find(term.text, vertices.types)
        if len(found) > 1:
            first = spell_name(next(iter(found)))
            cause = f"{term} is the id of vertices of several types: {', '.join(found)}. Say which"
            raise program.source.error(term.place, f"{cause}, as in Start(x) :- {first}(x), x = {term}.")
        if not found:
            if not vertices.foreign:
                note(program.source.message(term.place, f"warning: no vertex has the id {term}."))
            vertices.admit(term.text)
        return replace(term, likely_types=frozenset(found or [FOREIGN]))

    program.rules = [
        replace(r, head=r.head.mapped(lambda term: rewrite(term, settled))) for r in program.rules
    ]


def number_ids(program: Program) -> None:
    program.rules = [_Numbering(program, rule).numbered() for rule in program.rules]


class _Numbering:
    """In a body, an id stands for every vertex that has it and is of a fitting type."""

    def __init__(self, program: Program, rule: Rule) -> None:
        self.program, self.rule = program, rule
        self.variables = program.variable_domains(rule)

    def numbered(self) -> Rule:
        def only(term: Term) -> Term:
            return self._meanings(term, term.likely_types)[0] if isinstance(term, Id) else term

        body: list[Literal] = []
        for literal in self.rule.body:
            body += self._atom(literal) if isinstance(literal, Atom) else self._comparison(literal)
        return replace(self.rule, head=self.rule.head.mapped(lambda t: rewrite(t, only)), body=tuple(body))

    def _meanings(self, term: Term, types: frozenset[str]) -> list[Term]:
        if not isinstance(term, Id):
            return [term]
        vertices = self.program.vertices
        numbers = list(vertices.find(term.text, types).values())
        if not numbers and types - {FOREIGN} and term.text not in vertices.foreign:
            cause = f"warning: no {' or '.join(sorted(types - {FOREIGN}))} has the id {term}."
            note(self.program.source.message(term.place, cause))
        return [Constant(number, str(term), place=term.place) for number in numbers or [-1]]

    def _one_of(self, variable: Term, meanings: list[Term], types: frozenset[str]) -> Atom:
        facts = tuple((meaning.value,) for meaning in meanings if isinstance(meaning, Constant))
        relation = Relation("Id", ("id",), (Domain("vertex", types),), facts=facts, auxiliary=True)
        return Atom((variable,), self.program.add("Id", relation))

    def _atom(self, atom: Atom) -> Iterator[Literal]:
        domains = self.program.relations[atom.predicate].domains
        choices = [
            self._meanings(term, domain.types) for term, domain in zip(atom.terms, domains, strict=True)
        ]
        if not atom.negated:
            for column, meanings in enumerate(choices):
                if len(meanings) > 1:
                    choices[column] = [Variable(f"id#{atom.place.start}_{column}")]
                    yield self._one_of(choices[column][0], meanings, domains[column].types)
        yield from (replace(atom, terms=terms) for terms in product(*choices))

    def _comparison(self, test: Comparison) -> list[Literal]:
        other, constant = sorted(test.terms, key=lambda term: isinstance(term, Id))
        if not isinstance(constant, Id):
            return [test]
        if test.operator not in ("=", "!="):
            cause = (
                f"wrong type: a vertex compares with an id by = or != only. For text, use id({other}, text)."
            )
            raise self.program.source.error(test.place, cause)
        if isinstance(other, Id):
            return [replace(test, terms=(Constant.of(other.text), Constant.of(constant.text)))]
        assert isinstance(other, Variable)
        types = self.variables[other.name].types
        meanings = self._meanings(constant, types)
        if test.operator == "=" and len(meanings) > 1:
            return [self._one_of(other, meanings, types)]
        return [replace(test, terms=(other, meaning)) for meaning in meanings]
