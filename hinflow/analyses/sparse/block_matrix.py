"""Matrices spread over a Spark cluster in square blocks, multiplied as in the AvgSim paper."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from operator import add, itemgetter
from typing import Any

import numpy as np
from pyspark import RDD, SparkContext, StorageLevel
from scipy.sparse import csr_array

from hinflow.analyses.sparse.chain import Chain, Chains, canonical, transposed

Place = tuple[int, int]


@dataclass(frozen=True)
class BlockMatrix:
    """Every place of the grid has its block, empty or not."""

    blocks: RDD[tuple[Place, csr_array]]
    grid: Place

    @classmethod
    def loaded(
        cls, spark: SparkContext, load: Callable[[], csr_array], shape: Place, size: int
    ) -> BlockMatrix:
        """An executor calls `load`, so the matrix does not travel through the driver."""
        grid = -(-shape[0] // size) or 1, -(-shape[1] // size) or 1
        return cls(spark.parallelize([0], 1).flatMap(lambda _: _cut(load(), grid, size)), grid)

    def transposed(self) -> BlockMatrix:
        return BlockMatrix(self.blocks.map(lambda item: (item[0][::-1], item[1].T.tocsr())), self.grid[::-1])

    def __matmul__(self, other: BlockMatrix) -> BlockMatrix:
        """Round one brings each pair of blocks together and multiplies it. Round two sums the products."""
        (rows, inner), columns = self.grid, other.grid[1]
        lefts = self.blocks.flatMap(lambda item: [((*item[0], j), (0, item[1])) for j in range(columns)])
        rights = other.blocks.flatMap(lambda item: [((i, *item[0]), (1, item[1])) for i in range(rows)])
        partials = grouped(lefts.union(rights), (rows, inner, columns)).map(_partial_product)
        sums = grouped(partials, (rows, columns)) if inner > 1 else partials.mapValues(lambda only: only[1:])
        return BlockMatrix(sums.mapValues(partial(reduce, add)), (rows, columns))

    def row_dots(self, other: BlockMatrix) -> np.ndarray:
        """The dot product of each row with the same row of `other`."""
        pairs = (
            self.blocks.mapValues(lambda block: (block, block))
            if other is self
            else self.blocks.join(other.blocks)
        )
        dots = pairs.map(
            lambda item: (item[0][:1], (item[0][1], item[1][0].multiply(item[1][1]).sum(axis=1)))
        )
        stripes = grouped(dots, self.grid[:1]).mapValues(sum).collect()
        return np.concatenate(_by_tag(stripes))


class BlockChains:
    """The products that `chains` plans, computed on the cluster, each once."""

    def __init__(
        self, spark: SparkContext, chains: Chains, load: Callable[[Any], csr_array], size: int
    ) -> None:
        self.spark, self.chains, self.load, self.size = spark, chains, load, size
        self._products: dict[Chain, BlockMatrix] = {}

    def product(self, chain: Chain) -> BlockMatrix:
        if chain != canonical(chain):
            return self.product(transposed(chain)).transposed()
        if chain not in self._products:
            if len(chain) == 1:
                load = partial(self.load, self.chains.leaf(chain[0]))
                made = BlockMatrix.loaded(self.spark, load, self.chains.shape(chain), self.size)
            else:
                left, right = map(self.product, self.chains.operands(chain))
                made = left @ right
            made.blocks.persist(StorageLevel.MEMORY_AND_DISK)
            self._products[chain] = made
        return self._products[chain]

    def squared_norms(self, chain: Chain) -> np.ndarray:
        rows, gram = self.chains.norm_operands(chain)
        matrix = self.product(rows)
        return matrix.row_dots(matrix @ self.product(gram) if gram else matrix)

    def release(self) -> None:
        for matrix in self._products.values():
            matrix.blocks.unpersist()


def grouped(tagged: RDD[Any], grid: tuple[int, ...]) -> RDD[Any]:
    """From (place, (tag, value)) to (place, values by tag), so sums do not depend on what arrives first."""
    places = int(np.prod(grid))
    cores = tagged.context.defaultParallelism
    partitions = min(places, max(cores, min(places // 16, 8 * cores)))
    groups = tagged.groupByKey(partitions, lambda place: int(np.ravel_multi_index(place, grid)))
    return groups.mapValues(_by_tag)


def _by_tag(tagged: Iterable[tuple[Any, Any]]) -> list[Any]:
    return [value for _, value in sorted(tagged, key=itemgetter(0))]


def _cut(matrix: csr_array, grid: Place, size: int) -> Iterator[tuple[Place, csr_array]]:
    for i, j in product(*map(range, grid)):
        yield (i, j), matrix[i * size : (i + 1) * size, j * size : (j + 1) * size]


def _partial_product(
    item: tuple[tuple[int, int, int], list[csr_array]],
) -> tuple[Place, tuple[int, csr_array]]:
    (i, k, j), (left, right) = item
    return (i, j), (k, left @ right)
