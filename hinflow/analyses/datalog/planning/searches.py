"""Turns chains and closures into searches that a compiled kernel can run.

A body that is a chain of n atoms becomes n hops between layers of vertices, so the pairs that it joins are
never listed. A closure's hops lead back to the layer where they began.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.syntax import Atom, Comparison, Constant, Literal, Rule, Term, Variable
from hinflow.analyses.datalog.planning.closures import Closure, Stride
from hinflow.analyses.datalog.planning.estimates import Estimates
from hinflow.analyses.datalog.planning.joins import Body, plan_body
from hinflow.analyses.datalog.planning.simplify_rules import with_definition

_ZERO = Constant.of(0)


@dataclass(frozen=True)
class Hop:
    """`body` gives (source, target, length) rows that lead from one layer to another."""

    body: Body
    source_layer: int
    target_layer: int


@dataclass(frozen=True)
class Search:
    """From each key's seeds in layer 0, along the hops, to every vertex of layer `accepting`."""

    name: str
    key: int | None
    reached: int
    """`key` and `reached` are columns of the relation."""
    seeds: tuple[Body, ...]
    """Each gives (key, vertex, length) rows."""
    hops: tuple[Hop, ...]
    accepting: int = 0
    irreflexive: bool = False

    @property
    def bodies(self) -> tuple[Body, ...]:
        return (*self.seeds, *(hop.body for hop in self.hops))


def closure_search(estimates: Estimates, closure: Closure) -> Search:
    best = estimates.program.relations[closure.name].best
    columns = (closure.carried, closure.moving, best.column if best else None)
    seeds = [
        Rule(Atom(tuple(_ZERO if c is None else base.head.terms[c] for c in columns), "seed"), base.body)
        for base in closure.bases
    ]
    hops: list[Hop] = []
    for stride in closure.strides:
        links = _stride_links(estimates.program, stride)
        layers = [0, *range(len(hops) + 1, len(hops) + len(links)), 0]
        hops += [
            Hop(plan_body(estimates, link), *ends) for link, ends in zip(links, pairwise(layers), strict=True)
        ]
    planned = tuple(plan_body(estimates, seed) for seed in seeds)
    return Search(closure.name, closure.carried, closure.moving, planned, tuple(hops))


def _stride_links(program: Program, stride: Stride) -> list[Rule]:
    whole = Rule(Atom((stride.source, stride.target, stride.length), "hop"), stride.body)
    for atom in whole.positive:
        # A step such as "shares a venue with" is far larger as pairs than as the links that it follows.
        rules = program.defining(atom.predicate)
        if len(rules) == 1 and not program.relations[atom.predicate].best and _chain(program, rules[0]):
            whole = with_definition(program, whole, atom, rules[0])
    return _links(program, whole) or [whole]


def chain_search(estimates: Estimates, rule: Rule) -> Search | None:
    """For a rule that keeps only the two ends of a chain, perhaps with `x != y`."""
    program = estimates.program
    if program.relations[rule.head.predicate].best:
        return None
    ends = rule.head.terms
    apart = [
        t
        for t in rule.tests
        if isinstance(t, Comparison) and t.operator == "!=" and set(t.terms) == set(ends)
    ]
    body = tuple(literal for literal in rule.body if literal not in apart)
    ways = [_chain(program, Rule(Atom(terms, ""), body)) for terms in (ends, ends[::-1])]
    if not all(ways):
        return None
    forward, backward = (estimates.matches(way[0].body).distinct[way[0].head.variables[0]] for way in ways)
    key = int(backward < forward / 2)
    seed, *links = (plan_body(estimates, link) for link in ways[key])
    hops = tuple(Hop(link, layer, layer + 1) for layer, link in enumerate(links))
    return Search(rule.head.predicate, key, 1 - key, (seed,), hops, len(hops), bool(apart))


def _chain(program: Program, rule: Rule) -> list[Rule]:
    """The links of a body that joins the two vertices of its head through others; else none."""
    if len(rule.head.terms) != 2 or rule.reads([rule.head.predicate]):
        return []
    links = _links(program, Rule(Atom((*rule.head.terms, _ZERO), ""), rule.body))
    return links if len(links) > 1 else []


def _links(program: Program, rule: Rule) -> list[Rule]:
    """A rule for (source, target, length), cut at each vertex between; none if something spans a cut."""
    source, target, length = rule.head.terms
    route = _route(program, rule, source, target)
    measure = Comparison((length, length), "=")
    parts: list[list[Literal]] = [[] for _ in route[1:]]
    for group in _groups([*rule.body, measure], set(route)) if route else ():
        touched = {route.index(name) for literal in group for name in literal.variables if name in route}
        if touched and max(touched) - min(touched) > 1:
            return []
        parts[max(max(touched, default=0) - 1, 0)] += group
    return [
        Rule(
            Atom((*map(Variable, ends), length if any(each is measure for each in part) else _ZERO), "hop"),
            tuple(literal for literal in part if literal is not measure),
        )
        for ends, part in zip(pairwise(route), parts, strict=True)
    ]


def _route(program: Program, rule: Rule, source: Term, target: Term) -> list[str]:
    """The vertex variables along a shortest way through the atoms from `source` to `target`."""
    vertices = {name for name, domain in program.variable_domains(rule).items() if domain.kind == "vertex"}
    if not (isinstance(source, Variable) and isinstance(target, Variable)) or source == target:
        return []
    routes, seen = deque([[source.name]] if source.name in vertices else []), {source.name}
    while routes:
        route = routes.popleft()
        if route[-1] == target.name:
            return route
        for name in (
            name for atom in rule.positive if route[-1] in atom.variables for name in atom.variables
        ):
            if name in vertices and name not in seen:
                seen.add(name)
                routes.append([*route, name])
    return []


def _groups(literals: Sequence[Literal], cuts: set[str]) -> list[list[Literal]]:
    """Literals belong together if they share a variable that is not a cut."""
    groups: list[list[Literal]] = []
    for literal in literals:
        shared = set(literal.variables) - cuts
        joined = [group for group in groups if any(shared.intersection(each.variables) for each in group)]
        groups = [group for group in groups if not any(group is other for other in joined)]
        groups.append([*(each for group in joined for each in group), literal])
    return groups
