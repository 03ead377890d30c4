"""Asks one step of a graph from many sources, and gives each shortlisted answer its row of features."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels import weigh_evidence
from hinflow.analyses.rules.kernels.fire_rules import FROM_CONSTANT, TO_CONSTANT, Trie, new_counts, new_fired
from hinflow.analyses.rules.kernels.weigh_evidence import (
    BEST,
    CONFIDENCES,
    RULES,
    STRENGTHS,
    WEIGHED,
    Shortlists,
    Weights,
)

PLACE, SHARE, IS_HIDDEN = 0, 2, -1
"""The features that others read or set."""
SHORTLIST = 100
_LONGEST_SHORTLIST = 1000
_ROWS_A_CALL = 20_000
_TINY = np.float32(1e-12)


class Questions(NamedTuple):
    step: int
    sources: np.ndarray
    known: Adjacency
    """Facts that are no answers: the graph's own, and any others."""
    right: Adjacency
    """Held-out facts, which label the answers."""


class Answers(NamedTuple):
    sources: np.ndarray
    """By question."""
    question: np.ndarray
    """By answer, as are the features."""
    lists: Shortlists
    features: np.ndarray


def shortlisted(
    facts: FactIndex,
    trie: Trie,
    weights: Weights,
    asked: Questions,
    unlisted: np.ndarray | None,
    least: int = 0,
) -> Iterator[Answers]:
    """Batches of questions, each with `least` answers or more if the rules give so many.

    Without `unlisted` (see the kernel), the weights learn from each question once it is answered.
    """
    graph, step, learns = facts.adjacency, asked.step, unlisted is None
    behind = np.zeros((0, 2), np.int64) if unlisted is None else unlisted
    counts, fired = new_counts(graph, facts.bodies, step), new_fired(graph, trie)
    scratch = weigh_evidence.new_scratch(graph.entities, weights)
    fan_out, popularity = facts.fan_outs(step), facts.fan_outs(step ^ 1).astype(np.float32)
    # A source with many answers has more to be found.
    lengths = np.clip(SHORTLIST + fan_out[asked.sources] // 2, None, _LONGEST_SHORTLIST).astype(np.int64)
    lengths = np.maximum(lengths, min(least, graph.entities))
    cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _ROWS_A_CALL)) + 1
    for sources, sizes in zip(
        np.split(asked.sources.astype(np.int32), cuts), np.split(lengths, cuts), strict=True
    ):
        lists = weigh_evidence.new_shortlists(len(sources), int(sizes.sum()))
        weigh_evidence.shortlist_answers(
            graph, facts.bodies, trie, step, popularity, asked.known, asked.right, sources, sizes, learns,
            weights, counts, fired, scratch, lists, behind,
        )  # fmt: skip
        lists = Shortlists(lists.start, *(column[: lists.start[-1]] for column in lists[1:]))
        question = np.repeat(np.arange(len(sources)), np.diff(lists.start))
        yield Answers(
            sources, question, lists, _features(facts, step, sources, question, lists, fan_out, popularity)
        )


def _features(
    facts: FactIndex, step: int, sources: np.ndarray, question: np.ndarray, lists: Shortlists,
    fan_out: np.ndarray, popularity: np.ndarray,
) -> np.ndarray:  # fmt: skip
    source, answer, first, figures = sources[question], lists.entity, lists.start[question], lists.figures
    starts, row_of = np.unique(first, return_inverse=True)
    rows, kinds = figures.shape[:2]

    def over_question(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        return combine.reduceat(values, starts)[row_of] + _TINY if rows else values

    size, degrees, squared = facts.sizes[step >> 1], facts.degrees, lists.sums * lists.sums
    compared = figures[:, :, [BEST, CONFIDENCES, STRENGTHS, WEIGHED]].reshape(rows, 4 * kinds)
    columns = [
        np.arange(rows) - first,
        lists.sums / lists.sums[first],
        squared / over_question(np.add, squared),
        figures[:, :, BEST].max(axis=1),
        over_question(np.maximum, figures[:, :, BEST].max(axis=1)),
        lists.links,
        source == answer,
        popularity[answer],
        popularity[answer] / (size + 1),
        popularity[answer] / (degrees[answer] + 1),
        fan_out[answer],
        degrees[answer],
        fan_out[source],
        degrees[source],
        figures[:, TO_CONSTANT, CONFIDENCES] / (degrees[source] + 1),
        figures[:, FROM_CONSTANT, CONFIDENCES] / (degrees[answer] + 1),
        figures[:, FROM_CONSTANT, RULES] / (degrees[answer] + 1),
        figures[:, TO_CONSTANT, RULES] / (degrees[source] + 1),
        size,
        size / max(facts.source_counts[step], 1),
        size / max(facts.source_counts[step ^ 1], 1),
    ]
    plain = np.empty((len(columns), rows), np.float32)
    for number, column in enumerate(columns):
        plain[number] = column
    own, relative = (
        figures[:, :, :WEIGHED].reshape(rows, WEIGHED * kinds),
        compared / over_question(np.maximum, compared),
    )
    return np.concatenate([plain.T, own, relative, np.zeros((rows, 1), np.float32)], axis=1)
