"""Degree distributions and connected components, holding a few numbers a vertex and a batch of links."""

from itertools import accumulate

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hinflow.graph.network import LinkType
from hinflow.graph.network.renown import degrees
from hinflow.pipeline.report.profile.figures import Components, Degrees, Named
from hinflow.pipeline.report.vertices import Vertices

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
    links = given_links(vertices)
    made = {kind for link in _MADE_BY_THE_PIPELINE if vertices.has_link(*link) for kind in link[2:]}
    kinds = {kind.name for kind in vertices.schema.vertex_types} - made
    whole = [(None, links, kinds | {kind for link in links for kind in (link.source, link.target)})]
    alone = [(link.name, [link], {link.source, link.target}) for link in links[:_MOST_LINK_TYPES]]
    return [_components(vertices, *each) for each in whole + alone * (len(links) > 1)] if links else []


def _components(vertices: Vertices, name: str | None, links: list[LinkType], kinds: set[str]) -> Components:
    *firsts, count = accumulate(map(vertices.network.size, sorted(kinds)), initial=0)
    first = dict(zip(sorted(kinds), firsts, strict=True))
    labels, linked = np.arange(count, dtype=np.int32), np.zeros(count, bool)
    for link in links:
        for sources, targets in vertices.link_columns(link.name, "source_index", "target_index"):
            ends = sources + first[link.source], targets + first[link.target]
            linked[ends[0]] = linked[ends[1]] = True
            one, other = labels[ends[0]], labels[ends[1]]
            if (apart := one != other).any():
                count, merged = joined(one[apart], other[apart], count)
                labels = merged[labels]
    sizes = np.bincount(labels[linked])
    return Components(name, int(sizes.sum()), int((sizes > 0).sum()), int(sizes.max()), int((~linked).sum()))


def joined(one: np.ndarray, other: np.ndarray, count: int) -> tuple[int, np.ndarray]:
    """The number of components of `count` vertices with these links, and that of each vertex."""
    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    return connected_components(graph, directed=False)
