"""New facts that rules predict, each with its best rule and a witness."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks, slices
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex, KnowledgeGraph
from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.kernels import apply_rules, two_step_bodies
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.kernels.ground_body import Workspace, new_workspace
from hinflow.analyses.rules.notation.horn_rule import Atom
from hinflow.analyses.rules.notation.rule_arrays import decode, two_step_chains
from hinflow.analyses.rules.prediction.single_values import are_first_values, contradicted, single_steps
from hinflow.analyses.rules.settings import InferenceSettings
from hinflow.analyses.sparse.rows import offsets, places_in_runs
from hinflow.base.runtime import machine, progress
from hinflow.errors import LimitError
from hinflow.graph.network.declarations import declared_tables

_SUBJECT, _OBJECT, _SCORE, _BACKING, _WITNESSES, _RULE = range(6)
_BYTES_A_FACT = 200
_MOST_BOUNDED_RULES = 8
"""Each takes a table of all entities."""
_ROUNDING = 1e-6


def theory_of(
    facts: FactIndex, rules: np.ndarray, weights: np.ndarray, distinct: bool, decay: float = 0
) -> Theory:
    """A rule with no weight predicts nothing. Of equally confident rules, the earlier stays first."""
    order = np.lexsort((-weights, rules[:, 0, 0]))
    order = order[weights[order] > 0]
    starts = offsets(rules[order, 0, 0], facts.adjacency.steps // 2)
    return Theory(rules[order], weights[order], starts, float(decay), distinct)


def inferring_theory(
    facts: FactIndex, rules: np.ndarray, confidences: np.ndarray, settings: InferenceSettings, distinct: bool
) -> Theory:
    return theory_of(facts, rules, confidences * (confidences >= settings.min_fact_confidence), distinct)


def new_facts(
    blocks: Blocks, theory: Theory, settings: InferenceSettings, single: np.ndarray, conflicts: bool = False
) -> np.ndarray:
    """The best predictions, in order. `single` says which steps have room for one value only.

    With `conflicts` they are the others: those that contradict a fact, and have more backing than it.
    """
    with progress.pacing(f"Applying rules ({len(theory.rules):,})"):
        parts = blocks.map(predictions, theory, settings, single, conflicts)
    found = best_predictions(parts, theory, settings)
    # Of several that compete for one value, the first stays.
    return found[are_first_values(single, fact_rows(theory, found))]


def fact_rows(theory: Theory, predicted: np.ndarray) -> np.ndarray:
    """Subject, predicate and object."""
    rows = predicted[:, [_SUBJECT, _RULE, _OBJECT]].astype(np.int32)
    rows[:, 1] = theory.rules[rows[:, 1], 0, 0]
    return rows


def rule_numbers(predicted: np.ndarray) -> np.ndarray:
    return predicted[:, _RULE].astype(np.int64)


def merits(predicted: np.ndarray) -> np.ndarray:
    """The best rule's confidence, the backing of all rules, and their weighted witnesses."""
    return predicted[:, _SCORE : _WITNESSES + 1].T


def predictions(
    facts: FactIndex, block: Block, theory: Theory, settings: InferenceSettings,
    single: np.ndarray, conflicts: bool,
) -> np.ndarray:  # fmt: skip
    """The best new facts about one block of subjects."""
    graph = facts.adjacency
    work = new_workspace(graph.entities, theory.rules.shape[1])
    candidates = apply_rules.new_candidates(graph.entities)
    out, kept = np.empty((max(graph.entities, 1 << 16), 6)), [np.zeros((0, 6))]
    room = machine.memory() // (2 * _BYTES_A_FACT * machine.cores())
    predicates = np.flatnonzero(np.diff(theory.start)).tolist()

    def sifted(rows: np.ndarray) -> np.ndarray:
        stated = contradicted(facts, single, fact_rows(theory, rows))
        is_kept = (stated[:, 0] >= 0) == conflicts
        rows, stated = rows[is_kept], stated[is_kept]
        if conflicts:
            order, backing = np.argsort(stated[:, 0], kind="stable"), np.zeros(len(rows))
            apply_rules.find_backing(graph, stated[order], theory, work, candidates, backing)
            rows = rows[order[rows[order, _BACKING] > backing]]
        rows = best_predictions([rows], theory, InferenceSettings())
        rows = rows[np.argsort(rows[:, _SUBJECT], kind="stable")]
        return rows[places_in_runs(rows[:, _SUBJECT]) < settings.top] if settings.top else rows

    for predicate in predicates:
        one_object, one_subject = single[2 * predicate : 2 * predicate + 2].tolist()
        if conflicts and not (one_object or one_subject):
            continue
        # Whether an object has its subject already is asked only after the kernel.
        top = 0 if one_subject else 1 if one_object else settings.top
        found: list[np.ndarray] = []
        reflexive = bool(facts.reflexive[predicate])
        rules = slice(*theory.start[predicate : predicate + 2])
        subjects = _subjects(facts, theory.rules[rules])
        if one_object and not (conflicts and one_subject):
            subjects = subjects[np.isin(subjects, facts.sources(2 * predicate)) == conflicts]
        own = np.ascontiguousarray(subjects[block.number :: block.of])
        most, least = np.full(len(own), np.inf), 0.0
        if settings.facts_per_predicate or conflicts:
            most = _most_witnesses(facts, theory, rules, own, rivals=conflicts and not one_subject)
        # The most promising subjects come first. Once the limit is reached, their facts rule out the others.
        order = np.argsort(-most, kind="stable")
        # An empty block calls the kernel too, which is how the Spark stage compiles it.
        for part in block.paced(slices(len(own) or 1, 1024), 1 / len(predicates)):
            waiting = own[order[part][most[order[part]] > least]]
            while len(waiting) or not found:
                done, rows = apply_rules.infer_facts(
                    graph, waiting, predicate, reflexive, top, theory, work, candidates, out
                )
                waiting = waiting[done:]
                found.append(sifted(out[:rows]) if one_object or one_subject else out[:rows].copy())
                if 0 < 2 * settings.facts_per_predicate < sum(map(len, found)):
                    found = [best_predictions(found, theory, settings)]
                    least = apply_rules.least_witnesses(theory.weights[rules], *merits(found[0])[:, -1])
                _refuse_too_many(sum(map(len, kept + found)), room)
        kept += found
    return best_predictions(kept, theory, settings)


def _most_witnesses(
    facts: FactIndex, theory: Theory, rules: slice, subjects: np.ndarray, rivals: bool
) -> np.ndarray:
    """For each subject, a bound on the weighted witnesses of any new fact by these rules of one head.

    It is infinite unless they are a few chains of two steps.
    """
    graph, predicate = facts.adjacency, int(theory.rules[rules][0, 0, 0])
    (is_chain, steps), most = two_step_chains(theory.rules[rules]), np.full(len(subjects), np.inf)
    if not is_chain.all() or len(steps) > _MOST_BOUNDED_RULES or theory.distinct or theory.decay:
        return most
    walks = two_step_bodies.new_walks(graph.entities, len(steps))
    if len(subjects):
        two_step_bodies.set_bodies(graph, steps, walks)
    reflexive, weights = bool(facts.reflexive[predicate]), theory.weights[rules]
    for part in progress.paced(slices(len(subjects) or 1, 1024), 0):
        two_step_bodies.bound_witnesses(
            graph, subjects[part], 2 * predicate, reflexive, weights, rivals, walks, most[part]
        )
    return most * (1 + _ROUNDING)


def _refuse_too_many(facts: int, room: int) -> None:
    if facts > room:
        raise LimitError(
            f"these rules predict over {room * machine.cores():,} facts, more than fit in "
            "memory. Lower --top, or raise --min-fact-confidence."
        )


def best_predictions(parts: Sequence[np.ndarray], theory: Theory, settings: InferenceSettings) -> np.ndarray:
    """All of them in order, or the best for each predicate."""
    rows = np.concatenate(parts)
    predicate = theory.rules[rows[:, _RULE].astype(np.int64), 0, 0]
    merit = -rows[:, _WITNESSES], -rows[:, _BACKING], -rows[:, _SCORE]
    order = np.lexsort((rows[:, _OBJECT], predicate, rows[:, _SUBJECT], *merit))
    return rows[order[_within_limit(predicate[order], settings)]]


def _within_limit(predicates: np.ndarray, settings: InferenceSettings) -> np.ndarray | slice:
    """The places of the first `facts_per_predicate` of each."""
    if not settings.facts_per_predicate:
        return slice(None)
    grouped = np.argsort(predicates, kind="stable")
    return np.sort(grouped[places_in_runs(predicates[grouped]) < settings.facts_per_predicate])


def explained(
    graph: KnowledgeGraph, theory: Theory, predicted: np.ndarray, **last: pa.Array
) -> pa.RecordBatchReader:
    """The columns that the declared tables `inferred` and `conflicts` share, and then any others."""
    shared = list(declared_tables()["inferred"].arrow_schema)[:-1]
    schema = pa.schema([*shared, *((name, column.type) for name, column in last.items())])
    rules = [(rule, str(rule), rule.variables) for rule in decode(theory.rules, graph.naming)]
    naming, work = graph.naming, new_workspace(graph.facts.adjacency.entities, theory.rules.shape[1])

    def batches() -> Iterator[pa.RecordBatch]:
        for part in slices(len(predicted), 32_768):
            facts = np.ascontiguousarray(predicted[part][:, [_RULE, _SUBJECT, _OBJECT]], np.int32)
            values = witnesses(graph.facts, theory.rules, facts, theory.distinct, work)
            rows = []
            for (number, subject, object_), bound in zip(facts.tolist(), values.tolist(), strict=True):
                rule, text, variables = rules[number]
                rows.append((
                    naming.id(subject), naming.name(subject), rule.head.predicate,
                    naming.id(object_), naming.name(object_), theory.weights[number], text,
                    [atom_instance(atom, bound, naming) for atom in rule.body],
                    [naming.id(bound[variable]) for variable in variables],
                    [naming.name(bound[variable]) for variable in variables],
                ))  # fmt: skip
            yield pa.record_batch(
                [*zip(*rows, strict=True), *(column[part] for column in last.values())], schema=schema
            )

    what = f"Finding witnesses for {len(predicted):,} facts"
    return pa.RecordBatchReader.from_batches(schema, progress.counted(what, len(predicted), batches()))


def conflict_table(
    graph: KnowledgeGraph, blocks: Blocks, theory: Theory, settings: InferenceSettings
) -> pa.RecordBatchReader:
    """The declared table `conflicts`."""
    single, naming = single_steps(graph.facts), graph.naming
    predicted = new_facts(blocks, theory, settings, single, conflicts=True)
    stated = contradicted(graph.facts, single, fact_rows(theory, predicted))
    columns = {
        f"stated_{end}{suffix}": pa.array(map(look_up, entities), pa.string())
        for end, entities in zip(("subject", "object"), stated[:, ::2].T.tolist(), strict=True)
        for suffix, look_up in (("", naming.id), ("_name", naming.name))
    }
    return explained(graph, theory, predicted, **columns)


def witnesses(
    facts: FactIndex, rules: np.ndarray, predicted: np.ndarray, distinct: bool, work: Workspace
) -> np.ndarray:
    """For each row of rule, subject and object, the entities of one instance, by variable."""
    values = np.empty((len(predicted), max(int(rules[..., 1:].max(initial=0)) + 1, 2)), np.int32)
    apply_rules.find_witnesses(facts.adjacency, rules, predicted, distinct, work, values)
    return values


def atom_instance(atom: Atom, bound: Sequence[int], naming: Naming) -> str:
    subject, object_ = (t if isinstance(t, str) else naming.id(bound[t]) for t in (atom.subject, atom.object))
    return f"{atom.predicate}({subject}, {object_})"


def _subjects(facts: FactIndex, rules: np.ndarray) -> np.ndarray:
    """The entities, literals apart, from which one of these rules can start."""
    subject, body = rules[:, :1, 1], rules[:, 1:]
    leaves = (body[..., 1:] == subject[..., None]) & (body[..., :1] >= 0) & (subject[..., None] >= 0)
    steps = (2 * body[..., :1] + np.arange(2)).reshape(len(rules), -1)
    first = steps[np.arange(len(rules)), leaves.reshape(len(rules), -1).argmax(axis=1)]
    possible = np.zeros(facts.adjacency.entities, np.bool_)
    possible[~subject[subject < 0]] = True
    for step in np.unique(first[subject[:, 0] >= 0]):
        possible[facts.sources(step)] = True
    possible[facts.literals.start : facts.literals.stop] = False
    return np.flatnonzero(possible)
