"""Tests labels on those that were hidden, beside a vote of neighbours."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from hinflow.analyses.labels.classifier import Basis, Classifier, folds, picked
from hinflow.analyses.labels.known_labels import Labels, Split
from hinflow.analyses.labels.summary import Figures
from hinflow.analyses.sparse.product import reciprocal
from hinflow.errors import InputError

METHOD, BASELINE = "hinflow", "vote of neighbours"
_RESAMPLES, _BLOCK = 200, 20_000


def cross_validated(basis: Basis, labels: Labels, most_folds: int | None = None) -> list[Figures]:
    parts = [Split("", *pair) for pair in folds(labels, basis.seed)][:most_folds]
    return list(_tested(f"{len(parts)} folds" if len(parts) > 1 else "1 fold", basis, labels, parts))


def on_splits(basis: Basis, labels: Labels, splits: Sequence[Split]) -> list[Figures]:
    found, labelled = list[Figures](), labels.rows
    for name, train, test, _ in splits:
        split = Split(name, np.intersect1d(train, labelled), np.intersect1d(test, labelled))
        if not (len(split.train) and len(split.test)):
            raise InputError(f"the split {name!r} needs labelled vertices in both train and test.")
        if np.isin(split.test, split.train).any():
            raise InputError(f"the split {name!r} has vertices that are in both train and test.")
        found += _tested(name, basis, labels, [split])
    return found


def _tested(name: str, basis: Basis, labels: Labels, splits: Iterable[Split]) -> Iterator[Figures]:
    truth, given = [], {METHOD: list[csr_array](), BASELINE: []}
    for split in splits:
        classifier = Classifier(basis, labels.only(split.train))
        truth.append(labels.matrix[split.test])
        given[METHOD].append(classifier.chosen(split.test).sign())
        given[BASELINE] += _vote(classifier, split.test)
    for method, own in given.items():
        whole = vstack(truth, format="csr")
        yield Figures(name, method, whole.shape[0], *f1_scores(whole, vstack(own, format="csr"), basis.seed))


def _vote(classifier: Classifier, rows: np.ndarray) -> Iterator[csr_array]:
    """Each path of links has one vote, shared among the known vertices at the ends of its round trips."""
    known = classifier.known.matrix
    tallies = [(own.matrix, own.matrix.T @ known) for own in classifier.basis.features if own.is_link]
    for block in np.array_split(rows, len(rows) // _BLOCK + 1):
        votes = np.tile(1e-6 * known.mean(axis=0), (len(block), 1))
        for matrix, tally in tallies:
            counts = (matrix[block] @ tally).toarray()
            votes += counts * reciprocal(counts.sum(axis=1))[:, None]
        yield csr_array(picked(votes, None if classifier.least is None else 0.5), dtype=np.float32)


def f1_scores(truth: csr_array, given: csr_array, seed: int = 0) -> list[float]:
    """Macro-F1 over the classes that occur in either, and micro-F1, each followed by its interval."""
    hits, claims, size = 2 * truth.multiply(given), truth + given, truth.shape[0]

    def scores(weights: np.ndarray) -> tuple[float, float]:
        right, total = weights @ hits, weights @ claims
        return (right[total > 0] / total[total > 0]).mean(), right.sum() / total.sum()

    random = np.random.default_rng(seed)
    # The Bayesian bootstrap, since a resample that lost a rare class would have another mean.
    resampled = [scores(random.exponential(size=size)) for _ in range(_RESAMPLES)]
    figures = np.vstack([scores(np.ones(size)), np.quantile(resampled, [0.025, 0.975], axis=0)])
    return list(figures.T.ravel().astype(float).round(4).tolist())
