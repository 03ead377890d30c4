"""The subjects for which a change to the graph can change what rules predict."""

from functools import cache

import numpy as np

from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.graph.term_names import NetworkNaming
from hinflow.analyses.rules.kernels.apply_rules import Theory, mark_ends
from hinflow.analyses.rules.notation.rule_arrays import PADDING
from hinflow.graph.network.changes import Changes

Route = tuple[int, ...]


def changed_subjects(
    facts: FactIndex, naming: NetworkNaming, theory: Theory, changes: Changes
) -> dict[int, np.ndarray]:
    """By head predicate: those from which the head, or an instance of a body, meets a changed fact.

    Up to its first changed fact an instance is in both graphs, so the later one serves to walk back.
    """
    size = facts.adjacency.entities

    @cache
    def leading_to(route: Route) -> np.ndarray:
        """The entities from which these steps lead to a change of the last one."""
        if len(route) == 1:
            link = changes.after.schema.link_type(naming.predicates[route[0] >> 1])
            kind = (link.source, link.target)[route[0] & 1]
            return (changes.touched(link.name, route[0] & 1) + naming.start(kind)).astype(np.int32)
        marks = np.zeros(size, np.bool_)
        mark_ends(facts.adjacency, route[0] ^ 1, leading_to(route[1:]), marks)
        return np.flatnonzero(marks).astype(np.int32)

    found = {}
    for predicate in np.flatnonzero(np.diff(theory.start)).tolist():
        rules, marks = (
            theory.rules[theory.start[predicate] : theory.start[predicate + 1]],
            np.zeros(size, bool),
        )
        subjects = rules[:, 0, 1]
        marks[~subjects[subjects < 0]] = True
        for route in {route for rule in rules[subjects >= 0].tolist() for route in _routes(rule, facts)}:
            marks[leading_to(route)] = True
        found[predicate] = np.flatnonzero(marks)
    return found


def _routes(rule: list[list[int]], facts: FactIndex) -> list[Route]:
    """For each atom, the steps from the subject through it. Every atom of a mined rule is joined to that."""
    (head, subject, _), *body = (atom for atom in rule if atom[0] not in (PADDING, facts.type_predicate))
    routes: list[Route] = [(2 * head,)]
    reached: dict[int, Route] = {subject: ()}
    while body:
        atom = next(atom for atom in body if atom[1] in reached or atom[2] in reached)
        body.remove(atom)
        backward = atom[1] not in reached
        routes.append((*reached[atom[1 + backward]], 2 * atom[0] + backward))
        reached.setdefault(atom[2 - backward], routes[-1])
    return routes
