"""Labels, doubtful labels and vectors as tables, with the reason for each label."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array, csr_array

from hinflow.analyses.labels.classifier import Classifier
from hinflow.analyses.labels.known_labels import Labels
from hinflow.analyses.labels.path_features import PathFeatures
from hinflow.analyses.sparse.rows import best_of, row_numbers
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import declared_tables

BATCH_ROWS = 20_000
_REASONS = 2
_SUSPECT_ODDS = 3


class Labelling(NamedTuple):
    """All from which any of the rows can be written, also by a task of Spark."""

    ids: pa.Array
    names: pa.Array
    known: Labels
    given: coo_array
    """The probability of each label that is given, by vertex and then by falling probability."""
    joined: np.ndarray
    tallies: list["_Tally"]

    def table(self, rows: slice) -> pa.Table:
        vertices, classes = self.given.row[rows], self.given.col[rows]
        columns = [
            self.ids.take(vertices),
            self.names.take(vertices),
            pa.array(self.known.classes).take(classes),
        ]
        scores = self.given.data[rows].astype(float).round(4)
        return pa.table(
            [*columns, scores, self.reasons(vertices, classes)], declared_tables()["labels"].arrow_schema
        )

    def reasons(self, vertices: np.ndarray, classes: np.ndarray, is_counted: bool = True) -> list[str]:
        """`is_counted` says whether these very labels are among the tallies, and so must be taken off."""
        found = [tally.best(vertices, classes, is_counted) for tally in self.tallies]
        strengths = np.column_stack([strength for strength, _ in found])
        parts, best = [list[str]() for _ in vertices], strengths.max(axis=1)
        for paths in np.argsort(-strengths, axis=1, kind="stable").T[:_REASONS]:
            for path, (tally, (strength, facts)) in enumerate(zip(self.tallies, found, strict=True)):
                rows = np.flatnonzero((paths == path) & (strength > best / 3))
                names = tally.features.names.take(facts[0, rows]).to_pylist()
                for row, *own in zip(rows.tolist(), names, *facts[1:, rows].tolist(), strict=True):
                    parts[row].append(_clause(tally.features.path, *own))
        return [
            ("; ".join(own) or "no neighbour suggests it, but its vector or longer paths do")
            if is_joined
            else "no path joins it to a known label: a guess from how many links it has"
            for own, is_joined in zip(parts, self.joined[vertices].tolist(), strict=True)
        ]


class _Tally(NamedTuple):
    """For each feature of one path, how many of the vertices that have it have each label."""

    features: PathFeatures
    holders: np.ndarray
    labelled: csr_array
    known: csr_array
    shares: np.ndarray
    """Of each class among all vertices."""

    def best(
        self, vertices: np.ndarray, classes: np.ndarray, is_counted: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """How strongly each vertex's most telling feature speaks for its class, and the facts of it."""
        had, strongest = self.features.matrix[vertices], np.zeros(len(vertices))
        facts = np.zeros((4, len(vertices)), int)
        if not had.nnz:
            return strongest, facts
        rows = row_numbers(had.indptr)
        cells = had.indices, classes[rows]
        others, agreeing, known = (
            self.holders[had.indices] - 1,
            self.labelled[cells] - is_counted,
            self.known[cells],
        )
        # A known label counts for more than a given one, and a few holders say less than many.
        lift = (agreeing - others * self.shares[cells[1]] + 2 * known) / (others + 2 * known + 3)
        tie = np.sqrt(had.data / had.max(axis=1).toarray()[rows])
        strength = lift * tie * (1 if self.features.is_link else 0.8)
        best = best_of(rows, strength)
        best = best[strength[best] >= 0]
        strongest[rows[best]] = strength[best]
        facts[:, rows[best]] = [own[best] for own in (had.indices, others, agreeing, known)]
        return strongest, facts


def _clause(path: str, feature: str, others: int, agreeing: int, known: int) -> str:
    if others == 1:
        return (
            f"shares {feature} ({path}) with 1 other, {'known to have' if known else 'also given'} this label"
        )
    counts = [f"{known:,} known to have"] if known else []
    if agreeing > known:
        counts.append(f"{agreeing - known:,} given")
    return f"shares {feature} ({path}) with {others:,} others, {' and '.join(counts)} this label"


def label_all(network: Network, kind: str, classifier: Classifier) -> Labelling:
    """Gives a label to each vertex that has none."""
    known = classifier.known
    rows = np.setdiff1d(np.arange(classifier.basis.size), known.rows)
    chosen = classifier.chosen(rows).tocoo()
    order = np.lexsort((-chosen.data, chosen.row))
    given = coo_array((chosen.data[order], (rows[chosen.row[order]], chosen.col[order])), known.matrix.shape)
    labelled, tallies = known.matrix + given.tocsr().sign(), []
    for own in classifier.basis.features:
        has = own.matrix.sign()
        counts = ((labels.T.tocsr() @ has).T.tocsr() for labels in (labelled, known.matrix))
        tallies.append(
            _Tally(own, np.bincount(has.indices), next(counts), next(counts), labelled.mean(axis=0))
        )
    return Labelling(network.ids(kind), network.names(kind), known, given, classifier.joined, tallies)


def suspects(network: Network, kind: str, classifier: Classifier) -> pa.Table:
    """The known labels that lose clearly to another while they are hidden, the least likely first."""
    known, found = classifier.known, []
    for rows, shares in classifier.held_out():
        own, best = known.matrix[rows].tocoo(), shares.argmax(axis=1)
        is_new = ~own.toarray()[np.arange(len(rows)), best].astype(bool)
        figures = rows[own.row], own.col, best[own.row], shares[own.row, own.col], shares.max(axis=1)[own.row]
        doubted = (is_new & classifier.basis.placed[rows])[own.row] & (
            figures[4] >= _SUSPECT_ODDS * figures[3]
        )
        found.append([column[doubted] for column in figures])
    columns = [np.concatenate(column) for column in zip(*found, strict=True)]
    vertices, labels, likelier, doubt, score = (
        column[np.lexsort((columns[0], columns[3]))] for column in columns
    )
    whole, classes = label_all(network, kind, classifier), pa.array(known.classes)
    return pa.table(
        {
            "id": whole.ids.take(vertices),
            "name": whole.names.take(vertices),
            "label": classes.take(labels),
            "label_score": doubt.astype(float).round(4),
            "suggested": classes.take(likelier),
            "score": score.astype(float).round(4),
            "because": pa.array(whole.reasons(vertices, likelier, is_counted=False), pa.string()),
        }
    )


class Vectors(NamedTuple):
    ids: pa.Array
    names: pa.Array
    vectors: np.ndarray

    def table(self, rows: slice) -> pa.Table:
        own = self.vectors[rows]
        lists = pa.ListArray.from_arrays(np.arange(len(own) + 1, dtype=np.int32) * own.shape[1], own.ravel())
        return pa.table([self.ids[rows], self.names[rows], lists], declared_tables()["vectors"].arrow_schema)


def batches(rows: int) -> Iterator[slice]:
    """At least one, so that an empty table has its columns."""
    return (slice(start, start + BATCH_ROWS) for start in range(0, max(rows, 1), BATCH_ROWS))
