import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from hinflow.analyses.sparse.product import scaled
from hinflow.analyses.sparse.topk import ranker
from hinflow.analyses.sparse.topk.pruning_kernel import Search
from hinflow.analyses.sparse.topk.quotient import Quotient
from hinflow.analyses.sparse.topk.ranker import Ranker
from hinflow.analyses.sparse.topk.selection import Ranked, Selection, rank_rows, rounded


def skewed(random, rows, features, most):
    """Small whole numbers in a few popular columns, so that many rows are equal and many scores tie."""
    owners = np.repeat(np.arange(rows), (most * random.random(rows) ** 3 + 0.9).astype(int))
    columns = (features * random.random(len(owners)) ** 3).astype(int)
    return csr_array((np.ones(len(owners)), (owners, columns)), shape=(rows, features))


def dice(half):
    offsets = half.multiply(half).sum(axis=1) / 2
    return Quotient(half, half.T.tocsr(), offsets, offsets)


def ranked(quotient, selection, pruning, threads=1, cuts=()):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ranker, "pruning_pays", lambda *_: pruning)
        made = Ranker([quotient], selection)
    edges = [0, *cuts, quotient.left.shape[0]]
    runs = map(range, edges, edges[1:])
    return made, Ranked.joined([block for rows in runs for block in made.blocks(rows, threads)])


@given(
    seed=st.integers(0, 1000),
    form=st.sampled_from(["dice", "whole", "real", "huge"]),
    top=st.sampled_from([0, 1, 10, 70]),
    threshold=st.sampled_from([0, 0.5]),
)
def test_both_kernels_keep_what_sorting_the_whole_product_keeps(seed, form, top, threshold):
    random = np.random.default_rng(seed)
    left, right = skewed(random, 60, 40, 30), skewed(random, 900, 40, 30).T.tocsr()
    if form != "whole":
        right.data *= 10.0 ** random.uniform(-6, 0, right.nnz) * (1e60 if form == "huge" else 1)
    quotient = (
        dice(skewed(random, 900, 40, 30)).rows(slice(60))
        if form == "dice"
        else Quotient.of_product(left, right)
    )
    expected = rank_rows(quotient.matrix(), Selection(top, threshold))
    for pruning in (False, True):
        made, found = ranked(quotient, Selection(top, threshold), pruning)
        assert isinstance(made.kernel, Search) == pruning
        np.testing.assert_array_equal(found, expected)


def test_pruning_threads_and_partitions_change_no_bit(monkeypatch):
    quotient = dice(skewed(np.random.default_rng(0), 15_000, 300, 25))
    _, expected = ranked(quotient, Selection(10), pruning=False)
    monkeypatch.setattr(ranker, "BLOCK_ENTRIES", 20_000)
    np.testing.assert_array_equal(
        ranked(quotient, Selection(10), True, threads=3, cuts=(7, 9000))[1], expected
    )


@pytest.mark.parametrize("form", ["dice", "lopsided"])
def test_an_index_of_several_regions_keeps_what_a_scan_keeps(form):
    half = skewed(random := np.random.default_rng(1), 430_000, 500, 6)
    half.data *= random.integers(1, 1000, half.nnz)
    quotient = dice(half).rows(slice(150))
    if form == "lopsided":
        weights = 10.0 ** random.uniform(-4, 0, 500)
        quotient = Quotient.of_product(quotient.left, scaled(quotient.right, weights))
    made, found = ranked(quotient, Selection(10), pruning=True)
    assert len(made.kernel.index.offsets) > 64**3
    np.testing.assert_array_equal(found, ranked(quotient, Selection(10), pruning=False)[1])


def test_a_full_output_buffer_loses_no_entry(monkeypatch):
    quotient = dice(skewed(np.random.default_rng(0), 300, 10, 8))
    monkeypatch.setattr(ranker, "BLOCK_ENTRIES", 100)
    made = Ranker([quotient], Selection())
    parts = made._fill(np.arange(300))
    assert len(parts) > 1
    assert sum(len(columns) for _, columns, _ in parts) == quotient.matrix().nnz


@pytest.mark.parametrize("pruning", [False, True])
def test_scores_that_differ_only_by_rounding_noise_go_by_column(pruning):
    # 0.1 + 0.2 is above 0.3 in floating point.
    quotient = Quotient.of_product(csr_array([[1.0, 1.0]]), csr_array([[0.3, 0.1, 0.29], [0, 0.2, 0]]))
    assert ranked(quotient, Selection(1), pruning)[1].columns.tolist() == [0]
    assert rank_rows(quotient.matrix(), Selection(1)).columns.tolist() == [0]


def test_values_too_far_apart_for_float32_bounds_still_rank():
    quotient = Quotient.of_product(csr_array([[1.0, 1e-60]]), csr_array([[0, 0, 1.0], [1e-9, 1.0, 0]]))
    assert ranked(quotient, Selection(3), pruning=True)[1].columns.tolist() == [2, 1, 0]


def test_rounding_hides_noise_even_on_an_exact_half():
    noisy = np.array([0.1 + 0.2, 1 + 2e-16, 2**-18 * (1 - 2e-16), 2**-18 * (1 + 2e-16), 1e-310, 3e40])
    assert rounded(noisy).tolist() == [0.3, 1, 3.81469726563e-6, 3.81469726563e-6, 1e-310, 3e40]
