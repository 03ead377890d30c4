"""Products and scalings of CSR matrices, without the compiler."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from hinflow.base.runtime.threads import in_threads

ENTRY_BYTES = 12
_PIECE_WORK = 1 << 22


def pattern(matrix: csr_array) -> csr_array:
    return with_values(matrix, np.ones(matrix.nnz))


def with_values(matrix: csr_array, values: np.ndarray) -> csr_array:
    return csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def keeping(matrix: csr_array, wanted: np.ndarray) -> csr_array:
    """Without the entries at which `wanted` is false."""
    if wanted.all():
        return matrix
    before = np.zeros(len(wanted) + 1, matrix.indptr.dtype)
    np.cumsum(wanted, out=before[1:])
    return csr_array((matrix.data[wanted], matrix.indices[wanted], before[matrix.indptr]), shape=matrix.shape)


def scaled(matrix: csr_array, rows: np.ndarray | None = None, columns: np.ndarray | None = None) -> csr_array:
    values = matrix.data if rows is None else matrix.data * np.repeat(rows, np.diff(matrix.indptr))
    return with_values(matrix, values if columns is None else values * columns[matrix.indices])


def reciprocal(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 for 0."""
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)


def row_work(left: csr_array, right: csr_array) -> np.ndarray:
    """The multiplications that each row of the product takes."""
    return pattern(left) @ np.diff(right.indptr).astype(np.float64)


def pieces(sizes: np.ndarray, limit: float) -> list[slice]:
    """Consecutive runs whose sizes sum to about `limit` each."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // limit)) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(sizes)])]


def multiply(left: csr_array, right: csr_array) -> csr_array:
    """The product, with sorted indices."""
    times_right = _multiplier(left, right)

    def piece(rows: slice) -> csr_array:
        product = csr_array(times_right(left[rows] if len(runs) > 1 else left))
        product.sort_indices()
        return product

    runs = pieces(row_work(left, right), _PIECE_WORK)
    products = list(in_threads(piece, runs))
    return products[0] if len(products) == 1 else vstack(products, format="csr")


def quadratic_forms(rows: csr_array, gram: csr_array) -> np.ndarray:
    """The diagonal of rows · gram · rowsᵀ."""
    times_gram = _multiplier(rows, gram)

    def piece(run: slice) -> np.ndarray:
        return np.asarray(rows[run].multiply(times_gram(rows[run])).sum(axis=1))

    return np.concatenate(list(in_threads(piece, pieces(row_work(rows, gram), _PIECE_WORK))))


def squared_row_norms(matrix: csr_array) -> np.ndarray:
    return with_values(matrix, matrix.data**2) @ np.ones(matrix.shape[1])


def _multiplier(left: csr_array, right: csr_array) -> Callable[[csr_array], csr_array | np.ndarray]:
    """Past a third full, a dense right factor is no larger, and SciPy's loop over it is vectorised."""
    full = 3 * right.nnz > right.shape[0] * right.shape[1] and left.nnz > max(left.shape)
    operand = right.toarray() if full else right
    return lambda rows: rows @ operand
