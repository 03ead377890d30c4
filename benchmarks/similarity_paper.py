"""The AvgSim paper's experiments on running time. `benchmarks.similarity` runs them."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, random_array

from benchmarks.measure import best_seconds
from hinflow.analyses.similarity.plan import SimilarityPlan, chains_of
from hinflow.analyses.similarity.question import ask
from hinflow.analyses.spark.session import spark_session
from hinflow.analyses.sparse.block_matrix import BlockMatrix
from hinflow.graph.network import Network

_DENSITY = 1e-4


def repetition(network: Network, _: Path) -> dict[str, Any]:
    """Seconds for every source's top 10 along ever longer paths."""

    def rank(path: str, measure: str, reorder: bool = True) -> None:
        list(SimilarityPlan(ask(network, path, measure), chains_of(network, reorder)).ranked())

    rank("(APVPA)^2", "avgsim")
    rank("APA", "avgsim")
    figures = {}
    for path in (f"({unit})^{times}" for unit in ("APVPA", "TPT") for times in range(1, 6)):
        figures[path] = {
            "avgsim": best_seconds(partial(rank, path, "avgsim"), repeats=1),
            "avgsim_left_to_right": best_seconds(partial(rank, path, "avgsim", reorder=False), repeats=1),
            "hetesim": best_seconds(partial(rank, path, "hetesim"), repeats=1),
        }
    return figures


def block_sizes(network: Network, _: Path) -> dict[str, Any]:
    """The two-round product of random square matrices. The network gives only their side."""
    spark, side = spark_session("benchmark").sparkContext, network.size("Author")
    makers = [
        partial(random_array, (side, side), density=_DENSITY, format="csr", rng=seed) for seed in (1, 2)
    ]
    left, right = (make() for make in makers)
    total = left.sum(axis=0) @ right.sum(axis=1)

    def multiply(size: int) -> None:
        first, second = (BlockMatrix.loaded(spark, make, (side, side), size) for make in makers)
        assert np.isclose((first @ second).blocks.values().map(csr_array.sum).sum(), total)

    multiply(side)
    figures: dict[str, Any] = {"scipy_seconds": best_seconds(lambda: left @ right, repeats=1)}
    for across in (1, 2, 3, 6, 10):
        size = -(-side // across)
        seconds = best_seconds(partial(multiply, size), repeats=1)
        figures[str(size)] = {
            "seconds": seconds,
            "entries_shuffled_in_round_one": across * (left.nnz + right.nnz),
        }
    return figures
