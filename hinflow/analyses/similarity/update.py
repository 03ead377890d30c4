"""Which lists a change of the network can reach, from the difference between the old and the new factors.

A score depends only on the source's row of the left factors, the target's column of the right ones, and the
offsets of the two. So a source that is unchanged keeps its list, unless a changed target reaches its last
place, with the old score or with the new one. Nothing here needs to know what the edit was.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from hinflow.analyses.similarity.earlier_table import EarlierTable, places_of
from hinflow.analyses.similarity.estimate import is_burden
from hinflow.analyses.similarity.plan import PlannedTerm, SimilarityPlan, chains_of
from hinflow.analyses.similarity.summary import Summary
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.analyses.sparse.topk.ranker import Ranker
from hinflow.analyses.sparse.topk.selection import TIE, Selection
from hinflow.base.runtime import machine
from hinflow.errors import InputError, LimitError
from hinflow.graph.network.previous import Previous
from hinflow.graph.network.summaries import read_summary

MOST_SOURCES = 0.6
MOST_TARGETS = 0.2
"""Past these shares of lists to rank again, or of changed targets, starting over costs less."""

REACHES_MOST = "the change reaches most lists"
UNUSABLE = "the earlier table cannot be used"


class Update(NamedTuple):
    earlier: EarlierTable
    stale: np.ndarray
    """The sources to rank again, in rising order."""


class _Side(NamedTuple):
    """The sources or the targets of one term, each as a row over the features of the new network."""

    rows: csr_array
    offsets: np.ndarray

    def at(self, chosen: np.ndarray) -> _Side:
        return _Side(self.rows[chosen], self.offsets[chosen])


class Updates:
    """Plans the updates of one run. They share the old network's products."""

    def __init__(self, previous: Previous) -> None:
        self.previous, self.chains = previous, chains_of(previous.network)
        self._old_numbers: dict[str, np.ndarray] = {}

    def of(self, plan: SimilarityPlan, name: str) -> Update | str:
        """The update of an analysis, or why it must be computed in full."""
        question, old = plan.question, self.previous.network
        if any(planned.term.simple for planned in plan.terms):
            return "its scores are not a product of factors"
        if old.schema != question.network.schema:
            return "the network's types have changed"
        try:
            rows = {one.name: one.rows for one in read_summary(self.previous.results, Summary).analyses}
            if name not in rows:
                return "the last run skipped it"
            before = SimilarityPlan(replace(question, network=old), self.chains, may_walk=False)
            return self._update(plan, before, name, rows[name])
        except (InputError, LimitError, OSError):
            return UNUSABLE
        finally:
            if is_burden(self.chains):
                self.chains = chains_of(old)

    def _update(self, plan: SimilarityPlan, before: SimilarityPlan, name: str, rows: int) -> Update | str:
        question = plan.question
        sources, targets = (self._numbers(plan, end) for end in (question.source_type, question.target_type))
        stale, changed, terms = sources < 0, targets < 0, []
        pairs = [(plan, before)]
        if plan.tie_break and before.tie_break:
            pairs.append((plan.tie_break, before.tie_break))
        for now, then in pairs:
            for planned, earlier in zip(now.terms, then.terms, strict=True):
                new, old = self._sides(now, planned, then, earlier)
                stale |= _differs(new[0], old[0], sources)
                changed |= _differs(new[1], old[1], targets)
                if stale.sum() > MOST_SOURCES * len(stale) or changed.sum() > MOST_TARGETS * len(changed):
                    return REACHES_MOST
                # The second path only orders the targets that reach the last place along the first.
                terms += [(*new, old[1])] if now is plan else []
        table = EarlierTable.read(self.previous.results / name, question, rows)
        gone = np.ones(self.previous.network.size(question.target_type), bool)
        gone[targets[~changed]] = False
        best = _best_scores(terms, np.flatnonzero(changed), np.flatnonzero(gone))
        # Ties chain, each within TIE of the last, and the table's scores are rounded.
        stale |= (best > 0) & (best >= table.floors * (1 - TIE * (question.top + 100)))
        if stale.sum() > MOST_SOURCES * len(stale):
            return REACHES_MOST
        return Update(table, np.flatnonzero(stale).astype(np.int32))

    def _numbers(self, plan: SimilarityPlan, vertex_type: str) -> np.ndarray:
        """Each vertex's number in the old network, or -1."""
        if vertex_type not in self._old_numbers:
            ids = (network.ids(vertex_type) for network in (plan.question.network, self.previous.network))
            self._old_numbers[vertex_type] = places_of(*ids)
        return self._old_numbers[vertex_type]

    def _sides(
        self, now: SimilarityPlan, planned: PlannedTerm, then: SimilarityPlan, earlier: PlannedTerm
    ) -> tuple[tuple[_Side, _Side], tuple[_Side, _Side]]:
        """The new sources and targets, and the old ones, with the chain cut at the same place."""
        split = len(planned.chain) - len(now.operands(planned)[1])
        new, old = now.quotient(planned), then.quotient(earlier, split)
        width, old_width = new.left.shape[1], old.left.shape[1]
        # Any pairing of old and new features is sound, since equal rows then have equal products. One by id
        # finds the most. Features without a partner share a last column, in which no new row has a value.
        features = np.minimum(np.arange(old_width, dtype=np.int32), width)
        if len(planned.chain) == len(planned.path):
            middle = planned.path.positions[split].vertex_type
            numbers = self._numbers(now, middle)
            if len(numbers) == width and self.previous.network.size(middle) == old_width:
                features[:] = width
                features[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)

        def sides(quotient: Quotient, numbering: np.ndarray | None) -> tuple[_Side, _Side]:
            def renumbered(rows: csr_array) -> csr_array:
                columns = rows.indices if numbering is None else numbering[rows.indices]
                return csr_array((rows.data, columns, rows.indptr), shape=(rows.shape[0], width + 1))

            return (
                _Side(renumbered(quotient.left), quotient.row_offsets),
                _Side(renumbered(quotient.right.T.tocsr()), quotient.column_offsets),
            )

        return sides(new, None), sides(old, features)


def _differs(new: _Side, old: _Side, old_numbers: np.ndarray) -> np.ndarray:
    differs, stayed = old_numbers < 0, np.flatnonzero(old_numbers >= 0)
    new, old = new.at(stayed), old.at(old_numbers[stayed])
    differs[stayed] = (np.diff((new.rows != old.rows).indptr) > 0) | (new.offsets != old.offsets)
    return differs


def _best_scores(
    terms: list[tuple[_Side, _Side, _Side]], changed: np.ndarray, gone: np.ndarray
) -> np.ndarray:
    """Each source's highest score with the changed targets as they are, and as they were."""
    best, quotients = np.zeros(len(terms[0][0].offsets)), []
    if not len(changed) + len(gone):
        return best
    for sources, new, old in terms:
        rows, offsets = zip(new.at(changed), old.at(gone), strict=True)
        quotients.append(
            Quotient(sources.rows, vstack(rows, "csr").T.tocsr(), sources.offsets, np.concatenate(offsets))
        )
    for block in Ranker(quotients, Selection(1, tolerance=0)).blocks(range(len(best)), machine.cores()):
        best[block.rows] = block.scores
    return best
