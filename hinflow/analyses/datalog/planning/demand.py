"""Pushes constants down: a predicate that is read for a few values is computed for those alone.

Each reader gets a copy of the predicate, limited by a seed that comes only from lower strata, so negation
and aggregation stay stratified.
"""

from dataclasses import replace

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.strata import needed_for, strata, strata_by_name
from hinflow.analyses.datalog.language.syntax import Atom, Comparison, Constant, Literal, Rule, Variable
from hinflow.analyses.datalog.planning.closures import closure_of
from hinflow.analyses.datalog.planning.estimates import Estimates
from hinflow.analyses.datalog.planning.magic import Demand, bindable, magic_copy, seeded_closure

_MAX_COPIES = 64


def push_constants(estimates: Estimates, output: str, keep_rules: bool = False) -> None:
    """With `keep_rules`, every fact of a copy still follows from a rule as the user wrote it."""
    program = estimates.program
    copies: dict[Demand, str] = {}
    for stratum in reversed(strata(program.rules)):
        readers = [r for r in program.rules if r.head.predicate not in stratum and r.reads(stratum)]
        if not readers or len(copies) >= _MAX_COPIES:
            continue
        before, copied = program.copy(), dict(copies)
        if not all(_limit(estimates, rule, stratum, copies, keep_rules) for rule in readers):
            # One reader needs all of it, so copies would only add work.
            program.rules, copies = before.rules, copied
        program.rules = needed_for(output, program.rules)


def _limit(
    estimates: Estimates, rule: Rule, stratum: tuple[str, ...], copies: dict[Demand, str], keep_rules: bool
) -> bool:
    """Turn each of the rule's atoms of this stratum to a limited copy, if all of them can be."""
    program, number = estimates.program, estimates.program.rules.index(rule)
    own = strata_by_name(program.rules)[rule.head.predicate]
    while rule.reads(stratum):
        atom, demand = _first_demand(estimates, rule, stratum, own)
        if not demand.columns:
            return False
        if demand not in copies:
            closure = None if keep_rules else closure_of(program, stratum)
            copy = (closure and seeded_closure(program, closure, demand)) or magic_copy(
                estimates, stratum, demand
            )
            if copy is None:
                return False
            copies[demand] = copy
        body = (replace(atom, predicate=copies[demand]) if term == atom else term for term in rule.body)
        program.rules[number] = rule = replace(rule, body=tuple(body))
    return True


def _first_demand(
    estimates: Estimates, rule: Rule, stratum: tuple[str, ...], own: tuple[str, ...]
) -> tuple[Atom, Demand]:
    """The first atom of the stratum to be reached, and what is known of its arguments by then."""
    program = estimates.program
    settled = [literal for literal in rule.body if literal not in rule.reads(own)]
    earlier: list[Literal] = []
    values: dict[str, float] = {}
    for joined in estimates.ordered(settled):
        if joined.atom.predicate in stratum:
            atom = joined.atom
            break
        values = joined.bindings.distinct
        earlier += [joined.atom, *_comparisons(joined.tests, values)]
    else:
        atom = rule.reads(stratum)[0]
    spread = {}
    for column in bindable(program, atom.predicate):
        term, domain = atom.terms[column], program.relations[atom.predicate].domains[column]
        if isinstance(term, Constant):
            spread[column] = 0.0
        elif isinstance(term, Variable) and term.name in values:
            everything = min(estimates.values_in(domain), estimates[atom.predicate].distinct[column])
            if values[term.name] <= everything / 2:
                spread[column] = values[term.name]
    columns = tuple(sorted(spread, key=spread.__getitem__))
    terms = tuple(atom.terms[column] for column in columns)
    body = earlier if any(spread.values()) else [_true(program)]
    return atom, Demand(atom.predicate, columns, terms, tuple(body))


def _comparisons(tests: tuple[Literal, ...], bound: dict[str, float]) -> list[Literal]:
    return [test for test in tests if isinstance(test, Comparison) and bound.keys() >= set(test.variables)]


def _true(program: Program) -> Atom:
    return Atom(
        (),
        next(name for name, given in program.relations.items() if given.auxiliary and given.facts == ((),)),
    )
