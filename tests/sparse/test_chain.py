from functools import reduce

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import random_array

from hinflow.analyses.sparse import chain as chain_module
from hinflow.analyses.sparse.chain import Chains, transposed

MATRICES = {
    "AP": random_array((300, 400), density=0.01, format="csr", rng=1),
    "PV": random_array((400, 5), density=0.2, format="csr", rng=2),
    "X": random_array((30, 30), density=0.1, format="csr", rng=3),
    "Y": random_array((30, 30), density=0.6, format="csr", rng=4),
}


@given(st.lists(st.sampled_from([1, -1, 2, -2]), min_size=1, max_size=7))
def test_any_order_gives_the_product_and_its_norms(factors):
    chains = Chains(MATRICES.get)
    chains.chain("XY")
    dense = [MATRICES["XY"[abs(f) - 1]].toarray() for f in factors]
    expected = reduce(np.matmul, [m if f > 0 else m.T for m, f in zip(dense, factors, strict=True)])
    np.testing.assert_allclose(chains.squared_norms(tuple(factors)), (expected**2).sum(axis=1))
    np.testing.assert_allclose(chains.product(tuple(factors)).toarray(), expected)


def test_a_long_path_is_multiplied_through_its_narrowest_type():
    chains = Chains(MATRICES.get)
    half = chains.chain(["AP", "PV"])
    needed = chains.pending(chains.operands((half + transposed(half)) * 3))
    assert needed
    assert all(5 in chains.shape(product) for product in needed)


def test_a_symmetric_path_multiplies_its_half_once(monkeypatch):
    products = []
    monkeypatch.setattr(chain_module, "multiply", lambda left, right: products.append(1) or left @ right)
    chains = Chains(MATRICES.get)
    half = chains.chain(["AP", "PV"])
    for operand in chains.operands(half + transposed(half)):
        chains.product(operand)
    chains.squared_norms(half)
    assert len(products) == 1
