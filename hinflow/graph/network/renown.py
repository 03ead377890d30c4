"""How well known each vertex is: papers and authors by citations, other vertices by links."""

from collections.abc import Iterator

import numpy as np

from hinflow.graph.network.graph import Network, kept
from hinflow.graph.network.parquet import read_batches


def renown(network: Network, vertex_type: str) -> np.ndarray:
    """By index. It holds no more than a number a vertex."""
    return kept(network, ("renown", vertex_type), lambda: [_renown(network, vertex_type)])[0]


def _renown(network: Network, vertex_type: str) -> np.ndarray:
    joins = {(link.name, link.source, link.target) for link in network.schema.link_types}
    cites = ("Cite", "Paper", "Paper") in joins
    if vertex_type == "Paper" and cites:
        return degrees(network, "Cite", "target")
    known = np.zeros(network.size(vertex_type))
    for link in network.schema.link_types:
        for end in ("source", "target"):
            if getattr(link, end) == vertex_type:
                known += degrees(network, link.name, end)
    if vertex_type == "Author" and cites and ("AP", "Author", "Paper") in joins:
        citations = renown(network, "Paper")
        for authors, papers in _ends(network, "AP", "source", "target"):
            known += np.bincount(authors, citations[papers], minlength=len(known))
    return known


def degrees(network: Network, link_type: str, end: str) -> np.ndarray:
    """The links of this type at each vertex of its `source` or its `target` type."""
    counts = np.zeros(network.size(getattr(network.schema.link_type(link_type), end)))
    for (indexes,) in _ends(network, link_type, end):
        np.add.at(counts, indexes, 1.0)
    return counts


def _ends(network: Network, link_type: str, *ends: str) -> Iterator[list[np.ndarray]]:
    table = network.location / network.schema.link_type(link_type).table.name
    for batch in read_batches(table, [f"{end}_index" for end in ends], rows=1 << 20):
        yield [np.from_dlpack(column) for column in batch.columns]
