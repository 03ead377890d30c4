"""Chooses the order in which to multiply a chain of sparse matrices, and shares the sub-products."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import multiply, pattern, quadratic_forms, squared_row_norms

Chain = tuple[int, ...]
"""Matrices to multiply, by their numbers. A negative number is the transpose."""

_ENTRY_COST = 8
"""Making and storing an entry of a product takes about as long as this many multiplications."""


def transposed(chain: Chain) -> Chain:
    return tuple(-factor for factor in reversed(chain))


def canonical(chain: Chain) -> Chain:
    """Of a chain and its transpose, the one that is multiplied out."""
    return max(chain, transposed(chain))


class Order(NamedTuple):
    cost: float
    split: int
    """How many of the chain's matrices make the left operand of its last product."""


class Chains:
    """Plans and computes the products of one run. `load` gives the matrix that a leaf stands for."""

    def __init__(self, load: Callable[[Any], csr_array], reorder: bool = True) -> None:
        self._load, self._reorder = load, reorder
        self._leaves: dict[Hashable, int] = {}
        self._products: dict[Chain, csr_array] = {}
        self._row_sizes: dict[Chain, np.ndarray] = {}
        self._orders: dict[Chain, Order] = {}

    def chain(self, leaves: Iterable[Hashable]) -> Chain:
        return tuple(self._leaves.setdefault(leaf, len(self._leaves) + 1) for leaf in leaves)

    def leaf(self, factor: int) -> Any:
        return list(self._leaves)[abs(factor) - 1]

    def shape(self, chain: Chain) -> tuple[int, int]:
        first, last = (self.product((abs(factor),)).shape for factor in (chain[0], chain[-1]))
        return first[chain[0] < 0], last[chain[-1] > 0]

    def product(self, chain: Chain) -> csr_array:
        if chain not in self._products:
            if chain != canonical(chain):
                self._products[chain] = self.product(transposed(chain)).T.tocsr()
            elif len(chain) == 1:
                self._products[chain] = self._load(self.leaf(chain[0]))
            else:
                self._products[chain] = multiply(*map(self.product, self.operands(chain)))
                # Whatever holds this product is now cheaper than was planned.
                self._orders.clear()
        return self._products[chain]

    def walk(self, rows: csr_array, chain: Chain) -> csr_array:
        """rows · chain, a step at a time, so that nothing larger than those rows is made."""
        for factor in chain:
            rows = rows @ self.product((factor,))
        return rows

    def apply(self, chain: Chain, vector: np.ndarray) -> np.ndarray:
        """chain · vector."""
        for factor in reversed(chain):
            matrix = self.product((abs(factor),))
            vector = (matrix if factor > 0 else matrix.T) @ vector
        return vector

    def squared_norms(self, chain: Chain) -> np.ndarray:
        rows, gram = self.norm_operands(chain)
        if not gram:
            return squared_row_norms(self.product(rows))
        return quadratic_forms(self.product(rows), self.product(gram))

    def norm_operands(self, chain: Chain) -> tuple[Chain, Chain]:
        """X and G, where the squared row norms are the diagonal of X·G·Xᵀ; G is empty for the identity.

        Cut at a narrow type, X and G are small even if the chain's own product is huge.
        """
        options: list[tuple[float, Chain, Chain]] = [(self._cost(chain), chain, ())]
        for split in range(1, len(chain)) if self._reorder else ():
            rows, gram = chain[:split], chain[split:] + transposed(chain[split:])
            cost = self._cost(rows) + self._cost(gram) + self.multiplications(rows, gram)
            options.append((cost, rows, gram))
        return min(options)[1:]

    def operands(self, chain: Chain) -> tuple[Chain, Chain]:
        """The two parts whose product is the cheapest way to this chain's."""
        split = self._order(chain).split
        return chain[:split], chain[split:]

    def pending(self, chains: Iterable[Chain]) -> list[Chain]:
        """The products that these chains still need, each once."""

        def needed(chain: Chain) -> Iterator[Chain]:
            if not self._is_known(chain):
                for operand in self.operands(canonical(chain)):
                    yield from needed(operand)
                yield canonical(chain)

        return list(dict.fromkeys(product for chain in chains for product in needed(chain)))

    def row_sizes(self, chain: Chain) -> np.ndarray:
        """The estimated non-zeros in each row: those of the rows it merges, less chance collisions."""
        if chain in self._products:
            return np.diff(self._products[chain].indptr).astype(np.float64)
        if chain not in self._row_sizes:
            first = pattern(self.product((abs(chain[0]),)))
            first = first if chain[0] > 0 else first.T
            if len(chain) == 1:
                self._row_sizes[chain] = first @ np.ones(first.shape[1])
            else:
                width = int(np.count_nonzero(self.row_sizes((-chain[-1],)))) or 1
                self._row_sizes[chain] = -width * np.expm1(-(first @ self.row_sizes(chain[1:])) / width)
        return self._row_sizes[chain]

    def entries(self, chain: Chain) -> float:
        """The estimated number of non-zeros."""
        return float(min(self.row_sizes(chain).sum(), self.row_sizes(transposed(chain)).sum()))

    def multiplications(self, left: Chain, right: Chain) -> float:
        # Not `@`: BLAS would sum in an order that depends on its threads, and so might the plan.
        return float(np.einsum("i,i", self.row_sizes(transposed(left)), self.row_sizes(right)))

    def held_entries(self) -> int:
        return sum(product.nnz for product in self._products.values())

    def _is_known(self, chain: Chain) -> bool:
        return len(chain) == 1 or canonical(chain) in self._products

    def _cost(self, chain: Chain) -> float:
        return 0.0 if self._is_known(chain) else self._order(canonical(chain)).cost

    def _order(self, chain: Chain) -> Order:
        """Dynamic programming as in the AvgSim paper, but over sparse costs, not dimensions."""
        if chain not in self._orders:
            splits = range(1, len(chain)) if self._reorder else [len(chain) - 1]
            cost, split = min((self._split_cost(chain[:at], chain[at:]), at) for at in splits)
            self._orders[chain] = Order(cost + _ENTRY_COST * self.entries(chain), split)
        return self._orders[chain]

    def _split_cost(self, left: Chain, right: Chain) -> float:
        once = canonical(left) == canonical(right)
        return self._cost(left) + (0 if once else self._cost(right)) + self.multiplications(left, right)
