"""Checks that a rule binds all its variables, and leaves only those that an atom binds."""

from dataclasses import replace

from hinflow.analyses.datalog.language.parser import within_limit
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.language.syntax import (
    Atom,
    Comparison,
    Constant,
    Literal,
    Operation,
    Rule,
    Term,
    Variable,
    substitute,
    variables_in,
    walk,
)
from hinflow.errors import did_you_mean


def check_safety(rule: Rule, source: Source) -> None:
    bound = rule.bound | _assignments(rule, source)[0].keys()
    for literal in (*rule.body, rule.head):
        ignored = literal.terms if isinstance(literal, Atom) and literal.negated else ()
        for variable in variables_in(literal.terms):
            if variable.name not in bound and not (variable.anonymous and variable in ignored):
                raise source.error(
                    variable.place, f"unsafe variable '{variable}': {_advice(rule, variable, bound)}"
                )


def _advice(rule: Rule, variable: Variable, bound: frozenset[str]) -> str:
    if not rule.body:
        return f'a fact takes constants. Write "{variable}" in quotes, or add a missing comma before.'
    hint = (
        "" if variable.anonymous else did_you_mean(variable.name, (name for name in bound if "#" not in name))
    )
    return f"it must occur in an atom of the body that is not negated, or be set with '='.{hint}"


def without_assignments(rule: Rule, source: Source) -> Rule:
    """`d = a + b` is put in place of each `d`, and an expression in a positive atom becomes a comparison."""
    values, tests = _assignments(rule, source)
    divisors = [
        Comparison((term.terms[1], Constant.of(0)), "!=", place=term.place)
        for literal in (rule.head, *rule.body)
        for term in walk(literal.terms)
        if isinstance(term, Operation) and term.operator in ("/", "mod")
    ]
    rule = replace(rule, body=(*rule.positive, *tests, *divisors)).substituted(values)
    equalities: list[Comparison] = []

    def named(term: Term) -> Term:
        if not isinstance(term, Operation):
            return term
        variable = Variable(f"value#{len(equalities)}", place=term.place)
        equalities.append(Comparison((variable, term), "=", place=term.place))
        return variable

    atoms = [atom.mapped(named) for atom in rule.positive]
    return replace(rule, body=(*atoms, *rule.tests, *equalities))


def _assignments(rule: Rule, source: Source) -> tuple[dict[str, Term], list[Literal]]:
    """The value of each variable that only an `=` binds, and the tests that remain."""
    values: dict[str, Term] = {}
    tests = list(rule.tests)
    while found := next(filter(None, (_assigns(test, rule.bound | values.keys()) for test in tests)), None):
        test, variable, term = found
        value = substitute(term, values)
        values[variable.name] = within_limit(value, source) if isinstance(value, Operation) else value
        tests.remove(test)
    return values, tests


def _assigns(test: Literal, bound: frozenset[str]) -> tuple[Literal, Variable, Term] | None:
    if isinstance(test, Comparison) and test.operator == "=":
        for variable, term in (test.terms, test.terms[::-1]):
            ready = all(needed.name in bound for needed in variables_in([term]))
            if isinstance(variable, Variable) and variable.name not in bound and ready:
                return test, variable, term
    return None
