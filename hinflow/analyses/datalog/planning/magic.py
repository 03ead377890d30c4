"""Copies of a stratum that hold only the facts with given values in some columns."""

from dataclasses import dataclass, replace

from hinflow.analyses.datalog.language.program import Domain, Program, Relation, unused
from hinflow.analyses.datalog.language.syntax import (
    Atom,
    Comparison,
    Constant,
    Literal,
    Operation,
    Rule,
    Term,
    Variable,
)
from hinflow.analyses.datalog.planning.closures import Closure
from hinflow.analyses.datalog.planning.estimates import Cardinality, Estimates


@dataclass(frozen=True)
class Demand:
    """`predicate` is wanted where `columns`, the narrowest first, hold `terms` for some match of `body`."""

    predicate: str
    columns: tuple[int, ...]
    terms: tuple[Term, ...]
    body: tuple[Literal, ...]


def bindable(program: Program, predicate: str) -> list[int]:
    """The columns that no rule computes, so that a value asked for can be looked for in the body."""
    relation, heads = program.relations[predicate], [rule.head for rule in program.defining(predicate)]
    return [
        column
        for column, domain in enumerate(relation.domains)
        if domain.kind != "float"
        and not (relation.best and relation.best.column == column)
        and all(isinstance(head.terms[column], Variable | Constant) for head in heads)
    ]


def _wanted(program: Program, predicate: str, columns: tuple[int, ...]) -> str:
    relation = program.relations[predicate]
    names, domains = tuple(relation.columns[c] for c in columns), tuple(relation.domains[c] for c in columns)
    return program.add(f"{predicate}_wanted", Relation(relation.label, names, domains, auxiliary=True))


def _copy(program: Program, predicate: str, columns: tuple[int, ...]) -> str:
    """Named as is usual: b for each bound column, f for each free one."""
    relation = program.relations[predicate]
    pattern = "".join("b" if column in columns else "f" for column in range(len(relation.columns)))
    return program.add(f"{predicate}_{pattern}", relation)


def _asking(wanted: str, atom: Atom, columns: tuple[int, ...]) -> Atom:
    return Atom(tuple(atom.terms[column] for column in columns), wanted)


def magic_copy(estimates: Estimates, stratum: tuple[str, ...], demand: Demand) -> str | None:
    """Magic sets. None if the recursion would come to need a whole predicate."""
    program = estimates.program
    names: dict[tuple[str, tuple[int, ...]], tuple[str, str]] = {}
    pending: list[tuple[str, tuple[int, ...]]] = []

    def named(predicate: str, columns: tuple[int, ...]) -> tuple[str, str]:
        if (predicate, columns) not in names:
            names[predicate, columns] = (
                _copy(program, predicate, columns),
                _wanted(program, predicate, columns),
            )
            estimates.known[names[predicate, columns][1]] = Cardinality(1.0, (1.0,) * len(columns))
            pending.append((predicate, columns))
        return names[predicate, columns]

    columns, terms = zip(*sorted(zip(demand.columns, demand.terms, strict=True)), strict=True)
    result, seed = named(demand.predicate, columns)
    rules = [Rule(Atom(terms, seed), demand.body)]
    for predicate, columns in pending:
        copy, wanted = names[predicate, columns]
        for rule in program.defining(predicate):
            guard = _asking(wanted, rule.head, columns)
            earlier: list[Literal] = []
            bound: set[str] = set()
            for joined in estimates.ordered((guard, *rule.body), first=guard):
                atom = joined.atom
                if atom.predicate in stratum:
                    known = tuple(
                        c for c in bindable(program, atom.predicate) if _is_known(atom.terms[c], bound)
                    )
                    if not known:
                        return None
                    inner, inner_wanted = named(atom.predicate, known)
                    if (asked := _asking(inner_wanted, atom, known)) != guard:
                        rules.append(Rule(asked, tuple(earlier)))
                    atom = replace(atom, predicate=inner)
                earlier += [atom, *(test for test in joined.tests if isinstance(test, Comparison))]
                bound.update(atom.variables)
            negations = (atom for atom in rule.atoms if atom.negated)
            rules.append(replace(rule, head=replace(rule.head, predicate=copy), body=(*earlier, *negations)))
    program.rules += rules
    for _, wanted in names.values():
        del estimates.known[wanted]
    return result


def _is_known(term: Term, bound: set[str]) -> bool:
    return not isinstance(term, Variable) or term.name in bound


def seeded_closure(program: Program, closure: Closure, demand: Demand) -> str | None:
    """A walk that starts from the wanted vertices alone, whichever end of the closure they are at."""
    terms = dict(zip(demand.columns, demand.terms, strict=True))
    best = program.relations[closure.name].best
    carried = closure.carried
    if carried is None:
        return None
    column = carried if isinstance(terms.get(carried), Constant) else demand.columns[0]
    if column == closure.moving and best and best.function == "max":
        # Walking backwards may meet a cycle that no longest path does.
        return None
    copy, seed = _copy(program, closure.name, (column,)), _wanted(program, closure.name, (column,))
    program.rules.append(Rule(Atom((terms[column],), seed), demand.body))
    if column == closure.moving:
        program.rules += _walked_backwards(program, closure, seed, copy)
        return copy

    def renamed(literal: Literal) -> Literal:
        own = isinstance(literal, Atom) and literal.predicate == closure.name
        return replace(literal, predicate=copy) if isinstance(literal, Atom) and own else literal

    for rule in program.defining(closure.name):
        guard = (_asking(seed, rule.head, (column,)),) if rule in closure.bases else ()
        head = replace(rule.head, predicate=copy)
        program.rules.append(replace(rule, head=head, body=(*guard, *map(renamed, rule.body))))
    return copy


def _walked_backwards(program: Program, closure: Closure, seed: str, copy: str) -> list[Rule]:
    """Factoring. Magic sets would compute the closure of every vertex that the wanted ones reach."""
    relation = program.relations[closure.name]
    best, vertex = relation.best, relation.domains[closure.moving]
    taken = {name for rule in program.defining(closure.name) for name in rule.occurrences}
    start, so_far = Variable(unused("start", taken)), Variable(unused("length", taken))
    width = 3 if best else 2
    sources = (program.variable_domains(stride.rule)[stride.source.name].types for stride in closure.strides)
    lengths = [relation.domains[best.column]] if best else []
    domains = (vertex, Domain("vertex", vertex.types.union(*sources)), *lengths)
    columns = ("start", "reached", "length")[:width]
    walked = Relation(relation.label, columns, domains, best and best._replace(column=2), auxiliary=True)
    walk = program.add(f"{closure.name}_walk", walked)

    def at(reached: Term, length: Term = so_far) -> Atom:
        return Atom((start, reached, length)[:width], walk)

    rules = [Rule(at(start, Constant.of(0)), (Atom((start,), seed),))]
    for stride in closure.strides:
        head = at(stride.source, Operation("+", (so_far, stride.length)))
        rules.append(Rule(head, (at(stride.target), *stride.body), place=stride.rule.place))
    for base in closure.bases:
        terms = list(base.head.terms)
        terms[closure.moving] = start
        if best:
            terms[best.column] = Operation("+", (so_far, terms[best.column]))
        body = (at(base.head.terms[closure.moving]), *base.body)
        rules.append(Rule(Atom(tuple(terms), copy), body, place=base.place))
    return rules
