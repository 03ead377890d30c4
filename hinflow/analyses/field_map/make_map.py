"""Makes a map: finds nested clusters, lays them out, names them, and keeps the ids of the map before."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace as changed
from scipy.sparse import block_array, csr_array, hstack
from scipy.sparse.csgraph import connected_components

from hinflow.analyses.field_map.clusters import continued, membership, split
from hinflow.analyses.field_map.embedding import Features, centred, embed, nearest, rarity, shares
from hinflow.analyses.field_map.facets import Facet, facets_of, research
from hinflow.analyses.field_map.layout import lay_out
from hinflow.analyses.field_map.names import name_from, phrases_of
from hinflow.analyses.field_map.stored_map import LEVELS, FieldMap
from hinflow.analyses.field_map.summary import Changes, Cluster, Summary
from hinflow.analyses.sparse.product import keeping, reciprocal, scaled
from hinflow.analyses.sparse.rows import best_of, row_numbers
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import Network

CORE = 150_000
"""The most vertices that are clustered. Any others are placed beside those that they resemble."""
Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Does some work for each item, on threads or on Spark, and gives the results in order."""

_MOST_CLUSTERS = 30
_LEAST_TO_SPLIT = (30, 150)
_ISLAND = 0.005
"""A smaller share of the vertices that has nothing in common with the rest is not placed."""
_LEAST_PROFILE = 0.01
_PLACED_AT_ONCE = 65_536
_SMALL_CHANGE = 0.05


class _Part(NamedTuple):
    """A top cluster, for finding its parts."""

    features: list[Features]
    before: np.ndarray
    seed: int


def make_map(
    network: Network,
    kind: str,
    paths: Sequence[str] = (),
    seed: int = 0,
    previous: FieldMap | None = None,
    spread: Spread = in_threads,
    core: int = CORE,
) -> FieldMap:
    ids, rows = network.ids(kind), sum(network.manifest.counts.values())
    summary = Summary(
        network=network.manifest.digest, vertex_type=kind, vertices=len(ids), clustered_rows=rows
    )
    found, old = (
        FieldMap(summary, ids, np.full(len(ids), -1), np.full(len(ids), np.nan, np.complex64))
        for _ in range(2)
    )
    if previous and ((carried := previous.carried_to(ids)).leaves >= 0).any():
        old = carried
    with progress.task("Reading the words and links to map by"):
        facets, wanted = facets_of(network, kind, paths), research(network, kind)
    random = np.random.default_rng(seed)
    if len(wanted) > core and _has_hardly_changed(old, rows):
        summary = changed(old.summary, network=summary.network, vertices=len(ids))
        found = replace(old, summary=summary, leaves=old.leaves.copy(), places=old.places.copy())
    elif facets and len(wanted):
        found = _clustered(network, facets, _sample(wanted, core, random), found, old, spread, random)
    if len(wanted) > core and found.clusters:
        known = _sample(np.flatnonzero(found.leaves >= 0), core, random)
        _place_rest(network, facets, found, known, wanted[found.leaves[wanted] < 0], random)
    evidence = tuple(facet.described(network) for facet in facets)
    return replace(found, summary=changed(_counted(found, old), evidence=evidence))


def _sample(rows: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    return np.sort(random.permutation(rows)[:count])


def _has_hardly_changed(old: FieldMap, rows: int) -> bool:
    known = (old.leaves >= 0).sum() / max(old.summary.placed, 1)
    return known > 1 - _SMALL_CHANGE and abs(rows / old.summary.clustered_rows - 1) < _SMALL_CHANGE


def _clustered(
    network: Network,
    facets: list[Facet],
    rows: np.ndarray,
    blank: FieldMap,
    old: FieldMap,
    spread: Spread,
    random: np.random.Generator,
) -> FieldMap:
    with progress.task("Finding clusters"):
        features = [Features(facet.features(network, rows), facet.weight) for facet in facets]
        if not len(connected := _connected(features)):
            return blank
        rows, features = rows[connected], [own.of(connected) for own in features]
        before = np.column_stack([old.at_level(level + 1)[rows] for level in range(LEVELS)])
        most = min(round(len(rows) ** 0.31), _MOST_CLUSTERS)
        vectors = embed(features, min(2 * most + 4, len(rows) // 3 + 1), random)
        top = split(vectors, most, before[:, 0], random)
        groups = [np.flatnonzero(top == label) for label in range(top.max() + 1)]
        parts = [
            _Part([f.of(own) for f in features], before[own], int(random.integers(2**31))) for own in groups
        ]
        del features
        levels, local = np.column_stack([top] * LEVELS), np.empty((len(rows), 7), int)
        for own, (labels, neighbours) in zip(groups, spread(_split_further, parts), strict=True):
            levels[own, 1:], local[own] = labels, own[neighbours]
        del parts
    with progress.task("Laying out the map"):
        neighbours = np.column_stack([local, nearest(vectors, 5, random)])
        blank.places[rows] = lay_out(vectors, levels, neighbours, old.places[rows], random)
    issued = dict(old.summary.ids_issued)
    tree = _identified(np.arange(len(rows)), levels, before, "", old, issued)
    positions = {key: at for at, key in enumerate(tree)}
    for key, own in tree.items():
        blank.leaves[rows[own]] = positions[key]
    with progress.task("Naming the clusters"):
        starts = np.cumsum([0, *map(len, tree.values())])
        members = csr_array((np.ones(starts[-1]), np.concatenate([*tree.values()]), starts))
        parents = [positions.get(key.rpartition(".")[0], -1) for key in tree]
        phrases = phrases_of(network, blank.summary.vertex_type, rows, members, parents)
    clusters = tuple(
        Cluster(
            id=key, name=name_from(words), phrases=words, size=len(own), **_middle(blank.places[rows[own]])
        )
        for (key, own), words in zip(tree.items(), phrases, strict=True)
    )
    return replace(blank, summary=changed(blank.summary, clusters=clusters, ids_issued=issued))


def _middle(places: np.ndarray) -> dict[str, Any]:
    return {"x": round(float(np.median(places.real)), 5), "y": round(float(np.median(places.imag)), 5)}


def _connected(features: list[Features]) -> np.ndarray:
    """The rows that are not on a small island."""
    matrix = hstack([own.matrix for own in features], format="csr").astype(bool)
    size, width = matrix.shape
    graph = block_array([[csr_array((size, size)), matrix], [None, csr_array((width, width))]], format="csr")
    islands = connected_components(graph, directed=False)[1][:size]
    sizes = np.bincount(islands)
    return np.flatnonzero(sizes[islands] >= max(min(_ISLAND * size, sizes.max() / 2), 2))


def _split_further(part: _Part) -> tuple[np.ndarray, np.ndarray]:
    """The labels at the lower levels, and neighbours, by what tells this cluster's own members apart."""
    size, random = len(part.before), np.random.default_rng(part.seed)
    vectors = embed(part.features, min(2 * round(size**0.33) + 2, size // 3 + 1), random)
    labels = np.zeros((size, LEVELS - 1), int)
    if size >= _LEAST_TO_SPLIT[0]:
        labels[:, 0] = split(vectors, round(size**0.26), _usual(part.before, 1), random)
    for own in (np.flatnonzero(labels[:, 0] == label) for label in range(labels[:, 0].max() + 1)):
        if _LEAST_TO_SPLIT[1] <= len(own) < size:
            before = _usual(part.before[own], 2)
            labels[own, 1] = split(centred(vectors[own]), round(len(own) ** 0.24), before, random)
    return labels, nearest(vectors, 7, random)


def _usual(before: np.ndarray, level: int) -> np.ndarray:
    """The earlier labels at a level, for the rows that come from the commonest cluster above it."""
    above = before[:, level - 1]
    return np.where(above == np.bincount(above + 1).argmax() - 1, before[:, level], -1)


def _identified(
    rows: np.ndarray,
    levels: np.ndarray,
    before: np.ndarray,
    parent: str,
    old: FieldMap,
    issued: dict[str, int],
) -> dict[str, np.ndarray]:
    """The members of each cluster below `parent`, by its id, and each before its parts."""
    level, tree = parent.count(".") + bool(parent), dict[str, np.ndarray]()
    if level == LEVELS or (parent and not levels[rows, level].any()):
        return {}
    labels = levels[rows, level]
    sizes = np.bincount(before[:, level] + 1, minlength=len(old.clusters) + 1)[1:]
    for label, earlier in (matches := continued(labels, before[rows, level], sizes)).copy().items():
        if old.clusters[earlier].parent != parent:
            del matches[label]
    for label in range(labels.max() + 1):
        issued[parent] = issued.get(parent, 0) + (label not in matches)
        fresh = f"{parent}.{issued[parent]}" if parent else f"c{issued[parent]}"
        key, own = old.clusters[matches[label]].id if label in matches else fresh, rows[labels == label]
        tree |= {key: own} | _identified(own, levels, before, key, old, issued)
    return tree


def _place_rest(
    network: Network,
    facets: list[Facet],
    found: FieldMap,
    known: np.ndarray,
    rest: np.ndarray,
    random: np.random.Generator,
) -> None:
    """Each gets the cluster whose known members have most of its features, and a place near one of them.

    Threads share the link matrices, which each of Spark's tasks would have to read.
    """
    with progress.task("Placing the other vertices") as placing:
        members = membership(found.leaves[known], len(found.clusters))
        tops = np.zeros(len(found.clusters), int)
        tops[found.leaves[known]] = found.at_level(1)[known]
        profiles = (
            [_profile(facet.features(network, known), members) for facet in facets] if len(rest) else []
        )
        blocks = [rest[at : at + _PLACED_AT_ONCE] for at in range(0, len(rest), _PLACED_AT_ONCE)]
        work = partial(_likeliest, network, facets, profiles, tops)
        for block, leaves in zip(blocks, in_threads(work, blocks), strict=True):
            block, leaves = block[leaves >= 0], leaves[leaves >= 0]
            beside = known[
                members.indices[random.integers(members.indptr[leaves], members.indptr[leaves + 1])]
            ]
            pairs = found.places[beside].view(np.float32) + random.normal(0, 0.002, 2 * len(block))
            found.leaves[block], found.places[block] = leaves, pairs.clip(0, 1).view(complex)
            placing.advance(1 / len(blocks))


def _profile(features: csr_array, members: csr_array) -> tuple[np.ndarray, csr_array]:
    """The features' weights, and the share of each feature that lies in each cluster."""
    weights = rarity(features)
    spread = (members @ shares(features, weights)).T.tocsr()
    spread = scaled(spread, rows=reciprocal(spread.sum(axis=1) + 0.1))
    return weights, keeping(spread, spread.data >= _LEAST_PROFILE).astype(np.float32)


def _likeliest(
    network: Network,
    facets: list[Facet],
    profiles: list[tuple[np.ndarray, csr_array]],
    tops: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """The best top cluster, and within it the best smallest one."""
    scores = csr_array((len(rows), len(tops)), dtype=np.float32)
    for facet, (weights, spread) in zip(facets, profiles, strict=True):
        scores += facet.weight * shares(facet.features(network, rows), weights).astype(np.float32) @ spread
    distinct, groups = np.unique(tops, return_inverse=True)
    best = (scores @ membership(groups, len(distinct)).T).toarray().argmax(axis=1)
    scores = keeping(scores, groups[scores.indices] == best[row_numbers(scores.indptr)])
    owners, leaves = row_numbers(scores.indptr), np.full(len(rows), -1)
    firsts = best_of(owners, scores.data)
    leaves[owners[firsts]] = scores.indices[firsts]
    return leaves


def _counted(found: FieldMap, old: FieldMap) -> Summary:
    """With each cluster's size, and what has changed since the old map."""
    levels = [found.at_level(level + 1) for level in range(LEVELS)]
    sizes = np.max([np.bincount(own + 1, minlength=len(found.clusters) + 1)[1:] for own in levels], axis=0)
    earlier = {cluster.id: cluster.size for cluster in old.clusters}
    clusters = tuple(
        changed(cluster, size=size, size_before=earlier.get(cluster.id))
        for cluster, size in zip(found.clusters, sizes.tolist(), strict=True)
    )
    positions, then = {cluster.id: at for at, cluster in enumerate(clusters)}, old.at_level(1)
    both = (levels[0] >= 0) & (then >= 0)
    same = np.array([positions.get(cluster.id, -1) for cluster in old.clusters], int)[then[both]]
    changes = Changes(
        compared=int(both.sum()),
        moved=int((same != levels[0][both]).sum()),
        ended=tuple(cluster for cluster in old.summary.top if cluster.id not in positions),
    )
    placed = int((found.leaves >= 0).sum())
    return changed(found.summary, clusters=clusters, placed=placed, changes=changes if earlier else None)
