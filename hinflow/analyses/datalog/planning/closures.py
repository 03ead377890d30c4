"""Recognises recursion that only walks a graph: closures, reachability and shortest distances."""

from dataclasses import dataclass, replace

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.strata import strata
from hinflow.analyses.datalog.language.syntax import (
    Atom,
    Constant,
    Literal,
    Operation,
    Rule,
    Term,
    Variable,
    variables_in,
)


@dataclass(frozen=True)
class Stride:
    """A recursive rule without its recursive atom: the step from one vertex to the next."""

    source: Variable
    target: Variable
    length: Term
    body: tuple[Literal, ...]
    rule: Rule


@dataclass(frozen=True)
class Closure:
    """A relation whose facts come from `bases`, and then move along `strides` in one column."""

    name: str
    moving: int
    carried: int | None
    """The column that stays as it is, such as where the walk began."""
    bases: tuple[Rule, ...]
    strides: tuple[Stride, ...]


def closure_of(program: Program, stratum: tuple[str, ...]) -> Closure | None:
    relation, rules = program.relations[stratum[0]], program.defining(*stratum)
    keys = [n for n in range(len(relation.columns)) if not relation.best or relation.best.column != n]
    numeric = not relation.best or relation.domains[relation.best.column].kind in ("int", "float")
    if len(stratum) > 1 or len(keys) > 2 or not numeric or any(rule.aggregates for rule in rules):
        return None
    if any(relation.domains[key].kind != "vertex" for key in keys):
        return None
    for moving in keys:
        carried = next((key for key in keys if key != moving), None)
        strides = [_stride(program, rule, moving, carried) for rule in rules if rule.reads(stratum)]
        bases = tuple(rule for rule in rules if not rule.reads(stratum))
        if strides and bases and all(strides):
            return Closure(stratum[0], moving, carried, bases, tuple(filter(None, strides)))
    return None


def _stride(program: Program, rule: Rule, moving: int, carried: int | None) -> Stride | None:
    earlier, *others = rule.reads([rule.head.predicate])
    rest = Rule(rule.head, tuple(literal for literal in rule.body if literal != earlier))
    source, target = earlier.terms[moving], rule.head.terms[moving]
    if others or not (isinstance(source, Variable) and isinstance(target, Variable)):
        return None
    if source == target or not {source.name, target.name} <= rest.bound:
        return None

    def only_passed_on(term: Term) -> bool:
        return isinstance(term, Variable) and rule.occurrences[term.name] == 2

    if carried is not None:
        passed = earlier.terms[carried]
        if passed != rule.head.terms[carried] or not only_passed_on(passed):
            return None
    length: Term | None = Constant.of(0)
    if best := program.relations[rule.head.predicate].best:
        so_far = earlier.terms[best.column]
        length = _increment(rule.head.terms[best.column], so_far) if only_passed_on(so_far) else None
    return Stride(source, target, length, rest.body, rule) if length else None


def _increment(total: Term, so_far: Term) -> Term | None:
    """What `total` adds to `so_far`, if it is such a sum."""
    if total == so_far:
        return Constant.of(0)
    if isinstance(total, Operation) and total.operator == "+":
        for part, added in (total.terms, total.terms[::-1]):
            if so_far not in variables_in([added]) and (inner := _increment(part, so_far)):
                return added if part == so_far else Operation("+", (inner, added))
    return None


def linearise(program: Program) -> None:
    """`P(x, y) :- P(x, z), P(z, y)` finds a pair once for each vertex between, so walk by single steps."""
    for name, *others in strata(program.rules):
        rules = program.defining(name)
        recursive = [rule for rule in rules if rule.reads([name])]
        if others or len(recursive) != 1 or len(rules) == 1 or not (halves := _halves(program, recursive[0])):
            continue
        step = program.add(f"{name}_step", program.relations[name])
        bases = [
            replace(rule, head=replace(rule.head, predicate=step)) for rule in rules if rule not in recursive
        ]
        first, second = halves
        program.rules = [rule for rule in program.rules if rule not in rules] + bases
        program.rules += [
            Rule(first, (replace(first, predicate=step),), copying=True, place=recursive[0].place),
            replace(recursive[0], body=(first, replace(second, predicate=step))),
        ]


def _halves(program: Program, rule: Rule) -> tuple[Atom, Atom] | None:
    """The two atoms of a rule that states transitivity, with lengths added up if there are any."""
    best = program.relations[rule.head.predicate].best
    atoms = rule.reads([rule.head.predicate])
    if len(rule.body) != 2 or len(atoms) != 2 or len(rule.head.terms) != (3 if best else 2):
        return None
    if not all(isinstance(term, Variable) for atom in atoms for term in atom.terms):
        return None
    if set(rule.occurrences.values()) != {2} or (best and best.column != 2):
        return None
    for first, second in (atoms, atoms[::-1]):
        chained = (
            rule.head.terms[:2] == (first.terms[0], second.terms[1]) and first.terms[1] == second.terms[0]
        )
        if chained and (not best or _increment(rule.head.terms[2], first.terms[2]) == second.terms[2]):
            return first, second
    return None
