"""Measures of rankings whose answers are right or wrong."""

import msgspec
import numpy as np

_Z_95 = 1.959964


class MeanInterval(msgspec.Struct, frozen=True):
    """A mean over queries, with its 95% confidence interval."""

    mean: float
    low: float
    high: float


def ndcg(hits: np.ndarray, answers: np.ndarray) -> np.ndarray:
    """`hits[q, r]` says whether query q has a right answer at place r; it has `answers[q]` in all."""
    discounts = 1 / np.log2(np.arange(hits.shape[1]) + 2)
    return (hits * discounts).sum(axis=1) / np.cumsum(discounts)[np.minimum(answers, len(discounts)) - 1]


def recall(hits: np.ndarray, answers: np.ndarray) -> np.ndarray:
    return hits.sum(axis=1) / answers


def mean_with_interval(values: np.ndarray, lowest: float = 0.0) -> MeanInterval:
    """By the normal approximation, for values from `lowest` to 1."""
    mean = float(values.mean())
    half = _Z_95 * float(values.std(ddof=1)) / len(values) ** 0.5 if len(values) > 1 else 1 - lowest
    return MeanInterval(round(mean, 5), round(max(mean - half, lowest), 5), round(min(mean + half, 1.0), 5))


def auroc(scores: np.ndarray, labels: np.ndarray) -> float:
    """The chance that a row labelled True scores above one labelled False. A tie counts half."""
    others = np.sort(scores[~labels])
    below = np.searchsorted(others, scores[labels], "left") + np.searchsorted(others, scores[labels], "right")
    return float(below.mean() / 2 / len(others))
