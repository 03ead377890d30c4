"""The one form in which every measure reaches the kernels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from hinflow.analyses.sparse.product import scaled, with_values


class Quotient(NamedTuple):
    """The matrix (left · right)[s, t] / (row_offsets[s] + column_offsets[t]).

    No value is negative. Either all column offsets are 0, or only those of columns that score nothing.
    """

    left: csr_array
    right: csr_array
    row_offsets: np.ndarray
    column_offsets: np.ndarray

    @classmethod
    def of_product(cls, left: csr_array, right: csr_array) -> Quotient:
        return cls(left, right, np.ones(left.shape[0]), np.zeros(right.shape[1]))

    @property
    def is_product(self) -> bool:
        return not self.column_offsets.any() and bool((self.row_offsets == 1).all())

    def rows(self, chosen: slice | np.ndarray) -> Quotient:
        return Quotient(self.left[chosen], self.right, self.row_offsets[chosen], self.column_offsets)

    def balanced(self) -> Quotient:
        """The same scores, bit for bit, from factors in which each feature is about as large on both sides.

        Only then does a large value mean a large share of the score, and a norm bound the score closely.
        """
        left = np.bincount(self.left.indices, self.left.data, self.left.shape[1]) / self.left.shape[0]
        right = self.right @ np.ones(self.right.shape[1]) / self.right.shape[1]
        ratios = np.divide(right, left, out=np.ones(len(left)), where=(left > 0) & (right > 0))
        # Powers of two change no digit of a product.
        scales = np.ldexp(1.0, np.round(np.log2(ratios) / 2).astype(np.int32))
        if self.column_offsets.any() or (scales == 1).all():
            return self
        return self._replace(left=scaled(self.left, None, scales), right=scaled(self.right, 1 / scales))

    def matrix(self) -> csr_array:
        product = self.left @ self.right
        divisors = np.repeat(self.row_offsets, np.diff(product.indptr)) + self.column_offsets[product.indices]
        return with_values(product, product.data / divisors)


def side_by_side(quotients: Sequence[Quotient]) -> tuple[csr_array, csr_array]:
    """Two factors whose product is the sum of the numerators."""
    if len(quotients) == 1:
        return quotients[0].left, quotients[0].right
    return hstack([q.left for q in quotients], format="csr"), vstack(
        [q.right for q in quotients], format="csr"
    )


def merged(quotients: Sequence[Quotient]) -> list[Quotient]:
    """The same sum in fewer terms: plain products add up to one product."""
    products = [quotient for quotient in quotients if quotient.is_product]
    others = [quotient for quotient in quotients if not quotient.is_product]
    return [Quotient.of_product(*side_by_side(products)), *others] if products else others
