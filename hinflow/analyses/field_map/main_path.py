"""Search path counts (Batagelj, 2003), the main path, and its key routes (Liu and Lu, 2012)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from hinflow.analyses.sparse.product import keeping, with_values
from hinflow.analyses.sparse.rows import row_numbers, run_starts
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.graph.network.graph import NO_YEAR

_FORTHCOMING_YEARS = 2


class Link(NamedTuple):
    """A citation on a route, or with no `cited` the paper at which a route begins."""

    route: int
    paper: int
    cited: int | None
    paths: float | None
    share: float | None


def without_cycles(cites: csr_array, years: np.ndarray) -> csr_array:
    """Within a cycle a paper may cite only older ones, or in its own year those that are cited more.

    A citation of a much later paper is a mistake, which would lead the path back in time, so it goes too.
    """
    citing, cited = years[row_numbers(cites.indptr)], years[cites.indices]
    cites = keeping(cites, (citing == NO_YEAR) | (cited <= citing + _FORTHCOMING_YEARS))
    parts = connected_components(cites, connection="strong")[1]
    age = np.argsort(np.lexsort((-cites.sum(axis=0), years)))
    citing, cited = row_numbers(cites.indptr), cites.indices
    return keeping(cites, (parts[citing] != parts[cited]) | (age[citing] > age[cited]))


def routes(cites: csr_array, key_routes: int) -> list[Link]:
    """Of a graph with no cycle. Route 0 is the main path, from its oldest paper on.

    Route n is the best path through the citation with the n-th highest count. A citation is listed once.
    """
    if not cites.nnz:
        return []
    cited_by, layers = cites.T.tocsr(), _layers(cites)
    # As logarithms, since a large network has more paths than a float can count.
    down, up = _log_paths(cites, layers), _log_paths(cited_by, layers[::-1])
    total = np.logaddexp.reduce(down[(np.diff(cited_by.indptr) == 0) & (np.diff(cites.indptr) > 0)])
    citing = row_numbers(cites.indptr)
    shares = with_values(cites, np.exp(up[citing] + down[cites.indices] - total))
    (sums, older), (_, newer) = _best_steps(shares, layers), _best_steps(shares.T.tocsr(), layers[::-1])
    found = [[*_followed(int(sums.argmax()), older)][::-1]]
    for link in top_k(shares.data, key_routes) if key_routes else ():
        found.append([*[*_followed(cites.indices[link], older)][::-1], *_followed(citing[link], newer)])
    links: dict[tuple[int, int | None], Link] = {}
    for number, route in enumerate(found):
        links.setdefault((route[0], None), Link(number, route[0], None, None, None))
        for cited, paper in pairwise(route):
            logarithm = up[paper] + down[cited]
            paths = float(f"{np.exp(logarithm):.11g}") if logarithm < 700 else None
            links.setdefault(
                (paper, cited), Link(number, paper, cited, paths, float(np.exp(logarithm - total)))
            )
    return list(links.values())


def _layers(cites: csr_array) -> list[np.ndarray]:
    """Each paper cites only those of earlier layers."""
    left, cited_by = np.diff(cites.indptr), cites.T.tocsr()
    layers = [np.flatnonzero(left == 0)]
    while len(layers[-1]):
        reached, times = np.unique(cited_by[layers[-1]].indices, return_counts=True)
        left[reached] -= times
        layers.append(reached[left[reached] == 0])
    return layers[:-1]


def _steps(links: csr_array, layers: list[np.ndarray]) -> Iterator[tuple[np.ndarray, csr_array]]:
    """Each layer's papers that have links, with those links."""
    degrees = np.diff(links.indptr)
    return ((rows, links[rows]) for layer in layers if len(rows := layer[degrees[layer] > 0]))


def _log_paths(links: csr_array, layers: list[np.ndarray]) -> np.ndarray:
    """Of the number of paths from each paper to one that has no links."""
    paths = np.zeros(links.shape[0])
    for rows, own in _steps(links, layers):
        paths[rows] = np.logaddexp.reduceat(paths[own.indices], own.indptr[:-1])
    return paths


def _best_steps(links: csr_array, layers: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The greatest sum of a path from each paper, and that path's next paper or -1."""
    sums, following = np.zeros(links.shape[0]), np.full(links.shape[0], -1)
    for rows, own in _steps(links, layers):
        through, owners = own.data + sums[own.indices], row_numbers(own.indptr)
        sums[rows] = np.maximum.reduceat(through, own.indptr[:-1])
        best = np.flatnonzero(through == sums[rows][owners])
        following[rows] = own.indices[best[run_starts(owners[best])]]
    return sums, following


def _followed(paper: int, following: np.ndarray) -> Iterator[int]:
    while paper >= 0:
        yield int(paper)
        paper = following[paper]
