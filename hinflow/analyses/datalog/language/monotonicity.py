"""Checks that a Min or Max inside recursion is used so that a better value never takes a fact back.

Otherwise the answer would depend on the order in which values were found.
"""

from dataclasses import replace
from functools import partial

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.strata import strata_by_name
from hinflow.analyses.datalog.language.syntax import Comparison, Constant, Operation, Rule, Term, Variable

_RISE = {"min": -1, "max": 1}
_SAFE_RISE_OF_LEFT = {"<": -1, "<=": -1, ">": 1, ">=": 1}
_CAUSE = (
    "not stratifiable: this uses a Min or Max value while the recursion still improves it. Such a value may "
    "only flow into a declared aggregate of the same direction, or meet a bound that a better value also "
    "meets. Use it in a rule outside the recursion."
)


def check_monotone(program: Program) -> None:
    """The sign of a factor is known only in evaluation, so the rules are marked to check it then."""
    stratum_of = strata_by_name(program.rules)
    for number, rule in enumerate(program.rules):
        moving: dict[str, int] = {}
        for atom in rule.reads(stratum_of[rule.head.predicate]):
            if best := program.relations[atom.predicate].best:
                value = atom.terms[best.column]
                if not isinstance(value, Variable) or sum(a.terms.count(value) for a in rule.atoms) > 1:
                    raise program.source.error(value.place, _CAUSE)
                moving[value.name] = _RISE[best.function]
        for term, allowed in _uses(program, rule) if moving else ():
            if _rises(term, moving) - {allowed}:
                raise program.source.error(term.place, _CAUSE)
        if moving:
            program.rules[number] = rule.mapped(partial(_with_signs_checked, moving=moving))


def _with_signs_checked(term: Term, moving: dict[str, int]) -> Term:
    if not isinstance(term, Operation):
        return term
    unsigned = tuple(
        side
        for side, (own, other) in enumerate((term.terms, term.terms[::-1]))
        if term.operator in "*/" and not isinstance(own, Constant) and _rises(other, moving)
    )
    return replace(term, terms=tuple(_with_signs_checked(t, moving) for t in term.terms), unsigned=unsigned)


def _uses(program: Program, rule: Rule) -> list[tuple[Term, int]]:
    """Each term that the rule computes, with the direction in which it may safely move."""
    best = program.relations[rule.head.predicate].best
    uses = [
        (t, _RISE[best.function] if best and best.column == n else 0) for n, t in enumerate(rule.head.terms)
    ]
    for test in rule.tests:
        safe = _SAFE_RISE_OF_LEFT.get(test.operator, 0) if isinstance(test, Comparison) else 0
        uses += [(term, -safe if number else safe) for number, term in enumerate(test.terms)]
    return uses


def _rises(term: Term, moving: dict[str, int]) -> set[int]:
    """The directions in which the term may move. A factor that is not a constant counts as positive."""
    if not isinstance(term, Operation):
        return {moving[term.name]} if isinstance(term, Variable) and term.name in moving else set()
    left, right = (_rises(inner, moving) for inner in term.terms)
    if term.operator in "+-":
        return left | {-rise if term.operator == "-" else rise for rise in right}
    if (term.operator == "mod" and left) or (term.operator != "*" and right):
        return {-1, 1}
    negative = any(isinstance(inner, Constant) and inner.spelled.startswith("-") for inner in term.terms)
    return {-rise if negative else rise for rise in left | right}
