"""Decides which relation each predicate means, and checks arities and the form of aggregates."""

from dataclasses import replace
from difflib import get_close_matches

from hinflow.analyses.datalog.language.base import BaseRelations
from hinflow.analyses.datalog.language.program import Best, Program, Relation, distinct_names
from hinflow.analyses.datalog.language.source import Place
from hinflow.analyses.datalog.language.syntax import (
    Aggregate,
    Atom,
    Constant,
    Declaration,
    Rule,
    Term,
    Variable,
)
from hinflow.analyses.metapath.literals import spell_name
from hinflow.errors import did_you_mean

_FUNCTIONS = ("count", "sum", "min", "max")


class Names:
    """Fills a program with its relations. A derived relation has no domains yet."""

    def __init__(self, program: Program, declarations: list[Declaration]) -> None:
        self.program, self.source = program, program.source
        self.base = BaseRelations(program.vertices)
        self.declared: dict[str, Declaration] = {}
        self._added: dict[Relation, str] = {}
        for declaration in declarations:
            self._declare(declaration)
        # A rule's head names the columns better than a fact does.
        for head in (rule.head for rule in sorted(program.rules, key=lambda rule: not rule.body)):
            if head.predicate not in program.relations:
                program.relations[head.predicate] = Relation(head.predicate, _column_names(head), ())
        self.own = dict(program.relations)

    def resolve(self) -> None:
        rules = [self._rule(rule) for rule in self.program.rules]
        self.program.rules = rules + [self._extension(name) for name in self.own if name in self.base.links]

    def of_base(self, relation: Relation) -> str:
        if relation not in self._added:
            self._added[relation] = self.program.add(relation.label, relation)
        return self._added[relation]

    def _declare(self, declaration: Declaration) -> None:
        name, columns = declaration.predicate, declaration.columns
        if name in self.declared:
            raise self.source.error(declaration.place, f"{name!r} is declared twice.")
        best = [Best(number, column.aggregate) for number, column in enumerate(columns) if column.aggregate]
        for kept in best:
            if kept is not best[0] or kept.function not in ("min", "max"):
                cause = "one column may be 'aggregate Min' or 'aggregate Max'. Write others in a rule's head"
                raise self.source.error(columns[kept.column].place, f"{cause}, as in N(x, count(y)).")
        self.declared[name] = declaration
        names = distinct_names(column.name for column in columns)
        self.program.relations[name] = Relation(name, names, (), best[0] if best else None)

    def _extension(self, link: str) -> Rule:
        """Rules for a link type add to its stored links."""
        place = next((rule.head for rule in self.program.defining(link)), self.declared.get(link))
        assert place is not None
        terms = tuple(Variable(f"c{n}", place=place.place) for n in range(len(self.own[link].columns)))
        head = Atom(terms, link, place=place.place)
        stored = replace(head, predicate=self.of_base(self._of_arity(head, self.base.links[link])))
        return Rule(head, (stored,), copying=True, place=head.place)

    def _rule(self, rule: Rule) -> Rule:
        for aggregate in rule.aggregates:
            self._check_aggregate(aggregate)
        for term in (term for atom in rule.atoms for term in atom.terms if isinstance(term, Aggregate)):
            cause = (
                f"{term.function}(…) cannot stand here. Aggregates go in a rule's head, as in N(x, count(y))."
            )
            raise self.source.error(term.place, cause)
        body = tuple(self._atom(literal) if isinstance(literal, Atom) else literal for literal in rule.body)
        head = rule.head if body else rule.head.mapped(self._type_name)
        return replace(rule, head=self._atom(head), body=body)

    def _check_aggregate(self, aggregate: Aggregate) -> None:
        if aggregate.function not in _FUNCTIONS:
            cause = f"unknown aggregate {aggregate.function!r}. There are count, sum, min and max."
            raise self.source.error(aggregate.place, cause)
        if aggregate.function != "count" and len(aggregate.terms) != 1:
            raise self.source.error(aggregate.place, f"{aggregate.function} takes one argument.")

    def _atom(self, atom: Atom) -> Atom:
        name, found = atom.predicate, self.base.find(atom.predicate)
        if name not in self.own and found and found is self.base.links.get(found[0].label):
            name = found[0].label
        if name in self.own:
            self._of_arity(atom, [self.own[name]])
            return replace(atom, predicate=name)
        if not found:
            known = [*self.base.names, *self.own]
            hint = did_you_mean(name, get_close_matches(name, known, n=1) or known)
            hint = hint or f' Define it with a rule, or state its facts, as in {spell_name(name)}("some id").'
            place = Place(atom.place.start, atom.place.start + len(spell_name(name)))
            raise self.source.error(place, f"unknown predicate {name!r}.{hint}")
        relation = self._of_arity(atom, found)
        if relation.columns == ("id", "type", "name"):
            atom = replace(atom, terms=(atom.terms[0], self._type_name(atom.terms[1]), atom.terms[2]))
        return replace(atom, predicate=self.of_base(relation))

    def _of_arity(self, atom: Atom, forms: list[Relation]) -> Relation:
        for relation in forms:
            if len(relation.columns) == len(atom.terms):
                return relation
        arities = " or ".join(str(len(form.columns)) for form in forms)
        shown = " or ".join(f"{spell_name(form.label)}({', '.join(form.columns)})" for form in forms)
        cause = f"wrong arity: {atom.predicate!r} takes {arities} arguments, not {len(atom.terms)}: {shown}."
        raise self.source.error(atom.place, cause.replace("takes 1 arguments", "takes 1 argument"))

    def _type_name(self, term: Term) -> Term:
        """The paper writes a type without quotes: Vertex(326, Paper, "…")."""
        if isinstance(term, Variable) and term.name in self.program.vertices.types:
            return replace(Constant.of(term.name), place=term.place)
        return term


def _column_names(head: Atom) -> tuple[str, ...]:
    return distinct_names(
        term.name
        if isinstance(term, Variable)
        else term.function
        if isinstance(term, Aggregate)
        else f"column{n}"
        for n, term in enumerate(head.terms, 1)
    )
