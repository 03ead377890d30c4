"""The learned ranker at work: the ranks of held-out facts, and the best answers with their rules."""

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels.fire_rules import FROM_CONSTANT, LONG_CHAIN
from hinflow.analyses.rules.kernels.sample_paths import LONGEST
from hinflow.analyses.rules.kernels.weigh_evidence import HEAVIEST
from hinflow.analyses.rules.notation.horn_rule import X
from hinflow.analyses.rules.notation.rule_arrays import blank_rules, chain_rules, constant_rules
from hinflow.analyses.rules.prediction.answer_table import Found, best_of_each, joined
from hinflow.analyses.rules.ranker.answer_features import Answers, Questions
from hinflow.analyses.rules.ranker.learned_ranker import LearnedRanker, for_each

_REASONS = 3


def learned_ranks(
    ranker: LearnedRanker, known: Adjacency, test: Adjacency, unknown: np.ndarray
) -> np.ndarray:
    """The filtered rank of each link of `test`, in the order of its pool.

    `unknown` has, for each link, how many entities are no true answer to its question. Answers rank by the
    trees' score, those off the shortlist by their sums, and last come those that no rule predicts.
    """
    sources, steps, ends = test.links()
    keys = (sources.astype(np.int64) * test.steps + steps) * test.entities + ends
    unlisted, listed, above = np.zeros((len(ends), 2), np.int64), np.zeros(len(ends)), np.zeros(len(ends))
    is_asked = (sources < ranker.facts.unknown_entity) & (steps < ranker.facts.type_step)
    unlisted[~is_asked, 1] = -1

    def rank(step: int) -> None:
        own = test.sources(step)
        asked = Questions(step, own[own < ranker.facts.unknown_entity], known, test)
        for found, scores in ranker.answers(asked, unlisted):
            lists = found.lists
            for source, first, stop in zip(
                found.sources.tolist(), lists.start, lists.start[1:], strict=False
            ):
                is_right, key = lists.is_right[first:stop], (source * test.steps + step) * test.entities
                wrong, right = np.sort(scores[first:stop][~is_right]), scores[first:stop][is_right]
                low, high = keys.searchsorted([key, key + test.entities])
                above[low:high] = len(wrong)
                lower = (wrong.searchsorted(right) + wrong.searchsorted(right, "right")) / 2
                answers = lists.entity[first:stop][is_right].astype(np.int64)
                listed[keys.searchsorted(key + answers)] = 1 + len(wrong) - lower

    for_each(f"Ranking {len(ends):,} answers", rank, np.unique(steps[is_asked]).tolist())
    above += unlisted[:, 0]
    tied = np.where(unlisted[:, 1] < 0, unknown - above, unlisted[:, 1])
    return np.where(listed > 0, listed, 1 + above + tied / 2)


def learned_answers(ranker: LearnedRanker, known: Adjacency, questions: np.ndarray, top: int) -> Found:
    """For distinct rows of source and step, the best answers that are not `known`. A `top` of 0 keeps all."""
    facts = ranker.facts
    nothing, unlisted = facts.adjacency_for(np.zeros((0, 3), np.int32)), np.zeros((0, 2), np.int64)

    def answer(step: int) -> list[Found]:
        numbers, parts = np.flatnonzero(questions[:, 1] == step), []
        asked = Questions(step, questions[numbers, 0], known, nothing)
        for found, scores in ranker.answers(asked, unlisted, top or facts.adjacency.entities):
            entity = found.lists.entity
            rows = best_of_each(facts, step, found.question, entity, [scores], top)
            parts.append(
                Found(
                    numbers[found.question[rows]],
                    entity[rows],
                    scores[rows],
                    _reasons(ranker, step, found, rows),
                )
            )
            numbers = numbers[len(found.sources) :]
        return parts

    steps = np.unique(questions[questions[:, 1] < facts.type_step, 1]).tolist()
    parts = for_each(f"Answering {len(questions):,} questions", answer, steps)
    return joined([part for some in parts for part in some], _REASONS, 1 + LONGEST)


def _reasons(ranker: LearnedRanker, step: int, found: Answers, rows: np.ndarray) -> np.ndarray:
    """For each row, the rule that adds most to its sum, and then the best of other kinds."""
    kinds = np.argsort(-found.lists.figures[rows, :, HEAVIEST], axis=1, kind="stable")[:, :_REASONS]
    body = np.take_along_axis(found.lists.reasons[rows], kinds, axis=1).ravel()
    source, answer = (
        np.repeat(ends, _REASONS) for ends in (found.sources[found.question[rows]], found.lists.entity[rows])
    )
    kind, bodies, rules = kinds.ravel(), ranker.facts.bodies, blank_rules(len(body), 1 + LONGEST)
    is_chain = (body >= 0) & (kind <= LONG_CHAIN)
    for number in np.unique(body[is_chain]).tolist():
        chain = ranker.chains[step][number]
        rules[is_chain & (body == number), : 1 + len(chain)] = chain_rules(
            np.array([step]), np.array([chain])
        )
    at = np.flatnonzero((body >= 0) & ~is_chain)
    is_from, is_loop = kind[at] >= FROM_CONSTANT, source[at] == answer[at]
    heads = np.where(is_loop, step & ~1, step ^ is_from)
    constants = np.where(is_from, source[at], answer[at])
    rules[at, :2] = constant_rules(heads, constants, bodies.step[body[at]], bodies.constant[body[at]])
    rules[at[is_loop], 0, 2] = X
    return rules.reshape(len(rows), _REASONS, 1 + LONGEST, 3)
