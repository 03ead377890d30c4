"""HeteSim (Shi et al.): the cosine of s's and t's walk distributions at the middle of the path."""

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.metapath.path import MetaPath
from hinflow.analyses.similarity.factors import Factor, stochastic, walk
from hinflow.analyses.similarity.measure import Measure, Term
from hinflow.analyses.sparse.product import reciprocal


def terms(path: MetaPath) -> list[Term]:
    from_source, from_target = walk(path.first_half()), walk(path.reverse().first_half())
    if len(path) % 2:
        middle = path.between(len(path) // 2, len(path) // 2 + 1)
        from_source += (Factor(middle, _starts_to_links),)
        from_target += (Factor(middle, _ends_to_links),)
    return [Term(from_source, from_target, scale=_unit_length)]


def _starts_to_links(links: csr_array) -> csr_array:
    """The step from where each link starts to a vertex that stands for that link."""
    numbers = np.arange(links.nnz, dtype=links.indices.dtype)
    return stochastic(csr_array((links.data, numbers, links.indptr), shape=(links.shape[0], links.nnz)))


def _ends_to_links(links: csr_array) -> csr_array:
    numbers = np.arange(links.nnz, dtype=links.indices.dtype)
    return stochastic(csr_array((links.data, (links.indices, numbers)), shape=(links.shape[1], links.nnz)))


def _unit_length(squared_norms: np.ndarray) -> np.ndarray:
    return reciprocal(np.sqrt(squared_norms))


MEASURE = Measure(terms)
