"""Plans one rule's body as stages. On Spark each stage is one motif."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hinflow.analyses.datalog.language.program import Domain, Program
from hinflow.analyses.datalog.language.syntax import Atom, Literal, Rule, Variable
from hinflow.analyses.datalog.planning.estimates import Estimates, Joined

Ends = tuple[str | None, str | None]


@dataclass(frozen=True)
class Read:
    atom: Atom
    variables: tuple[str, ...]
    """Those that anything else uses."""
    newest: bool
    """Whether it reads only the facts of the last round."""

    @property
    def narrows(self) -> bool:
        return len(self.variables) < len(self.atom.variables)


@dataclass(frozen=True)
class Stage:
    """Joins the matches so far with `reads`, applies `tests`, and passes on the variables in `keep`."""

    reads: tuple[Read, ...]
    ends: tuple[Ends, ...]
    """The motif: the vertices at the ends of each operand. Empty if the operands share no vertex."""
    tests: tuple[Literal, ...]
    keep: tuple[str, ...]
    merges: bool
    """Whether rows that have become equal are merged."""
    rows: float


@dataclass(frozen=True)
class Body:
    rule: Rule
    domains: dict[str, Domain]
    stages: tuple[Stage, ...]

    @property
    def counts(self) -> bool:
        """Whether each row carries the number of matches that it stands for."""
        return any(each.function == "sum" or not each.terms for each in self.rule.aggregates)


def plan_body(estimates: Estimates, rule: Rule, newest: Atom | None = None) -> Body:
    program = estimates.program
    order, domains = list(estimates.ordered(rule.body, first=newest)), program.variable_domains(rule)
    stages: list[Stage] = []
    group: list[Joined] = []
    for number, joined in enumerate(order, 1):
        group.append(joined)
        later = [literal for each in order[number:] for literal in (each.atom, *each.tests)]
        live = {name for literal in (rule.head, *later) for name in literal.variables}
        reads = tuple(Read(j.atom, _used(j.atom, rule), j.atom == newest) for j in group)
        operands = [stage.keep for stage in stages[-1:]] + [read.variables for read in reads]
        present = list(dict.fromkeys(name for operand in operands for name in operand))
        merges = bool(set(present) - live - _determined(program, rule, live))
        tests = tuple(test for each in group for test in each.tests)
        if merges or not later or any(isinstance(test, Atom) for test in tests):
            keep = tuple(name for name in present if name in live)
            rows = joined.bindings.onto(keep).rows
            stages.append(Stage(reads, _motif(operands, domains), tests, keep, merges and bool(later), rows))
            group = []
    return Body(rule, domains, tuple(stages))


def _used(atom: Atom, rule: Rule) -> tuple[str, ...]:
    own = Counter(term.name for term in atom.terms if isinstance(term, Variable))
    return tuple(name for name in atom.variables if rule.occurrences[name] > own[name])


def _determined(program: Program, rule: Rule, live: set[str]) -> set[str]:
    """Attributes of live vertices. To drop them makes no two rows equal."""
    keyed = (atom for atom in rule.positive if program.relations[atom.predicate].keyed)
    return {
        name
        for atom in keyed
        if live.issuperset(Atom(atom.terms[:1], "").variables)
        for name in atom.variables
    }


def _motif(operands: Sequence[Sequence[str]], domains: dict[str, Domain]) -> tuple[Ends, ...]:
    """Each operand is an edge between two of its vertices, by choice those that it is joined on."""
    uses = Counter(name for operand in operands for name in operand if domains[name].kind == "vertex")
    if max(uses.values(), default=0) < 2:
        return ()
    motif = []
    for operand in operands:
        vertices = [name for name in operand if name in uses]
        chosen = sorted(vertices, key=lambda name: uses[name] < 2)[:2]
        source, target, *_ = [*(name for name in vertices if name in chosen), None, None]
        motif.append((source, target))
    return tuple(motif)
