"""Orders predicates so that each is complete before it is negated or aggregated."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from graphlib import TopologicalSorter

from hinflow.analyses.datalog.language.program import Program
from hinflow.analyses.datalog.language.syntax import Rule

Graph = Mapping[str, list[str]]


def strata(rules: list[Rule]) -> list[tuple[str, ...]]:
    """Groups of mutually recursive predicates, each after all that it reads and otherwise as written."""
    graph = dependencies(rules)
    written = {name: number for number, name in enumerate(graph)}
    groups = [tuple(sorted(group, key=written.__getitem__)) for group in _components(graph)]
    groups.sort(key=lambda group: written[group[0]])
    number_of = {name: number for number, group in enumerate(groups) for name in group}
    sorter = TopologicalSorter(
        {
            n: {number_of[read] for name in group for read in graph[name]} - {n}
            for n, group in enumerate(groups)
        }
    )
    sorter.prepare()
    ready: list[int] = []
    ordered = []
    while sorter.is_active():
        for number in sorter.get_ready():
            heapq.heappush(ready, number)
        ordered.append(groups[ready[0]])
        sorter.done(heapq.heappop(ready))
    return ordered


def strata_by_name(rules: list[Rule]) -> dict[str, tuple[str, ...]]:
    return {name: stratum for stratum in strata(rules) for name in stratum}


def dependencies(rules: list[Rule]) -> dict[str, list[str]]:
    """For each derived predicate, the derived predicates that its rules read."""
    graph: dict[str, list[str]] = {rule.head.predicate: [] for rule in rules}
    for rule in rules:
        graph[rule.head.predicate] += [atom.predicate for atom in rule.reads(graph)]
    return graph


def needed_for(output: str, rules: list[Rule]) -> list[Rule]:
    graph = dependencies(rules)
    needed = set(_finishing([output] if output in graph else [], graph, set()))
    return [rule for rule in rules if rule.head.predicate in needed]


def _finishing(starts: Iterable[str], graph: Graph, seen: set[str]) -> Iterator[str]:
    """Depth-first post-order over what is not yet seen."""
    stack = [("", iter(starts))]
    while stack:
        following = next((name for name in stack[-1][1] if name not in seen), None)
        if following is not None:
            seen.add(following)
            stack.append((following, iter(graph[following])))
        elif (finished := stack.pop()[0]) and stack:
            yield finished


def _components(graph: Graph) -> list[list[str]]:
    """Kosaraju's strongly connected components."""
    readers: dict[str, list[str]] = defaultdict(list)
    for name, reads in graph.items():
        for read in reads:
            readers[read].append(name)
    seen: set[str] = set()
    order = list(_finishing(graph, graph, set()))
    return [group for name in reversed(order) if (group := list(_finishing([name], readers, seen)))]


def check_stratified(program: Program) -> None:
    stratum_of = strata_by_name(program.rules)
    for rule in program.rules:
        head = rule.head.predicate
        for atom in rule.reads(stratum_of[head]):
            through = "itself" if atom.predicate == head else f"{atom.predicate!r}, which depends on {head!r}"
            if atom.negated:
                cause = f"{head!r} depends on the negation of {through}."
                raise program.source.error(atom.place, f"not stratifiable: {cause}")
            if rule.aggregates:
                advice = "Inside recursion, use a declaration such as: declare D(int v, int d aggregate Min)."
                cause = f"not stratifiable: {head!r} aggregates over {through}. {advice}"
                raise program.source.error(rule.aggregates[0].place, cause)
