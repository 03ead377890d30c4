"""More of the best predictions than are listed, so that a later run can mend the list and not redo it."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from hinflow.analyses.rules.graph.entity_blocks import Blocks
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.prediction.inferred_facts import best_predictions, fact_rows, ranked_predictions
from hinflow.analyses.rules.settings import InferenceSettings

_TIMES_AS_MANY = 2


class Reserve(NamedTuple):
    rows: np.ndarray
    """In order. For each predicate they are all predictions down to the last of them."""
    cut_off: np.ndarray
    """The predicates that may have further predictions."""


class Inference(NamedTuple):
    """What `new_facts` takes."""

    blocks: Blocks
    theory: Theory
    settings: InferenceSettings
    single: np.ndarray
    conflicts: bool = False

    def reserve(self, among: dict[int, np.ndarray] | None = None) -> Reserve:
        rows = ranked_predictions(self.blocks, self.theory, self._roomy, self.single, self.conflicts, among)
        return Reserve(rows, self._full(rows))

    def mended(self, before: Reserve, numbers: np.ndarray, changed: dict[int, np.ndarray]) -> Reserve:
        """`numbers` has each earlier entity's number now, and `changed` the subjects to predict for again."""
        rows = before.rows.copy()
        rows[:, :2] = numbers[rows[:, :2].astype(np.int64)]
        subjects, predicates, _ = fact_rows(self.theory, rows).T
        # Whether an object has room for a subject does not depend on the subject's surroundings.
        local = {p: own for p, own in changed.items() if not self.single[2 * p + 1]}
        fresh = self.reserve(local)
        parts, cut_off, spent = [], [], [p for p in changed if p not in local]
        for predicate, own in local.items():
            kept = rows[(predicates == predicate) & (subjects >= 0) & ~np.isin(subjects, own)]
            merged = best_predictions([kept, self._of(fresh.rows, predicate)], self.theory, self._roomy)
            if predicate in before.cut_off:
                # Below the last that stays, an unchanged subject may have a prediction that was never kept.
                last = np.flatnonzero((merged[:, :2] == kept[-1, :2]).all(axis=1)) if len(kept) else [-1]
                merged = merged[: last[0] + 1] if len(last) else merged
                if len(merged) < self.settings.facts_per_predicate:
                    spent.append(predicate)
                    continue
            parts.append(merged)
            cut_off += [predicate] if predicate in before.cut_off or len(self._full(merged)) else []
        again = self.reserve(dict.fromkeys(spent, np.arange(self.blocks.facts.adjacency.entities)))
        rows = best_predictions([*parts, again.rows], self.theory, self._roomy)
        return Reserve(rows, np.array([*cut_off, *again.cut_off], np.int64))

    @property
    def _roomy(self) -> InferenceSettings:
        return replace(self.settings, facts_per_predicate=_TIMES_AS_MANY * self.settings.facts_per_predicate)

    def _of(self, rows: np.ndarray, predicate: int) -> np.ndarray:
        return rows[fact_rows(self.theory, rows)[:, 1] == predicate]

    def _full(self, rows: np.ndarray) -> np.ndarray:
        predicates, counts = np.unique(fact_rows(self.theory, rows)[:, 1], return_counts=True)
        return predicates[counts == self._roomy.facts_per_predicate]
