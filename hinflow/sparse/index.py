"""An inverted index of a quotient's columns, with the bounds that let a search skip most of it.

In the words of text search, the middle dimension holds the features and each column is a document.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.jit import kernel
from hinflow.sparse.compiled import Classes, Rows, unsigned
from hinflow.sparse.product import pieces, squared_row_norms

BANDS = 32


class Index(NamedTuple):
    """Equal columns are one class. Classes are numbered by size, and cut into bands of similar size."""

    alike: Classes
    vectors: Rows
    """The features of each class."""
    postings: Rows
    """The classes of each feature."""
    offsets: np.ndarray
    signatures: np.ndarray
    """For each class, bit `feature % 64` of each of its features."""
    band_edges: np.ndarray
    band_offsets: np.ndarray
    """The lowest offset in each band."""
    band_norms: np.ndarray
    """The highest Euclidean norm in each band."""
    band_starts: np.ndarray
    """By feature and band, where the postings start."""
    peaks: np.ndarray
    """By feature and band, the highest value."""


def build_index(right: csr_array, offsets: np.ndarray) -> Index:
    vectors = right.T.tocsr()
    by_content, leads = equal_rows(Rows.of(vectors), offsets, np.flatnonzero(np.diff(vectors.indptr)))
    firsts = np.flatnonzero(leads)
    sizes = offsets if offsets.any() else vectors @ np.ones(right.shape[0])
    by_size = np.argsort(sizes[by_content[firsts]])
    lengths = np.diff(firsts, append=len(leads))[by_size]
    starts = np.concatenate([[0], np.cumsum(lengths)])
    members = by_content[np.repeat(firsts[by_size] - starts[:-1], lengths) + np.arange(len(leads))]
    vectors, offsets = vectors[members[starts[:-1]]], offsets[members[starts[:-1]]]

    # No more bands than keep the tables by feature and band as small as the postings.
    bands = np.clip(vectors.nnz // right.shape[0], 1, BANDS)
    runs = pieces(np.diff(vectors.indptr), vectors.nnz / bands + 1)
    edges = np.unique([run.start for run in runs] + [len(offsets)])
    postings = Rows.of(vectors.T.tocsr())
    return Index(
        Classes(unsigned(starts), unsigned(members)),
        Rows.of(vectors),
        postings,
        offsets,
        np.bitwise_or.reduceat(np.uint64(1) << (vectors.indices % 64).astype(np.uint64), vectors.indptr[:-1]),
        unsigned(edges),
        np.minimum.reduceat(offsets, edges[:-1]),
        np.sqrt(np.maximum.reduceat(squared_row_norms(vectors), edges[:-1])),
        *_band_tables(postings, edges),
    )


def equal_rows(matrix: Rows, offsets: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows with equal ones together, in rising order, and a mask of the first of each such run.

    Rows that agree in their last columns stand near each other.
    """
    keys = _sort_keys(matrix, offsets, rows)
    order = np.argsort(keys)
    leads = _differs_from_previous(matrix, offsets, rows[order], keys[order])
    # Two quick sorts beat one stable sort.
    return np.sort((np.cumsum(leads) << 32) | rows[order]) & 0xFFFFFFFF, leads


@kernel
def _sort_keys(matrix: Rows, offsets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A row's length and last three columns, then a hash of all that it holds."""
    keys, bits, offset_bits = (
        np.empty(len(rows), np.uint64),
        matrix.values.view(np.uint64),
        offsets.view(np.uint64),
    )
    for i, row in enumerate(rows):
        start, stop = np.int64(matrix.starts[row]), np.int64(matrix.starts[row + 1])
        mixed = offset_bits[row]
        for at in range(start, stop):
            mixed = (mixed ^ (mixed >> np.uint64(29))) + bits[at] + matrix.columns[at]
            mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
        key = min(stop - start, 15)
        for at in range(stop - 1, stop - 4, -1):
            key = key << 11 | (matrix.columns[at] & 2047 if at >= start else 0)
        keys[i] = np.uint64(key) << np.uint64(27) | mixed >> np.uint64(37)
    return keys


@kernel
def _differs_from_previous(
    matrix: Rows, offsets: np.ndarray, rows: np.ndarray, keys: np.ndarray
) -> np.ndarray:
    starts, columns, values = matrix
    differs = np.ones(len(rows), np.bool_)
    for i in range(1, len(rows)):
        if keys[i] == keys[i - 1] and offsets[rows[i]] == offsets[rows[i - 1]]:
            at, stop = np.int64(starts[rows[i]]), starts[rows[i] + 1]
            other, other_stop = np.int64(starts[rows[i - 1]]), starts[rows[i - 1] + 1]
            while (
                at < stop
                and other < other_stop
                and columns[at] == columns[other]
                and values[at] == values[other]
            ):
                at, other = at + 1, other + 1
            differs[i] = at < stop or other < other_stop
    return differs


@kernel
def _band_tables(postings: Rows, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    features, bands = len(postings.starts) - 1, len(edges) - 1
    starts, peaks = np.empty((features, bands + 1), np.uint32), np.zeros((features, bands))
    for feature in range(features):
        at = np.int64(postings.starts[feature])
        for band in range(bands):
            starts[feature, band] = at
            while at < postings.starts[feature + 1] and postings.columns[at] < edges[band + 1]:
                peaks[feature, band] = max(peaks[feature, band], postings.values[at])
                at += 1
        starts[feature, bands] = at
    return starts, peaks
