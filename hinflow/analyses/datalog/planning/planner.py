"""The rewrites, in order, and the steps that result."""

from dataclasses import dataclass, replace

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.strata import needed_for, strata
from hinflow.analyses.datalog.language.syntax import Aggregate, Atom, Operation, Rule, walk
from hinflow.analyses.datalog.planning.closures import closure_of, linearise
from hinflow.analyses.datalog.planning.demand import push_constants
from hinflow.analyses.datalog.planning.estimates import Estimates
from hinflow.analyses.datalog.planning.joins import Body, plan_body
from hinflow.analyses.datalog.planning.searches import Search, chain_search, closure_search
from hinflow.analyses.datalog.planning.simplify_rules import unfold_views, without_equalities
from hinflow.analyses.datalog.settings import Engine

# Joins finish a chain with fewer matches than this before the compiled kernels have been imported.
_WORTH_A_KERNEL = 2_000_000


@dataclass(frozen=True)
class Fixpoint:
    """Semi-naive evaluation of one stratum. Without recursion, that is one round."""

    names: tuple[str, ...]
    first: tuple[Body, ...]
    """The rules that read no predicate of the stratum."""
    recursive: tuple[Body, ...]
    """The others, once for each atom that may hold a new fact."""
    sizing: Body | None
    """Counts the facts without listing them, where one rule gives a fact for each match."""

    @property
    def bodies(self) -> tuple[Body, ...]:
        return self.first + self.recursive

    @property
    def open_ended(self) -> bool:
        """Whether the recursion computes new numbers, and so may never end."""
        return any(isinstance(term, Operation) for body in self.recursive for term in body.rule.head.terms)


@dataclass(frozen=True)
class PlanStep:
    work: Fixpoint | Search
    loads: tuple[str, ...]
    releases: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return _names(self.work)


@dataclass(frozen=True)
class QueryPlan:
    program: Program
    output: str
    steps: tuple[PlanStep, ...]
    estimates: Estimates


def make_plan(checked: Program, output: str, engine: Engine) -> QueryPlan:
    estimates = _prepared(checked, output)
    unfold_views(estimates)
    estimates.program.rules = needed_for(output, estimates.program.rules)
    push_constants(estimates, output)
    return _scheduled(estimates, output, engine)


def tracing_plan(checked: Program, output: str) -> QueryPlan:
    """A plan in which every fact follows from a rule as written, so that derivations can be shown."""
    estimates = _prepared(checked, output)
    push_constants(estimates, output, keep_rules=True)
    return _scheduled(estimates, output, "motif")


def _prepared(checked: Program, output: str) -> Estimates:
    program = checked.copy()
    program.rules = [without_equalities(program, rule) for rule in needed_for(output, program.rules)]
    linearise(program)
    return Estimates(program)


def _scheduled(estimates: Estimates, output: str, engine: Engine) -> QueryPlan:
    """Each given relation is loaded at its first use, and every relation is released after its last."""
    program = estimates.program
    works: list[Fixpoint | Search] = []
    wanted = {output}
    for stratum in reversed(strata(program.rules)):
        if wanted.intersection(stratum):
            works.insert(0, _search(estimates, stratum, engine) or _fixpoint(estimates, stratum))
            wanted.update(_uses(works[0]))
    derived = {rule.head.predicate for rule in program.rules}
    uses = [_uses(work) for work in works]
    first = {name: number for number, names in reversed(list(enumerate(uses))) for name in names}
    last = {name: number for number, names in enumerate(uses) for name in names}
    steps = (
        PlanStep(
            work,
            tuple(name for name in uses[number] if first[name] == number and name not in derived),
            tuple(name for name in uses[number] if last[name] == number and name != output),
        )
        for number, work in enumerate(works)
    )
    return QueryPlan(program, output, tuple(steps), estimates)


def _names(work: Fixpoint | Search) -> tuple[str, ...]:
    return work.names if isinstance(work, Fixpoint) else (work.name,)


def _uses(work: Fixpoint | Search) -> list[str]:
    return sorted({*_names(work), *(atom.predicate for body in work.bodies for atom in body.rule.atoms)})


def _search(estimates: Estimates, stratum: tuple[str, ...], engine: Engine) -> Search | None:
    if engine == "motif":
        return None
    if closure := closure_of(estimates.program, stratum):
        return closure_search(estimates, closure)
    rule, *others = estimates.program.defining(*stratum)
    if others or rule.reads(stratum):
        return None
    large = estimates.matches(rule.body).rows > _WORTH_A_KERNEL
    return chain_search(estimates, rule) if large or engine == "kernel" else None


def _fixpoint(estimates: Estimates, stratum: tuple[str, ...]) -> Fixpoint:
    rules = estimates.program.defining(*stratum)
    first = tuple(plan_body(estimates, rule) for rule in rules if not rule.reads(stratum))
    recursive = tuple(plan_body(estimates, rule, atom) for rule in rules for atom in rule.reads(stratum))
    sizing = None
    if len(rules) == 1 and not recursive and _lists_matches(estimates.program, rules[0]):
        sizing = plan_body(estimates, replace(rules[0], head=Atom((Aggregate("count", ()),), stratum[0])))
    return Fixpoint(stratum, first, recursive, sizing)


def _lists_matches(program: Program, rule: Rule) -> bool:
    # Arithmetic may overflow half way, and a result that streams must not.
    computes = any(
        isinstance(t, Operation) for literal in (rule.head, *rule.body) for t in walk(literal.terms)
    )
    return rule.keeps_all and not computes and not program.relations[rule.head.predicate].best
