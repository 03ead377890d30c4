"""Fits the ranker on held-out facts, and scores answers with it.

Shares of the graph's own facts are hidden in turn, and then the `valid` facts are asked. Each question first
gives the trees its rows and only then moves the rules' weights, so no row has seen its own label.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from hinflow.analyses.learning.boosting import fit_trees
from hinflow.analyses.learning.trees import Trees
from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels.fire_rules import Trie
from hinflow.analyses.rules.kernels.weigh_evidence import Weights, new_weights
from hinflow.analyses.rules.ranker.answer_features import (
    IS_HIDDEN,
    PLACE,
    SHARE,
    Answers,
    Questions,
    shortlisted,
)
from hinflow.analyses.rules.ranker.chain_tries import (
    Chain,
    frequent_chains,
    measured_trie,
    reversed_chain,
    with_prefixes,
)
from hinflow.analyses.sparse.rows import offsets
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads

Result = TypeVar("Result")

_SHARES = 10
_MOST_TURNS = 4
_MOST_HIDDEN = 15_000
_MOST_VALID = 20_000
_ENOUGH_FACTS = 8_000
"""Hidden facts join `valid` in fitting the trees until there are this many."""
_FEWEST_RIGHT = 200
"""With fewer right answers to learn from, there are no trees."""
_ALL_UP_TO, _THEN_ONE_IN = 20, 8
"""Which wrong answers the trees are fitted to, by their place in the shortlist."""
_VALID_WEIGHT = 2


class _Examples(NamedTuple):
    features: np.ndarray
    labels: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class LearnedRanker:
    facts: FactIndex
    chains: list[list[Chain]]
    """By step, as are the next two."""
    tries: list[Trie]
    weights: list[Weights]
    trees: Trees | None

    def answers(
        self, asked: Questions, unlisted: np.ndarray, least: int = 0
    ) -> Iterator[tuple[Answers, np.ndarray]]:
        """Batches of answers with their scores, from 0 to 1."""
        for found in shortlisted(
            self.facts, self.tries[asked.step], self.weights[asked.step], asked, unlisted, least
        ):
            if self.trees is None:
                yield found, found.features[:, SHARE].astype(float)
            else:
                yield found, np.exp(-np.logaddexp(0, -self.trees.scores(found.features).astype(float)))


def fit_ranker(facts: FactIndex, valid: np.ndarray) -> LearnedRanker:
    """`valid` has distinct rows of subject, predicate and object that the graph lacks, or none."""
    own, chance = facts.rows(), np.random.default_rng(0)
    chains = _chains(facts, own)
    weights = [new_weights(len(some), facts.adjacency.steps) for some in chains]
    own, valid = chance.permutation(own), chance.permutation(valid)
    share = min(len(own) // _SHARES, _MOST_HIDDEN)
    wanted = min(-(-max(_ENOUGH_FACTS - len(valid), 0) // max(share, 1)), _MOST_TURNS)
    turns, rows = max(wanted, 1), []
    for turn in range(turns):
        hidden = slice(turn * share, (turn + 1) * share)
        rest = facts.with_rows(np.delete(own, hidden, axis=0))
        tries = _tries(rest, chains)
        known = facts.adjacency_for(np.concatenate([np.delete(own, hidden, axis=0), valid]))
        found = _learn(rest, tries, weights, own[hidden], known, is_hidden=True)
        rows += found if wanted else []
    if turns > 1:
        # On a larger graph the counts are of a sample anyway.
        tries = _tries(facts, chains)
    known = facts.adjacency_for(np.concatenate([own, valid[_MOST_VALID:]]))
    rows += _learn(facts, tries, weights, valid[:_MOST_VALID], known, is_hidden=False)
    return LearnedRanker(facts, chains, tries, weights, _trees(rows))


def for_each(what: str, work: Callable[[int], Result], items: Sequence[int]) -> list[Result]:
    with progress.task(what) as task:
        results = []
        for result in in_threads(work, items):
            results.append(result)
            task.advance(1 / len(items))
        return results


def _chains(facts: FactIndex, own: np.ndarray) -> list[list[Chain]]:
    pairs, starts = own[np.argsort(own[:, 1], kind="stable"), ::2], offsets(own[:, 1], facts.type_predicate)
    found = for_each(
        "Finding chains",
        lambda predicate: frequent_chains(facts, predicate, pairs[starts[predicate] : starts[predicate + 1]]),
        range(facts.type_predicate),
    )
    return [with_prefixes(way) for some in found for way in (some, [*map(reversed_chain, some)])]


def _tries(facts: FactIndex, chains: list[list[Chain]]) -> list[Trie]:
    return for_each(
        "Measuring chains", lambda step: measured_trie(facts, step, chains[step]), range(len(chains))
    )


def _learn(
    facts: FactIndex,
    tries: list[Trie],
    weights: list[Weights],
    held_out: np.ndarray,
    known: Adjacency,
    is_hidden: bool,
) -> list[_Examples]:
    right = facts.adjacency_for(held_out)

    def ask(step: int) -> list[_Examples]:
        asked = Questions(step, np.random.default_rng(step).permutation(right.sources(step)), known, right)
        return [
            _rows(found, is_hidden) for found in shortlisted(facts, tries[step], weights[step], asked, None)
        ]

    steps = np.flatnonzero(np.diff(right.step_start)).tolist()
    return [
        rows
        for some in for_each(f"Learning from {len(held_out):,} held-out facts", ask, steps)
        for rows in some
    ]


def _rows(found: Answers, is_hidden: bool) -> _Examples:
    is_right, place = found.lists.is_right, found.features[:, PLACE]
    is_sure = is_right | (place < _ALL_UP_TO)
    has_right = np.bincount(found.question, is_right)[found.question] > 0
    kept = has_right & (is_sure | ((place + found.question) % _THEN_ONE_IN == 0))
    found.features[:, IS_HIDDEN] = is_hidden
    weights = np.where(is_sure, 1, _THEN_ONE_IN) * (1 if is_hidden else _VALID_WEIGHT)
    return _Examples(found.features[kept], is_right[kept], weights[kept].astype(np.float32))


@progress.task("Fitting trees")
def _trees(rows: list[_Examples]) -> Trees | None:
    if sum(int(some.labels.sum()) for some in rows) < _FEWEST_RIGHT:
        return None
    features, labels, weights = map(np.concatenate, zip(*rows, strict=True))
    return fit_trees(
        features, labels, weights=weights, rounds=220, rate=0.07,
        feature_fraction=0.25, lambda_l2=40, min_data_in_leaf=50, bin_construct_sample_cnt=50_000,
    )  # fmt: skip
