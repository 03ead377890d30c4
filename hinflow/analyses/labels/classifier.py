"""Labels from three kinds of evidence, whose weights are fitted on known labels that were held out.

The evidence for a class at a vertex is where its vector lies, how much of a walk from the class's known
vertices reaches it, and for each meta-path the known labels of the vertices that share its features.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, hstack, vstack
from scipy.special import log_softmax, softmax

from hinflow.analyses.labels.embedding import embed, refuse_dense, sample_of, shares_any
from hinflow.analyses.labels.known_labels import Labels
from hinflow.analyses.labels.path_features import PathFeatures, damped
from hinflow.analyses.sparse.product import reciprocal, scaled, with_values
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads

FOLDS = 5
_DIMENSIONS, _DEGREE_SPREAD, _FARTHEST = 64, 0.2, 100
_HUB = 100
"""A walk does not pass through a feature that more vertices have, since it would lose its way there."""
_STEPS, _FEWEST_STEPS, _WALK_WORK, _WALKED_AT_ONCE = 20, 4, 500_000_000, 16
_ENOUGH_HELD_OUT, _FOLDED_VERTICES = 1_000, 1_000_000
_BLOCK_CELLS = 4_000_000
_SELF_TRAINING_ROUNDS, _SHARPNESS = 5, 5
_CLEAR_WEIGHT, _MANY_LABELS = 2.8, 200
"""Evidence with this sum of weights, or far more labels a class than this, tells the classes' sizes."""
_DEFAULT_WEIGHTS, _PULL = (1.3, 1.0), 20.0
"""Of the vector and of the walk. With few labels, the fit stays near these."""


class Basis:
    """All that needs no label, and so serves every split."""

    def __init__(self, features: Sequence[PathFeatures], seed: int = 0) -> None:
        self.features, self.seed, self.placed = features, seed, shares_any(features)
        (vectors, self.weights), self.size = embed(features, _DIMENSIONS, seed), len(self.placed)
        self.sample = sample_of(np.arange(self.size), np.random.default_rng(seed))
        # The vectors leave out how well connected a vertex is, in which classes may differ too.
        degrees = [own.matrix @ own.matrix.sum(axis=0) for own in features] + [own.totals for own in features]
        logs = np.log1p(np.column_stack(degrees), dtype=np.float32)
        logs *= _DEGREE_SPREAD * np.tile(self.weights, 2) / (logs.std(axis=0) + 0.1)
        self.vectors = np.hstack([vectors, logs])
        self.vectors -= self.vectors[self.sample].mean(axis=0)
        del vectors
        narrow = (
            own.matrix[:, np.bincount(own.matrix.indices) <= _HUB] * weight**3
            for own, weight in zip(features, self.weights, strict=True)
        )
        factor = damped(hstack(list(narrow), format="csr"))
        degrees = factor @ factor.sum(axis=0)
        self._factor = scaled(factor, reciprocal(np.sqrt(degrees + 0.02 * degrees.mean())).astype(np.float32))

    def walk(self, starts: csr_array) -> np.ndarray:
        """The logarithm of the visits that each vertex gets from each column's walk."""
        work = max(self._factor.nnz * starts.shape[1], 1)
        steps, found = np.clip(_WALK_WORK // work, _FEWEST_STEPS, _STEPS), np.empty(starts.shape, np.float32)

        def visit(first: int) -> None:
            columns = slice(first, first + _WALKED_AT_ONCE)
            now = (self._factor @ (starts[:, columns].T.tocsr() @ self._factor).T).toarray(order="C")
            visits = now.copy()
            for _ in range(steps - 1):
                now = self._factor @ (self._factor.T @ now)
                visits += now
            visits *= self.size * reciprocal(visits.sum(axis=0, dtype=float))
            found[:, columns] = np.log(visits + 0.02)

        list(in_threads(visit, range(0, starts.shape[1], _WALKED_AT_ONCE)))
        return found

    def joined_to(self, rows: np.ndarray) -> np.ndarray:
        """Whether a chain of shared features leads from each vertex to one of `rows`."""
        joined = np.isin(np.arange(self.size), rows)
        for _ in range(_FARTHEST):
            before = joined.sum()
            for own in self.features:
                joined |= own.matrix @ (joined @ own.matrix) > 0
            if joined.sum() == before:
                break
        return joined


class _Evidence:
    """It is asked only about vertices whose labels it was not given."""

    def __init__(self, basis: Basis, known: Labels) -> None:
        self.basis, counts = basis, known.matrix.sum(axis=0)
        members = scaled(known.matrix, columns=reciprocal(counts).astype(np.float32))
        self.walked = basis.walk(members)
        self.slopes, self.offsets = self._discriminant(members.T @ basis.vectors, float(counts.mean()))
        self.votes = []
        for own in basis.features:
            votes = (members.T.tocsr() @ own.matrix.sign()).T.tocsr()
            self.votes.append(with_values(votes, np.log1p(votes.data * known.matrix.nnz)))

    def at(self, rows: np.ndarray) -> np.ndarray:
        """By vertex, class and kind of evidence."""
        kinds = [self.basis.vectors[rows] @ self.slopes + self.offsets, self.walked[rows]]
        for own, votes in zip(self.basis.features, self.votes, strict=True):
            had = own.matrix[rows]
            kinds.append((had @ votes).toarray() / (had.sum(axis=1)[:, None] + 1e-9))
        return np.stack([_centred(own) for own in kinds], axis=-1)

    def _discriminant(self, known_means: np.ndarray, each: float) -> tuple[np.ndarray, np.ndarray]:
        """Linear discriminant analysis, in which the unlabelled vertices move the classes' means.

        The fewer labels `each` class has, the less their means count, and the less the narrow dimensions do.
        """
        # More shrinkage than four labels get would flatten the vectors of a tiny network.
        known_share, shrinkage = 0.1 + 0.4 * each / (each + 60), 0.01 + 0.2 / max(each, 4)
        vectors, walked = self.basis.vectors[self.basis.sample], _centred(self.walked[self.basis.sample])
        shrunk = vectors.T @ vectors / len(vectors) + shrinkage * np.eye(vectors.shape[1])
        known_means, even = known_means - known_means.mean(axis=0), 1 / len(known_means)
        means, shares = known_means, np.full(len(known_means), even)
        for _ in range(_SELF_TRAINING_ROUNDS + 1):
            slopes = np.linalg.solve(shrunk, means.T).astype(np.float32)
            offsets = -0.5 * (means.T * slopes).sum(axis=0).astype(np.float32)
            scores = _centred(vectors @ slopes + offsets)
            spread = scores.std() + 1e-6
            scores = scores / spread + walked
            guesses = softmax(
                _SHARPNESS * scores / (scores.std() + 1e-6) + np.log(shares, dtype=np.float32), axis=1
            )
            shares = known_share * even + (1 - known_share) * guesses.mean(axis=0)
            guessed = guesses.T @ vectors / len(vectors)
            means = (known_share * even * known_means + (1 - known_share) * guessed) / shares[:, None]
        return slopes / spread, offsets / spread


class Classifier:
    def __init__(self, basis: Basis, known: Labels) -> None:
        self.basis, self.known, classes = basis, known, len(known.classes)
        advice = "Give fewer different labels."
        refuse_dense(basis.size, 2 * classes, f"{classes:,} labels for {basis.size:,} vertices", advice)
        self._block = max(_BLOCK_CELLS // (classes * (2 + len(basis.features))), 1)
        counts, self.joined = known.matrix.sum(axis=0), basis.joined_to(known.rows)
        with progress.task("Weighing the meta-paths"):
            rows, evidence = self._held_out_evidence()
            truth = known.matrix[rows].toarray()
            self.weights = _fitted_weights(evidence, truth)
            self._evidence = _Evidence(basis, known)
        # A few labels for each class say nothing of the classes' sizes, so those are estimated by EM.
        # On weak evidence it would let one class swallow the others, so there the sizes count for less.
        each = float(counts.mean())
        self._trust = min(max(float(self.weights.sum()) / _CLEAR_WEIGHT, each / (each + _MANY_LABELS)), 1)
        unlabelled = basis.sample[~np.isin(basis.sample, known.rows)][: 5 * self._block]
        scores = np.concatenate([self._evidence.at(own) @ self.weights for own in self._blocks(unlabelled)])
        shares, stands_for = counts / counts.sum(), (basis.size - len(known.rows)) / max(len(scores), 1)
        for _ in range(3):
            guessed = softmax(scores / self._trust + np.log(shares + 1e-30), axis=1).sum(axis=0)
            shares = (guessed * stands_for + counts) / (len(scores) * stands_for + counts.sum())
        self._priors = np.log(shares + 1e-30).astype(np.float32)
        self.least = _best_ratio(self._shares(evidence), truth) if known.are_several else None

    def path_weights(self) -> dict[str, tuple[float, float]]:
        """How much each path counts in the vectors, and as a vote."""
        weights = np.column_stack([self.basis.weights, self.weights[2:]]).astype(float).round(2).tolist()
        return {
            own.path: (first, second)
            for own, (first, second) in zip(self.basis.features, weights, strict=True)
        }

    def chosen(self, rows: np.ndarray) -> csr_array:
        """For each of these unlabelled vertices, the probability of each class that it is given."""
        return vstack(list(in_threads(self._choice, self._blocks(rows))), format="csr")

    def held_out(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of labelled vertices, with the probabilities that they get while their labels are hidden."""
        for rows, evidence in self._folds():
            yield from ((own, self._shares(evidence.at(own))) for own in self._blocks(rows))

    def _choice(self, rows: np.ndarray) -> csr_array:
        shares = self._shares(self._evidence.at(rows))
        # Only its degrees speak for a vertex that no label can reach, so the classes' sizes count more.
        apart = ~self.joined[rows]
        shares[apart] = 0.7 * shares[apart] + 0.3 * softmax(self._priors)
        return csr_array(shares * picked(shares, self.least))

    def _shares(self, evidence: np.ndarray) -> np.ndarray:
        return softmax(evidence @ self.weights + self._trust * self._priors, axis=1)

    def _blocks(self, rows: np.ndarray) -> list[np.ndarray]:
        return np.array_split(rows, len(rows) // self._block + 1)

    def _folds(self) -> Iterator[tuple[np.ndarray, _Evidence]]:
        for train, test in folds(self.known, self.basis.seed):
            rest = self.known.only(train)
            # The last vertex of a class cannot be told from the others.
            lost = self.known.matrix[test] @ (rest.matrix.sum(axis=0) == 0)
            yield test[lost == 0], _Evidence(self.basis, rest)

    def _held_out_evidence(self) -> tuple[np.ndarray, np.ndarray]:
        rows, found, random = list[np.ndarray](), [], np.random.default_rng(self.basis.seed)
        most = min(2 * _ENOUGH_HELD_OUT, self._block)
        for test, evidence in self._folds():
            rows.append(random.permutation(test)[:most])
            found.append(evidence.at(rows[-1]))
            if 2 * sum(map(len, rows)) >= most or len(rows) * self.basis.size >= _FOLDED_VERTICES:
                break
        return np.concatenate(rows), np.concatenate(found)


def folds(known: Labels, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The labelled vertices to learn from and to test on. Each class is dealt evenly among the folds."""
    rows = np.random.default_rng(seed).permutation(known.rows)
    rows = rows[np.argsort(known.matrix.indices[known.matrix.indptr[rows]], kind="stable")]
    for fold in range(min(FOLDS, len(rows))):
        yield np.setdiff1d(rows, rows[fold::FOLDS]), rows[fold::FOLDS]


def picked(shares: np.ndarray, least: float | None) -> np.ndarray:
    """Each row's best class, and with `least` any other that has this fraction of the best's share."""
    if least is None:
        return np.arange(shares.shape[1]) == shares.argmax(axis=1)[:, None]
    return shares >= least * shares.max(axis=1, keepdims=True)


def _best_ratio(shares: np.ndarray, truth: np.ndarray) -> float:
    def micro_f1(least: float) -> float:
        given = picked(shares, least)
        return (given * truth).sum() / max(given.sum() + truth.sum(), 1)

    return max((0.5, 1, 0.8, 0.65, 0.4, 0.3, 0.2, 0.1, 0.05), key=micro_f1)


def _fitted_weights(evidence: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """First one factor for the default mix, which makes its probabilities honest, and then each weight."""
    default = np.pad(_DEFAULT_WEIGHTS, (0, evidence.shape[2] - 2))
    # Every class counts alike, since their sizes are added afterwards.
    targets = truth * reciprocal(truth.sum(axis=1))[:, None]
    targets *= reciprocal(targets.sum(axis=0)) * len(truth) / max(truth.any(axis=0).sum(), 1)
    fit = partial(_softmax_regression, targets)
    factor = fit((evidence @ default)[..., None], np.ones(1), _PULL / 10)
    return fit(evidence.astype(float), factor * default, _PULL).astype(np.float32)


def _softmax_regression(
    targets: np.ndarray, inputs: np.ndarray, start: np.ndarray, pull: float
) -> np.ndarray:
    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        logs, away = log_softmax(inputs @ weights, axis=1), weights - start
        errors = np.exp(logs) * targets.sum(axis=1, keepdims=True) - targets
        return pull * away @ away / 2 - (targets * logs).sum(), pull * away + np.tensordot(errors, inputs, 2)

    return minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(start)).x


def _centred(scores: np.ndarray) -> np.ndarray:
    return scores - scores.mean(axis=1, keepdims=True)
