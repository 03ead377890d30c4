"""Rules as the arrays that the kernels read, and back."""

from collections.abc import Sequence

import numpy as np

from hinflow.analyses.rules.graph.knowledge_graph import KnowledgeGraph
from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.graph.unary_bodies import ANY
from hinflow.analyses.rules.notation.horn_rule import Atom, Rule, Term, X, Y

PADDING = -1


def blank_rules(count: int, atoms: int) -> np.ndarray:
    return np.full((count, atoms, 3), PADDING, np.int32)


def stacked(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays of rules as one, padded to the longest."""
    atoms = max(part.shape[1] for part in parts)
    padded = [np.concatenate([part, blank_rules(len(part), atoms - part.shape[1])], axis=1) for part in parts]
    return np.concatenate(padded)


def chain_stops(length: int) -> list[int]:
    """The variables along a body of so many steps."""
    return [X, *range(Y + 1, Y + length), Y]


def cycle_of(rule: np.ndarray) -> tuple[list[int], np.ndarray]:
    """A chain rule's variables, and the step from each to the next: along the body, and back by the head."""
    head, *body = (atom for atom in rule.tolist() if atom[0] != PADDING)
    stops = chain_stops(len(body))
    atoms = zip([*body, head], stops, strict=True)
    return stops, np.array([2 * predicate + (subject != here) for (predicate, subject, _), here in atoms])


def chain_rules(heads: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each row of `steps` leads the way that its head step does."""
    steps = np.where(heads[:, None] & 1, steps[:, ::-1] ^ 1, steps)
    stops = np.array(chain_stops(steps.shape[1]))
    return _rules(heads, steps, stops[:-1], stops[1:])


def two_step_chains(rules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each rule's body is a chain of two steps and nothing else, and if so its steps from x to y."""
    rules = stacked([rules, blank_rules(0, 3)])
    steps = 2 * rules[:, 1:3, 0].astype(np.int64) + (rules[:, 1:3, 1] != chain_stops(2)[:2])
    chains = stacked([chain_rules(2 * rules[:, 0, 0], steps), rules[:0]])
    return (chains == rules).all(axis=(1, 2)), steps


def parallel_rules(heads: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Each step joins the same two entities as its head step, in the same direction."""
    return _rules(heads, np.sort(steps ^ (heads[:, None] & 1)), X, Y)


def constant_rules(
    heads: np.ndarray, constants: np.ndarray, steps: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """One variable takes the head step to a constant, and the body's step to another or to `ANY` entity."""
    rules, variable = blank_rules(len(heads), 2), np.where(heads & 1, Y, X)
    for atom, (step, end) in enumerate(((heads, ~constants), (steps, np.where(ends == ANY, Y + 1, ~ends)))):
        rules[:, atom] = np.column_stack([step >> 1, *np.where(step & 1, [end, variable], [variable, end])])
    return rules


def _rules(
    heads: np.ndarray, steps: np.ndarray, here: np.ndarray | int, there: np.ndarray | int
) -> np.ndarray:
    rules = blank_rules(len(heads), 1 + steps.shape[1])
    rules[:, 0, 0], rules[:, 0, 1], rules[:, 0, 2] = heads >> 1, X, Y
    rules[:, 1:, 0] = steps >> 1
    rules[:, 1:, 1], rules[:, 1:, 2] = np.where(steps & 1, there, here), np.where(steps & 1, here, there)
    return rules


def encode(rules: Sequence[Rule], graph: KnowledgeGraph) -> np.ndarray:
    def term(atom: Atom, value: Term, as_subject: bool) -> int:
        if isinstance(value, int):
            return value
        entity = graph.naming.find(value, atom.predicate, as_subject)
        return ~(graph.facts.unknown_entity if entity is None else entity)

    coded = blank_rules(len(rules), 1 + max((len(rule.body) for rule in rules), default=1))
    for number, rule in enumerate(rules):
        for place, atom in enumerate((rule.head, *rule.body)):
            predicate = graph.naming.predicate_numbers.get(atom.predicate, graph.facts.unknown_predicate)
            coded[number, place] = predicate, term(atom, atom.subject, True), term(atom, atom.object, False)
    return coded


def decode(rules: np.ndarray, naming: Naming) -> list[Rule]:
    def term(code: int) -> Term:
        return code if code >= 0 else naming.id(~code)

    decoded = []
    for rule in rules.tolist():
        head, *body = (Atom(naming.predicates[p], term(s), term(o)) for p, s, o in rule if p != PADDING)
        decoded.append(Rule(head, tuple(body)))
    return decoded
