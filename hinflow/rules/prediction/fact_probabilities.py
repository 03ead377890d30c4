"""Gives inferred facts a probability, by repeating the inference with a tenth of the graph hidden."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from hinflow.learning.calibration import fit_calibration, reliability
from hinflow.network.declarations import declared_tables
from hinflow.rules.graph.entity_blocks import Blocks
from hinflow.rules.graph.knowledge_graph import Facts
from hinflow.rules.graph.term_names import Naming
from hinflow.rules.kernels.apply_rules import Theory
from hinflow.rules.notation.rule_arrays import PADDING
from hinflow.rules.prediction.held_out import are_among
from hinflow.rules.prediction.inferred_facts import fact_rows, merits, new_facts, rule_numbers
from hinflow.rules.settings import InferenceSettings
from hinflow.rules.summary import BEST_OF, HeldOutTest, PredicateTest

TOO_FEW = "the rules predict too few held-out facts to calibrate probabilities on."

_HIDDEN_ONE_IN = 10
_FEWEST_ROWS, _FEWEST_RIGHT = 50, 5
_ROWS_FOR_OWN_FIT = 100
_DOUBT = 20
"""Wrong predictions that are added to a count, so that a few lucky ones promise little."""
_LUCK = 5
"""By how many the right ones among a hundred predictions vary by chance."""
_MISSING_PER_HIDDEN = _HIDDEN_ONE_IN / (_HIDDEN_ONE_IN - 1)
"""If the graph lacks a tenth of the truth, and the trial hides a tenth of the rest."""
_MOST_PROBABLE = 0.95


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
                found[asked] = fit_calibration(known, self.is_right[seen]).probabilities(within)
        return found

    @cached_property
    def own_probabilities(self) -> np.ndarray:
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
        return found

    def observed(self, fitted: np.ndarray) -> np.ndarray:
        """How often such values came true, by isotonic regression. A logistic fit overrates its best rows."""
        from scipy.optimize import isotonic_regression

        order = np.argsort(self.own_probabilities, kind="stable")
        own, is_right = self.own_probabilities[order], self.is_right[order].astype(float)
        edges = isotonic_regression(is_right).blocks
        rows, starts = np.diff(edges), edges[:-1]
        shares = (np.add.reduceat(is_right, starts) + 1) / (rows + _DOUBT)
        return np.interp(
            fitted, np.add.reduceat(own, starts) / rows, isotonic_regression(shares, weights=rows).x
        )

    def probabilities(self, predicates: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        """The chance of being true, if the graph lacks a tenth of the truth.

        The trial counts a true fact that the graph lacks as wrong. Its wrong predictions are thus like the
        real ones, and hold as many true facts as there are missing for its hidden ones: hence the odds.
        """
        hidden = self.observed(fitted)
        odds = hidden / (1 - hidden)
        found = np.minimum(_MISSING_PER_HIDDEN * odds, _MOST_PROBABLE)
        for predicate in np.unique(self.facts[:, 1]).tolist():
            own = np.flatnonzero(self.facts[:, 1] == predicate)
            best = self.is_right[own[np.argsort(-self.own_probabilities[own], kind="stable")[:BEST_OF]]]
            at, right, wrong = predicates == predicate, int(best.sum()), int((~best).sum())
            if _MISSING_PER_HIDDEN * right > wrong + _DOUBT:
                # So few of the best are wrong that less than a tenth can be missing, and perhaps nothing.
                found[at] = np.minimum(odds[at] * (wrong + _DOUBT) / right, hidden[at])
            else:
                # Rows that seem to outdo the predicate's best are too few to have been tested.
                found[at] = np.minimum(found[at], _MISSING_PER_HIDDEN * (right + _LUCK) / max(wrong, 1))
        return found


def run_trial(
    facts: Facts,
    single: np.ndarray,
    settings: InferenceSettings,
    blocks_of: Callable[[Facts], Blocks],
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


def _with_hidden(facts: Facts) -> tuple[np.ndarray, Facts]:
    rows = facts.rows()
    is_hidden = np.zeros(len(rows), np.bool_)
    is_hidden[np.random.default_rng(0).permutation(len(rows))[: len(rows) // _HIDDEN_ONE_IN]] = True
    hidden, rows = rows[is_hidden], rows[~is_hidden]
    return hidden, facts.with_rows(rows)


def most_probable_first(
    facts: Facts, theory: Theory, predicted: np.ndarray, trial: Trial
) -> tuple[np.ndarray, pa.Array]:
    """The predictions and their probabilities, which are missing if the trial does not suffice."""
    if not trial.suffices:
        return predicted, pa.nulls(len(predicted), pa.float64())
    inputs = _inputs(facts, theory, predicted, weights_in(trial.theory, theory))
    rows = fact_rows(theory, predicted)
    fitted = trial.fitted(rows, inputs)
    found = trial.probabilities(rows[:, 1], fitted)
    order = np.lexsort((-fitted, -found))
    return predicted[order], pa.array(found[order])


def trial_results(trial: Trial, naming: Naming) -> tuple[pa.Table, HeldOutTest | None]:
    """The declared table `held_out`, and its summary."""
    schema = declared_tables()["held_out"].arrow_schema
    if not trial.suffices:
        return schema.empty_table(), None
    probability = trial.own_probabilities
    order = np.argsort(-probability, kind="stable")
    facts, confidence, is_right, probability = (
        column[order] for column in (trial.facts, trial.confidence, trial.is_right, probability)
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
            probability=float(probability[own].mean()),
        )
        for predicate in np.unique(facts[:, 1]).tolist()
        for own in [facts[:, 1] == predicate]
    ]
    table = pa.table([*names, confidence, probability, is_right], schema=schema)
    return table, HeldOutTest(tests, reliability(probability, is_right))


def weights_in(trial: Theory, theory: Theory) -> np.ndarray:
    """Each rule's confidence in the trial, if it was there. Hiding facts lowers it."""

    def keys(rules: np.ndarray) -> list[bytes]:
        return [rule[rule[:, 0] != PADDING].tobytes() for rule in rules]

    tried = dict(zip(keys(trial.rules), trial.weights.tolist(), strict=True))
    return np.array([*map(tried.get, keys(theory.rules), theory.weights.tolist())], float)


def _inputs(facts: Facts, theory: Theory, predicted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    rows, (confidence, backing, witnesses) = fact_rows(theory, predicted), merits(predicted)
    own = np.zeros((2, len(rows)))
    for predicate in np.unique(rows[:, 1]).tolist():
        at = rows[:, 1] == predicate
        own[:, at] = [facts.fan_outs(2 * predicate + turn)[rows[at, 2 * turn]] for turn in (0, 1)]
    counts = np.log1p([*own, *facts.degrees[rows[:, ::2].T]])
    weight = weights[rule_numbers(predicted)]
    evidence = np.log([weight, backing / confidence, witnesses / backing])
    return np.column_stack([*evidence, weight, *counts, *(own == 0)])
