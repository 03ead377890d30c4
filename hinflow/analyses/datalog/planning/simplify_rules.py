"""Rewrites that make single rules plainer: equalities are substituted, and wasteful views unfolded."""

from dataclasses import replace

from hinflow.analyses.datalog.language.parser import MAX_BODY
from hinflow.analyses.datalog.language.program import Program, domain_of
from hinflow.analyses.datalog.language.strata import strata
from hinflow.analyses.datalog.language.syntax import Atom, Comparison, Constant, Rule, Term, Variable
from hinflow.analyses.datalog.planning.estimates import Estimates

_WORTH_HOLDING = 5_000_000


def without_equalities(program: Program, rule: Rule) -> Rule:
    """`Path(x, y), x = 5` becomes `Path(5, y)`. The body is sorted, so its written order has no effect."""
    rule = replace(rule, body=tuple(sorted(dict.fromkeys(rule.body), key=str)))
    while found := _equality(program, rule):
        test, variable, term = found
        rest = tuple(literal for literal in rule.body if literal is not test)
        rule = replace(rule, body=rest).substituted({variable.name: term})
    return replace(rule, body=tuple(dict.fromkeys(rule.body)))


def _equality(program: Program, rule: Rule) -> tuple[Comparison, Variable, Term] | None:
    domains = program.variable_domains(rule)
    for test in rule.tests:
        if isinstance(test, Comparison) and test.operator == "=":
            variable, term = sorted(test.terms, key=_worth_keeping)
            if isinstance(variable, Variable) and isinstance(term, Variable | Constant):
                typed = (t for t in (variable, term) if isinstance(t, Constant) or t.name in domains)
                kinds = {domain_of(side, domains).kind for side in typed}
                if kinds != {"int", "float"}:
                    return test, variable, term
    return None


def _worth_keeping(term: Term) -> int:
    """A constant, then a name that the user wrote, then one that a rewrite made up, then `_`."""
    return 3 if not isinstance(term, Variable) else 0 if term.anonymous else 1 if "#" in term.name else 2


def unfold_views(estimates: Estimates) -> None:
    """Put a view's body in place of its name where the reader drops columns, or the view is large.

    A view is a predicate with one rule that keeps every variable, so no count or sum changes.
    """
    program = estimates.program
    views: dict[str, Rule] = {}
    for stratum in strata(program.rules):
        for number, rule in enumerate(program.rules):
            if rule.head.predicate in stratum:
                program.rules[number] = _unfolded(estimates, rule, views)
        first, *others = program.defining(*stratum)
        relation = program.relations[stratum[0]]
        plain = all(isinstance(term, Variable | Constant) for term in first.head.terms)
        cast = any(domain.kind == "float" for domain in relation.domains)
        if first.keeps_all and plain and not (others or cast or relation.best or first.reads(stratum)):
            views[stratum[0]] = first


def _unfolded(estimates: Estimates, rule: Rule, views: dict[str, Rule]) -> Rule:
    def wasteful(atom: Atom) -> bool:
        drops = any(rule.occurrences[name] == 1 for name in atom.variables)
        fits = len(rule.body) + len(views[atom.predicate].body) <= MAX_BODY
        return fits and (drops or estimates[atom.predicate].rows > _WORTH_HOLDING)

    while atom := next((a for a in rule.positive if a.predicate in views and wasteful(a)), None):
        rule = with_definition(estimates.program, rule, atom, views[atom.predicate])
    return rule


def with_definition(program: Program, rule: Rule, atom: Atom, definition: Rule) -> Rule:
    """The rule with the body of `definition` in place of `atom`."""
    suffix = 1 + max(
        (int(n) for name in rule.occurrences if (n := name.rpartition("#")[2]).isdecimal()), default=0
    )
    apart = definition.substituted({name: Variable(f"{name}#{suffix}") for name in definition.occurrences})
    equal = (Comparison(pair, "=") for pair in zip(apart.head.terms, atom.terms, strict=True))
    rest = (literal for literal in rule.body if literal != atom)
    return without_equalities(program, replace(rule, body=(*rest, *apart.body, *equal)))
