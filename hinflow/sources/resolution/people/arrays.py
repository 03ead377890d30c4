"""Grouping and pairing, for whole arrays at once."""

from collections.abc import Hashable, Iterable

import numpy as np
from scipy.sparse import csr_array


def numbered(values: Iterable[Hashable]) -> np.ndarray:
    """Equal values get one number, in the order in which they first come."""
    numbers: dict[Hashable, int] = {}
    return np.fromiter((numbers.setdefault(value, len(numbers)) for value in values), np.int64)


def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for two, which sorts as they do."""
    return first.astype(np.int64) << 32 | second


def unpaired(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return pairs >> 32, pairs & 0xFFFFFFFF


def distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique`, which is many times slower since it hashes."""
    values = np.sort(values)
    return values[starts(values)]


def starts(keys: np.ndarray) -> np.ndarray:
    """Whether each of some sorted keys is the first of its run."""
    return np.concatenate([np.ones(min(len(keys), 1), bool), keys[1:] != keys[:-1]])


def ranks(keys: np.ndarray) -> np.ndarray:
    """The place of each of some sorted keys in its run."""
    places = np.arange(len(keys))
    return places - np.maximum.accumulate(places * starts(keys))


def first_alike(keys: np.ndarray) -> np.ndarray:
    """For each key, the place where it first comes."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first[inverse]


def varies(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each key, which is a number from 0, whether it comes with several values."""
    some = np.zeros(keys.max(initial=0) + 1, values.dtype)
    some[keys] = values
    return np.bincount(keys, values != some[keys])[keys] > 0


def best_of(keys: np.ndarray, *scores: np.ndarray) -> np.ndarray:
    """For each distinct key in order, the place of its highest scores. The first of equals wins."""
    order = np.lexsort((*(~own if own.dtype == bool else -own for own in scores[::-1]), keys))
    return order[starts(keys[order])]


def ranges(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All numbers of several ranges, and before them the range that each is from."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]


def neighbours(keys: np.ndarray, items: np.ndarray, reach: int = 1) -> np.ndarray:
    """2 × n: each item with the next `reach` of those that have its key."""
    order = np.argsort(keys, kind="stable")
    keys, items = keys[order], items[order]
    steps = range(1, reach + 1)
    return np.hstack([np.stack([items[:-n], items[n:]])[:, keys[:-n] == keys[n:]] for n in steps])


def incidence(rows: np.ndarray, columns: np.ndarray, height: int, width: int = 0) -> csr_array:
    """1 at each of these places."""
    rows, columns = unpaired(distinct(paired(rows, columns)))
    ends = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=height))]).astype(np.int32)
    shape = (height, width or int(columns.max(initial=0)) + 1)
    return csr_array((np.ones(len(rows), np.float32), columns.astype(np.int32), ends), shape)


def rows_of(matrix: csr_array) -> np.ndarray:
    """The row of each entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def only(matrix: csr_array, kept: np.ndarray) -> csr_array:
    """With only the entries that are marked."""
    ends = np.concatenate([np.zeros(1, np.int32), np.cumsum(kept, dtype=np.int32)])[matrix.indptr]
    return csr_array((matrix.data[kept], matrix.indices[kept], ends), matrix.shape)


def narrowed(matrix: csr_array) -> tuple[csr_array, np.ndarray]:
    """Without its empty columns, since the time of a product grows with their number; and the others."""
    used, places = distinct(matrix.indices), np.empty(matrix.shape[1], np.int32)
    places[used] = np.arange(len(used))
    return csr_array((matrix.data, places[matrix.indices], matrix.indptr), (matrix.shape[0], len(used))), used


def heaviest(matrix: csr_array, most: int) -> csr_array:
    """With at most so many entries in a row. The lowest column wins among equals."""
    sizes = np.diff(matrix.indptr)
    long = np.flatnonzero(sizes > most)
    matrix.sort_indices()
    row, at = ranges(matrix.indptr[long], sizes[long])
    # The bits of positive floats sort as the floats do.
    order = np.argsort(paired(row, ~matrix.data[at].view(np.uint32)), kind="stable")
    kept = np.ones(matrix.nnz, bool)
    kept[at[order[ranks(row) >= most]]] = False
    return only(matrix, kept)


def shared(
    left: csr_array, right: csr_array, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each i and column at which `left[first[i]]` and `right[second[i]]` have entries, and the two values.

    The time depends on the length of the first row, and hardly on that of the second.
    """
    own = left[first]
    pair = rows_of(own)
    right.sum_duplicates()
    others = right[second.astype(np.int32)[pair], own.indices] if own.nnz else own.data
    found = np.flatnonzero(others)
    return pair[found], own.indices[found], own.data[found], others[found]
