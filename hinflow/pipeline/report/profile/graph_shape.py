"""Degree distributions and connected components, holding a few numbers a vertex and a batch of links."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, chain

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hinflow.graph.network import LinkType
from hinflow.graph.network.renown import degrees
from hinflow.pipeline.report.profile.figures import Components, Degrees, Named
from hinflow.pipeline.report.vertices import Vertices

Ends = tuple[np.ndarray, np.ndarray]

_MOST_LINK_TYPES = 12
_MADE_BY_THE_PIPELINE = (("PT", "Paper", "Topic"), ("TW", "Topic", "Word"))
"""Topics join every paper to every other, and say nothing of the sources."""


def given_links(vertices: Vertices) -> list[LinkType]:
    """The largest first."""
    network = vertices.network
    own = (k for k in network.schema.link_types if (k.name, k.source, k.target) not in _MADE_BY_THE_PIPELINE)
    return sorted((k for k in own if network.link_count(k.name)), key=lambda k: -network.link_count(k.name))


def degree_distributions(vertices: Vertices) -> list[Degrees]:
    found = []
    for link in given_links(vertices)[:_MOST_LINK_TYPES]:
        for end, kind in (("source", link.source), ("target", link.target)):
            own = degrees(vertices.network, link.name, end)
            (hub,) = vertices.named(kind, [int(own.argmax())])
            bins = np.bincount(np.frexp(own)[1]).tolist()
            figures = float(own.mean()), int(own.max())
            found.append(Degrees(link.name, kind, end == "source", bins, *figures, Named(kind, *hub)))
    return found


def components(vertices: Vertices) -> list[Components]:
    """Whatever the links' direction: of all links together, then of each type's alone."""
    if not (links := given_links(vertices)):
        return []
    made = {kind for link in _MADE_BY_THE_PIPELINE if vertices.has_link(*link) for kind in link[2:]}
    kinds = {kind.name for kind in vertices.schema.vertex_types} - made
    first, count = _numbering(vertices, kinds.union(*((link.source, link.target) for link in links)))
    whole, linked, alone = np.arange(count, dtype=np.int32), np.zeros(count, bool), []
    for link in links:
        labels, has_link = np.arange(count, dtype=np.int32), np.zeros(count, bool)
        labels = _merged(labels, _ends(vertices, link, first, has_link))
        size = sum(map(vertices.network.size, {link.source, link.target}))
        alone.append(_components(link.name, labels[has_link], size))
        # One link from each vertex to a member of its component joins all that the type's links do.
        own, members = np.flatnonzero(has_link), np.empty(count, np.int32)
        members[labels[own]] = own
        whole, linked = _merged(whole, [(own, members[labels[own]])]), linked | has_link
    return [_components(None, whole[linked], count), *alone[: _MOST_LINK_TYPES * (len(links) > 1)]]


def _numbering(vertices: Vertices, kinds: set[str]) -> tuple[dict[str, int], int]:
    """The number of each type's first vertex, and how many there are in all."""
    *firsts, count = accumulate(map(vertices.network.size, sorted(kinds)), initial=0)
    return dict(zip(sorted(kinds), firsts, strict=True)), count


def _ends(vertices: Vertices, link: LinkType, first: dict[str, int], seen: np.ndarray) -> Iterator[Ends]:
    """Marks each end as `seen`."""
    for sources, targets in vertices.link_columns(link.name, "source_index", "target_index"):
        one, other = sources + first[link.source], targets + first[link.target]
        seen[one] = seen[other] = True
        yield one, other


def _merged(labels: np.ndarray, batches: Iterable[Ends]) -> np.ndarray:
    """The components after these links. A merge passes over all vertices, so links wait until it pays."""
    waiting: list[np.ndarray] = []
    for batch in chain(batches, [None]):
        if batch:
            ends = np.stack([labels[batch[0]], labels[batch[1]]])
            waiting.append(ends[:, ends[0] != ends[1]])
        if waiting and (batch is None or 2 * sum(own.shape[1] for own in waiting) > len(labels)):
            one, other = np.concatenate(waiting, axis=1)
            labels, waiting = joined(one, other, labels.max() + 1)[1][labels], []
    return labels


def _components(name: str | None, linked: np.ndarray, count: int) -> Components:
    """From the labels of those among `count` vertices that have a link."""
    sizes = np.bincount(linked)
    return Components(name, len(linked), int((sizes > 0).sum()), int(sizes.max()), count - len(linked))


def joined(one: np.ndarray, other: np.ndarray, count: int) -> tuple[int, np.ndarray]:
    """The number of components of `count` vertices with these links, and that of each vertex."""
    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    return connected_components(graph, directed=False)
