"""Learns which inferred facts to list first, by repeating the inference with a tenth of the graph hidden.

The scores are no probabilities. Those would depend on how much the graph lacks, which no test can tell.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from hinflow.analyses.learning.logistic import fit_logistic
from hinflow.analyses.rules.graph.entity_blocks import Blocks
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.notation.rule_arrays import PADDING
from hinflow.analyses.rules.prediction.held_out import are_among
from hinflow.analyses.rules.prediction.inferred_facts import fact_rows, merits, new_facts, rule_numbers
from hinflow.analyses.rules.settings import InferenceSettings
from hinflow.analyses.rules.summary import BEST_OF, HeldOutTest, PredicateTest
from hinflow.graph.network.declarations import declared_tables

TOO_FEW = "the rules predict too few held-out facts to learn scores from."

_HIDDEN_ONE_IN = 10
_FEWEST_ROWS, _FEWEST_RIGHT = 50, 5
_ROWS_FOR_OWN_FIT = 100


@dataclass(frozen=True)
class Trial:
    """What was inferred while some facts were hidden."""

    facts: np.ndarray
    inputs: np.ndarray
    confidence: np.ndarray
    is_right: np.ndarray
    hidden: np.ndarray
    """How many facts of each predicate."""
    theory: Theory

    @property
    def suffices(self) -> bool:
        return len(self.facts) >= _FEWEST_ROWS and int(self.is_right.sum()) >= _FEWEST_RIGHT

    def fitted(self, facts: np.ndarray, inputs: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        """The chance of being a hidden fact, by a logistic fit for each predicate.

        One with few rows in the trial gets the fit to all.
        """
        found, usable = np.zeros(len(facts)), np.broadcast_to(among, len(self.facts))
        predicates, counts = np.unique(self.facts[usable, 1], return_counts=True)
        own = predicates[counts >= _ROWS_FOR_OWN_FIT]
        groups = [(usable & (self.facts[:, 1] == p), facts[:, 1] == p) for p in own.tolist()]
        for seen, asked in [*groups, (usable, ~np.isin(facts[:, 1], own))]:
            if asked.any():
                known = self.inputs[seen]
                # The fit says nothing of what lies beyond the trial's rows.
                within = np.clip(inputs[asked], known.min(axis=0), known.max(axis=0))
                found[asked] = fit_logistic(known, self.is_right[seen]).scores(within)
        return found

    @cached_property
    def own_scores(self) -> np.ndarray:
        """Each half of the subjects gets them from a fit to the other half."""
        subjects, place = np.unique(self.facts[:, 0], return_inverse=True)
        if len(subjects) == 1:
            place = np.arange(len(place))
        half, found = (
            np.random.default_rng(0).permutation(place.max() + 1)[place] % 2 == 0,
            np.zeros(len(place)),
        )
        for asked in (half, ~half):
            found[asked] = self.fitted(self.facts[asked], self.inputs[asked], ~asked)
        return _scores(found, self.confidence)


def run_trial(
    facts: FactIndex,
    single: np.ndarray,
    settings: InferenceSettings,
    blocks_of: Callable[[FactIndex], Blocks],
    theory_of: Callable[[Blocks], Theory],
) -> Trial:
    """The rules are found and measured again too, so that nothing has seen the hidden facts."""
    hidden, rest = _with_hidden(facts)
    blocks = blocks_of(rest)
    del rest
    theory = theory_of(blocks)
    predicted = new_facts(blocks, theory, settings, single)
    found = fact_rows(theory, predicted)
    counts = np.bincount(hidden[:, 1], minlength=facts.type_predicate + 2)
    inputs = _inputs(blocks.facts, theory, predicted, theory.weights)
    return Trial(found, inputs, merits(predicted)[0], are_among(found, hidden), counts, theory)


def _with_hidden(facts: FactIndex) -> tuple[np.ndarray, FactIndex]:
    rows = facts.rows()
    is_hidden = np.zeros(len(rows), np.bool_)
    is_hidden[np.random.default_rng(0).permutation(len(rows))[: len(rows) // _HIDDEN_ONE_IN]] = True
    hidden, rows = rows[is_hidden], rows[~is_hidden]
    return hidden, facts.with_rows(rows)


def best_scored_first(
    facts: FactIndex, theory: Theory, predicted: np.ndarray, trial: Trial
) -> tuple[np.ndarray, pa.Array]:
    """The predictions and their scores, which are missing if the trial does not suffice."""
    if not trial.suffices:
        return predicted, pa.nulls(len(predicted), pa.float64())
    inputs = _inputs(facts, theory, predicted, weights_in(trial.theory, theory))
    found = _scores(trial.fitted(fact_rows(theory, predicted), inputs), merits(predicted)[0])
    order = np.argsort(-found, kind="stable")
    return predicted[order], pa.array(found[order])


def trial_results(trial: Trial, naming: Naming) -> tuple[pa.Table, HeldOutTest | None]:
    """The declared table `held_out`, and its summary."""
    schema = declared_tables()["held_out"].arrow_schema
    if not trial.suffices:
        return schema.empty_table(), None
    order = np.argsort(-trial.own_scores, kind="stable")
    facts, confidence, is_right, scores = (
        column[order] for column in (trial.facts, trial.confidence, trial.is_right, trial.own_scores)
    )
    subjects, predicates, objects = facts.T.tolist()
    names = (
        [*map(naming.id, subjects)],
        [naming.predicates[p] for p in predicates],
        [*map(naming.id, objects)],
    )
    tests = [
        PredicateTest(
            predicate=naming.predicates[predicate],
            hidden=int(trial.hidden[predicate]),
            predicted=int(own.sum()),
            right=int(is_right[own].sum()),
            right_of_best=int(is_right[own][:BEST_OF].sum()),
            confidence=float(confidence[own].mean()),
        )
        for predicate in np.unique(facts[:, 1]).tolist()
        for own in [facts[:, 1] == predicate]
    ]
    table = pa.table([*names, confidence, scores, is_right], schema=schema)
    return table, HeldOutTest(tests)


def weights_in(trial: Theory, theory: Theory) -> np.ndarray:
    """Each rule's confidence in the trial, if it was there. Hiding facts lowers it."""

    def keys(rules: np.ndarray) -> list[bytes]:
        return [rule[rule[:, 0] != PADDING].tobytes() for rule in rules]

    tried = dict(zip(keys(trial.rules), trial.weights.tolist(), strict=True))
    return np.array([*map(tried.get, keys(theory.rules), theory.weights.tolist())], float)


def _scores(fitted: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """The fit alone puts a weak rule's fact first where the predicate's other rules are nearly certain."""
    return np.sqrt(fitted * np.minimum(fitted, confidence))


def _inputs(facts: FactIndex, theory: Theory, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows, (confidence, backing, witnesses) = fact_rows(theory, predicted), merits(predicted)
    own = np.zeros((2, len(rows)))
    for predicate in np.unique(rows[:, 1]).tolist():
        at = rows[:, 1] == predicate
        own[:, at] = [facts.fan_outs(2 * predicate + turn)[rows[at, 2 * turn]] for turn in (0, 1)]
    counts = np.log1p([*own, *facts.degrees[rows[:, ::2].T]])
    weight = weights[rule_numbers(predicted)]
    evidence = np.log([weight, backing / confidence, witnesses / backing])
    return np.column_stack([*evidence, weight, *counts, *(own == 0)])
