"""A question as chains of matrices, and the ways to compute it in one process."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.factors import Factor, Picker, StepMatrix
from hinflow.analyses.similarity.measure import Term
from hinflow.analyses.similarity.question import UNCOUNTED, SimilarityQuestion
from hinflow.analyses.sparse.chain import Chain, Chains, transposed
from hinflow.analyses.sparse.simple_paths.typed_chain import TypedChain, without_loops
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.analyses.sparse.topk.selection import Ranked
from hinflow.analyses.sparse.topk.whole_rows import candidates, rank_candidates
from hinflow.base.runtime import machine, progress
from hinflow.base.text.tex import plain_text
from hinflow.errors import legible
from hinflow.graph.network import Network

if TYPE_CHECKING:
    from hinflow.analyses.similarity.row_ranker import RowRanker
    from hinflow.analyses.sparse.simple_paths.row_sums import RowSums
    from hinflow.analyses.sparse.topk.ranker import Ranker

MOST_WALKED = 16
"""Up to this many sources are walked one step at a time, which is done before the compiler could load."""
_NAMED = 3


class PlannedTerm(NamedTuple):
    path: MetaPath
    term: Term
    from_source: Chain
    from_target: Chain

    @property
    def chain(self) -> Chain:
        return self.from_source + transposed(self.from_target)


class Walk(NamedTuple):
    """Where a few sources get to along one term's chain."""

    dots: csr_array
    reached: np.ndarray
    normed: tuple[Chain, ...]
    """If the term needs norms, the chains of the sources and of the targets reached."""


def chains_of(network: Network, reorder: bool = True) -> Chains:
    return Chains(lambda leaf: leaf.matrix(network), reorder)


def _ranker(quotients: list[Quotient], question: SimilarityQuestion) -> Ranker:
    from hinflow.analyses.sparse.topk.ranker import Ranker

    return Ranker(quotients, question.selection)


def _ranking(blocks: Callable[..., Iterator[Ranked]], sources: int) -> Iterator[Ranked]:
    with progress.task(f"Ranking the targets of {sources:,} sources") as ranking:
        yield from blocks(range(sources), machine.cores(), advance=ranking.advance)


class SimilarityPlan:
    """Plans that are given the same `chains` share their sub-products."""

    def __init__(
        self, question: SimilarityQuestion, chains: Chains | None = None, may_walk: bool = True
    ) -> None:
        self.question, self.chains = question, chains or chains_of(question.network)
        self.walks = may_walk and len(question.sources) <= MOST_WALKED
        self.terms = [
            PlannedTerm(
                path,
                replace(term, weight=term.weight * weight),
                self._chain(term.from_source),
                self._chain(term.from_target),
            )
            for path, weight in question.paths.items()
            for term in question.measure.terms(path)
        ]
        self.tie_break: SimilarityPlan | None = None
        if question.tie_break:
            second = replace(question, paths={question.tie_break: 1.0}, tie_break=None)
            self.tie_break = SimilarityPlan(second, self.chains, may_walk)
        self.cut_lists = TruncatedTies(question)
        self._row_sums: dict[MetaPath, RowSums] = {}

    @property
    def factored(self) -> list[PlannedTerm]:
        """The terms that are products of matrices, those that break ties among them."""
        own = [planned for planned in self.terms if not planned.term.simple]
        return own + (self.tie_break.factored if self.tie_break else [])

    @property
    def needs_whole_rows(self) -> bool:
        """Whether the kernels that skip low scores cannot serve."""
        simple = any(planned.term.simple for planned in self.terms)
        return simple or self.tie_break is not None or self.question.count_ties

    def ranked(self) -> Iterator[Ranked]:
        """The answer, a block of sources at a time."""
        question, cut = self.question, self.cut_lists
        if not len(question.sources) or not question.network.size(question.target_type):
            return iter([])
        blocks: Iterator[Ranked]
        with progress.task("Multiplying along the path"):
            if self.walks:
                second = self.tie_break.walked(question.sources) if self.tie_break else None
                ranked, cut.left_out[:] = self._ranked_rows(
                    self.walked(question.sources), second, slice(None)
                )
                blocks = iter([ranked])
            elif self.needs_whole_rows:
                blocks = _ranking(
                    partial(self.row_ranker().blocks, left_out=cut.left_out), len(question.sources)
                )
            else:
                quotients = [self.quotient(planned) for planned in self.terms]
                blocks = _ranking(_ranker(quotients, question).blocks, len(question.sources))

        def count(row: int) -> int:
            scores = reduce(add, (quotient.rows(slice(row, row + 1)).matrix() for quotient in quotients))
            return int(self._ranked_rows(scores, None, slice(row, row + 1))[1][0])

        return (cut.note(question.finished(block, cut.left_out), count, self.walks) for block in blocks)

    def _ranked_rows(
        self, first: csr_array, second: csr_array | None, run: slice
    ) -> tuple[Ranked, np.ndarray]:
        selection = self.question.selection._replace(top=self.question.top)
        return rank_candidates(candidates(first, second, self.question.barred[run], selection), selection)

    def walked(self, sources: np.ndarray) -> csr_array:
        """All the scores of a few sources."""
        return reduce(add, (self.rows(planned, sources) for planned in self.terms))

    def rows(self, planned: PlannedTerm, sources: np.ndarray) -> csr_array:
        if planned.term.simple:
            return self.row_sums(planned).rows(sources) * planned.term.weight
        return self.scored(planned, self.walk(planned, sources))

    def row_ranker(self, only: np.ndarray | None = None) -> RowRanker:
        """As `ranker`, from whole rows."""
        from hinflow.analyses.similarity.row_ranker import RowRanker, RowScores

        question = (
            self.question if only is None else replace(self.question, picked=self.question.sources[only])
        )

        def scores(plan: SimilarityPlan) -> RowScores:
            simple = [(plan.row_sums(p), p.term.weight) for p in plan.terms if p.term.simple]
            return RowScores(plan._quotients(only), simple, question.sources)

        return RowRanker(question, scores(self), scores(self.tie_break) if self.tie_break else None)

    def row_sums(self, planned: PlannedTerm) -> RowSums:
        from hinflow.analyses.sparse.simple_paths.row_sums import RowSums

        if planned.path not in self._row_sums:
            sums = RowSums(self.typed_chain(planned).without_dead_ends())
            sums.refuse_too_many(self.question.sources)
            self._row_sums[planned.path] = sums
        return self._row_sums[planned.path]

    def typed_chain(self, planned: PlannedTerm) -> TypedChain:
        types = tuple(position.vertex_type for position in planned.path.positions)

        def matrices(sign: int) -> Iterator[csr_array]:
            for at, factor in enumerate(planned.chain):
                matrix = self.chains.product((sign * factor,))
                matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
                yield without_loops(matrix) if types[at] == types[at + 1] else matrix

        return TypedChain(types, tuple(matrices(1)), tuple(matrices(-1)))

    def walk(self, planned: PlannedTerm, sources: np.ndarray) -> Walk:
        picker = self.picker(self.question.source_type, sources)
        dots = self.chains.walk(self.chains.product(picker), planned.chain)
        reached = np.flatnonzero(np.bincount(dots.indices))
        if not planned.term.needs_norms:
            return Walk(dots, reached, ())
        targets = self.picker(self.question.target_type, reached)
        return Walk(dots, reached, (picker + planned.from_source, targets + planned.from_target))

    def scored(self, planned: PlannedTerm, walk: Walk) -> csr_array:
        norms = tuple(map(self.chains.squared_norms, walk.normed))
        if norms:
            norms = norms[0], np.bincount(walk.reached, norms[1], minlength=walk.dots.shape[1])
        return planned.term.quotient(eye_array(walk.dots.shape[0], format="csr"), walk.dots, norms).matrix()

    def ranker(self, only: np.ndarray | None = None) -> Ranker:
        """It has a row for each source, or `only` for those at these positions."""
        return _ranker(self._quotients(only), self.question)

    def _quotients(self, only: np.ndarray | None) -> list[Quotient]:
        quotients = (self.quotient(planned) for planned in self.terms if not planned.term.simple)
        return [quotient if only is None else quotient.rows(only) for quotient in quotients]

    def quotient(self, planned: PlannedTerm, split: int | None = None) -> Quotient:
        left, right = map(self.chains.product, self.operands(planned, split))
        normed = self.normed(planned)
        norms = {chain: self.chains.squared_norms(chain) for chain in dict.fromkeys(normed)}
        return planned.term.quotient(left, right, tuple(norms[chain] for chain in normed))

    def operands(self, planned: PlannedTerm, split: int | None = None) -> tuple[Chain, Chain]:
        """The two factors that the kernel multiplies: the cheapest, or those before and after `split`."""
        chain = self._picked() + planned.chain
        if len(chain) == 1:
            return self.picker(self.question.source_type, self.question.sources), chain
        return self.chains.operands(chain) if split is None else (chain[:split], chain[split:])

    def normed(self, planned: PlannedTerm) -> tuple[Chain, ...]:
        """The chains whose row norms a term needs: the sources', then the targets'."""
        return (self._picked() + planned.from_source, planned.from_target) if planned.term.needs_norms else ()

    def picker(self, vertex_type: str, indexes: np.ndarray) -> Chain:
        return self.chains.chain([Picker.of(vertex_type, indexes)])

    def _picked(self) -> Chain:
        picked = self.question.picked
        return () if picked is None else self.picker(self.question.source_type, picked)

    def _chain(self, factors: tuple[Factor, ...]) -> Chain:
        schema, weighted = self.question.network.schema, self.question.weighted
        numbers = self.chains.chain(
            StepMatrix(f.step, f.form, weighted and schema.link_type(f.step.steps[0].link).weighted)
            for f in factors
        )
        return tuple(-number if f.transposed else number for number, f in zip(numbers, factors, strict=True))


class TruncatedTies:
    """The lists that end inside a tie, where only the ids decide who is listed."""

    def __init__(self, question: SimilarityQuestion) -> None:
        self.question = question
        self.left_out = np.zeros(len(question.sources), np.int64)
        """By source, the targets that tie with the last one listed and are not listed; or `UNCOUNTED`."""
        self._examples: dict[int, float] = {}

    def note(self, block: Ranked, count: Callable[[int], int], few: bool) -> Ranked:
        """Keep the first cut lists as examples, or all of `few`. `count` finds one source's `left_out`."""
        if few or len(self._examples) < _NAMED:
            last = np.flatnonzero((block.ranks() == self.question.top) & (self.left_out[block.rows] != 0))
            for at in last[: None if few else _NAMED - len(self._examples)]:
                row = int(block.rows[at])
                self._examples[row] = float(block.scores[at])
                if self.left_out[row] == UNCOUNTED:
                    self.left_out[row] = count(row)
        return block

    def sentences(self) -> list[str]:
        question, cut = self.question, int(np.count_nonzero(self.left_out))
        if not cut:
            return []
        names = question.network.names(question.source_type)
        lines = [
            f"The list of {legible(plain_text(names[question.sources[row]].as_py()), 60)} "
            f"is cut inside a tie: {self.left_out[row]:,} more "
            f"{'target scores' if self.left_out[row] == 1 else 'targets score'} "
            f"{score:.6g}, as its last one does."
            for row, score in self._examples.items()
        ]
        if cut > len(lines):
            lines.append(f"In all, {cut:,} lists are cut so. --count-ties gives each one's number.")
        if question.tie_break:
            return [*lines, "These tie along the second path too, and go by id."]
        return [*lines, "Ties go by id. --break-ties PATH orders them along a second path."]
