"""Lays a vertex and its peers out in the plane, so that those which share more lie closer."""

from collections import Counter
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from hinflow.base.text.folding import fold
from hinflow.interfaces.explorer.answers.answer import View
from hinflow.interfaces.explorer.answers.cards import card
from hinflow.interfaces.explorer.answers.indexed_network import IndexedNetwork

_NEAREST = 3
_SWEEPS = 60


def peer_map(network: IndexedNetwork, kind: str, vertices: list[int], scores: list[float]) -> View:
    """The first vertex is the centre, and `scores` are the others'. Places are from 0 to 1."""
    alike = _cosines(network, kind, vertices)
    alike[0, 1:] = alike[1:, 0] = np.array(scores) / (max(scores) or 1) * max(alike.max(), 0.1)
    nearest = np.argsort(-alike, axis=1, kind="stable")[:, :_NEAREST]
    near = np.zeros(alike.shape, bool)
    np.put_along_axis(near, nearest, True, axis=1)
    near = (near | near.T) & (alike > 0)
    lengths = np.where(near, 1.4 - alike / alike.max(), 0)
    lengths[0, 1:] = np.where(near[0, 1:], lengths[0, 1:], 2.5 - alike[0, 1:] / alike.max())
    linked = np.zeros(alike.shape, bool)
    for step, reached in network.steps(kind):
        if reached == kind:
            linked |= np.array([np.isin(vertices, network.neighbours(step, each)) for each in vertices])
    return {
        "centre": card(network, kind, vertices[0]),
        "places": _embedded(shortest_path(lengths, directed=False)).round(4).tolist(),
        "near": np.argwhere(np.triu(near, 1)).tolist(),
        "linked": np.argwhere(np.triu(linked | linked.T, 1)).tolist(),
    }


def _cosines(network: IndexedNetwork, kind: str, vertices: list[int]) -> np.ndarray:
    """Over neighbours and the words of names. What many vertices have counts for little."""
    alike = np.zeros((len(vertices), len(vertices)))
    for step, reached in network.steps(kind):
        own = [network.neighbours(step, each) for each in vertices]
        if reached == kind:
            own = [np.append(row, each) for row, each in zip(own, vertices, strict=True)]
        shared, columns = np.unique(np.concatenate(own), return_inverse=True)
        alike += _products(own, columns, 1 / np.log(2 + network.degrees(step.reverse(), shared)) ** 2)
    words = [set(fold(network.names(kind)[each].as_py()).split()) for each in vertices]
    uses = Counter(chain.from_iterable(words))
    numbers = {word: number for number, word in enumerate(sorted(uses))}
    columns = np.array([numbers[word] for row in words for word in row], int)
    alike += _products(words, columns, np.array([(len(word) > 3) / (2 + uses[word]) for word in numbers]))
    norms = np.sqrt(alike.diagonal()).clip(1e-9)
    return alike / np.outer(norms, norms) * (1 - np.eye(len(vertices)))


def _products(rows: list, columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    starts = np.cumsum([0, *map(len, rows)])
    matrix = csr_array((np.sqrt(weights)[columns], columns, starts), shape=(len(rows), len(weights)))
    return (matrix @ matrix.T).toarray()


def _embedded(distances: np.ndarray) -> np.ndarray:
    """Classical scaling, refined by stress majorisation. The longer axis comes first."""
    count = len(distances)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    places = (vectors * np.sqrt(values.clip(0)))[:, :-3:-1]
    places += np.random.default_rng(0).normal(0, 1e-3, places.shape)
    for _ in range(_SWEEPS):
        ratios = distances / np.linalg.norm(places[:, None] - places, axis=2).clip(1e-9)
        places = (np.diag(ratios.sum(axis=1)) - ratios) @ places / count
    return (places - places.min(axis=0)) / np.ptp(places, axis=0).clip(1e-9)
