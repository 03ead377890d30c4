"""The ranking alone, beside similaripy and sparse_dot_topn. All start from the same two factors."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, csr_matrix
from sparse_dot_topn import sp_matmul_topn, zip_sp_matmul_topn

from benchmarks.measure import best_seconds
from hinflow.analyses.similarity.plan import SimilarityPlan
from hinflow.analyses.similarity.question import ask
from hinflow.analyses.sparse.product import row_work
from hinflow.analyses.sparse.topk.quotient import Quotient, merged
from hinflow.analyses.sparse.topk.ranker import Ranker
from hinflow.analyses.sparse.topk.selection import Ranked, Selection
from hinflow.base.runtime import machine
from hinflow.graph.network import Network

_TOP = 11
"""The peers list a source among its own targets."""
_SAMPLE_WORK = 6e8
_STRIPE = 1 << 16

Peer = Callable[[np.ndarray], csr_matrix]
"""Ranks these sources, into a matrix with a row for each."""


def peers(network: Network, _: Path) -> dict[str, Any]:
    """hinflow ranks every source. A peer ranks a random sample, unless all take it only a few seconds."""
    figures = {}
    for measure in ("pathsim", "avgsim"):
        plan = SimilarityPlan(ask(network, "APVPA", measure))
        (quotient,) = merged([plan.quotient(planned) for planned in plan.terms])
        sources = quotient.left.shape[0]
        list(Ranker([quotient.rows(slice(5000))], Selection(_TOP)).blocks(range(1), 1))
        start = time.perf_counter()
        ours = Ranked.joined(
            list(Ranker([quotient], Selection(_TOP)).blocks(range(sources), machine.cores()))
        )
        seconds = time.perf_counter() - start
        size = min(round(_SAMPLE_WORK / row_work(quotient.left, quotient.right).mean()), sources)
        sample = np.sort(np.random.default_rng(0).choice(sources, size, replace=False))
        expected = ours.scores[np.isin(ours.rows, sample)]
        own: dict[str, Any] = {"seconds": seconds, "sources": sources, "sample": size}
        for name, settings in _peers(quotient).items():
            times = {setting: _seconds(peer, sample, sources, expected) for setting, peer in settings.items()}
            own[name] = {**times, "times_as_long": min(times.values()) / seconds}
        figures[measure] = own
    return figures


def _peers(quotient: Quotient) -> dict[str, dict[str, Peer]]:
    """Each in float32, with the targets whole and in stripes whose sums fit the cache."""
    import similaripy

    left, right = (csr_matrix(factor, dtype=np.float32) for factor in quotient[:2])
    form = similaripy.dot_product if quotient.is_product else similaripy.dice
    options = {"k": _TOP, "verbose": False, "num_threads": machine.cores(), "format_output": "csr"}

    def by_similaripy(block_size: int, rows: np.ndarray) -> csr_matrix:
        return form(left[rows], right, block_size=block_size, **options)

    def by_topn(stripes: list[csr_matrix], rows: np.ndarray) -> csr_matrix:
        tops = [sp_matmul_topn(left[rows], s, _TOP, sort=True, n_threads=machine.cores()) for s in stripes]
        return zip_sp_matmul_topn(_TOP, tops) if len(tops) > 1 else tops[0]

    found: dict[str, dict[str, Peer]] = {
        "similaripy": {"default": partial(by_similaripy, 0), "stripes": partial(by_similaripy, _STRIPE)}
    }
    # It cannot divide by a sum of norms, so it has no PathSim.
    if quotient.is_product:
        stripes = [right[:, at : at + _STRIPE] for at in range(0, right.shape[1], _STRIPE)]
        found["sparse_dot_topn"] = {
            "default": partial(by_topn, [right]),
            "stripes": partial(by_topn, stripes),
        }
    return found


def _seconds(peer: Peer, sample: np.ndarray, sources: int, expected: np.ndarray) -> float:
    """For all sources. What a call takes for one source is counted once, and only the rest is scaled up."""
    fixed, start = best_seconds(partial(peer, sample[:1]), repeats=1), time.perf_counter()
    found = csr_array(peer(sample))
    seconds = time.perf_counter() - start
    found.eliminate_zeros()
    order = np.lexsort((-found.data, np.repeat(np.arange(len(sample)), np.diff(found.indptr))))
    np.testing.assert_allclose(found.data[order], expected, rtol=1e-4)
    return fixed + (seconds - fixed) * sources / len(sample)
