"""VOSviewer's JSON, with the clusters and places of the map, written as a stream."""

import html
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, compress
from typing import Any

import numpy as np
import pyarrow.compute as pc
from msgspec.structs import replace
from scipy.sparse import coo_array, csr_array

from hinflow.analyses.field_map.citations import years_of
from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.field_map.open_map import map_of, mapped_type
from hinflow.analyses.sparse.product import reciprocal
from hinflow.base.runtime.notes import note
from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.graph import NO_YEAR
from hinflow.graph.network.renown import degrees
from hinflow.interfaces.exporters.exported_graph import ExportedGraph
from hinflow.interfaces.exporters.json_formats import json_array
from hinflow.sources.graphs.export_header import HEADER, ExportHeader

_SPREADS = 3


def vosviewer(graph: ExportedGraph, network: Network) -> Iterator[str]:
    """VOSviewer takes one link for a pair of different items, so the weights of all between them add up."""
    sizes = [len(own.ids) for own in graph.vertices.values()]
    firsts, pairs = dict(zip(graph.vertices, accumulate([0, *sizes]), strict=False)), _pairs(graph, sizes)
    linked = np.bincount(np.append(pairs.row, pairs.col), minlength=sum(sizes)) > 0
    if left := int((~linked).sum()):
        note(f"Left out {left:,} of {len(linked):,} vertices, which have no link.")
    ending = f'}},\n"{HEADER}": {_left_in_vosviewer(graph).json()}}}\n'
    if not linked.any():
        yield f'{{"network": {{"items": [], "links": []{ending}'
        return
    rows = {k: np.asarray(pc.index_in(own.ids, network.ids(k))) for k, own in graph.vertices.items()}
    kind = usual if (usual := mapped_type(network)) in rows else next(iter(rows))
    found, span = map_of(network, kind), slice(firsts[kind], firsts[kind] + len(rows[kind]))
    labels, places = np.full(len(linked), -1), np.full(len(linked), 0.5 + 0.35j)
    labels[span] = found.at_level(1)[rows[kind]]
    places[span] = np.where(labels[span] >= 0, found.places[rows[kind]], places[span])
    _spread(labels, places, csr_array(pairs + pairs.T))
    used, numbers = np.unique(np.where(labels < 0, len(found.clusters), labels)[linked], return_inverse=True)
    years, citations = np.concatenate([_figures(network, k)[:, own] for k, own in rows.items()], axis=1)

    def item(at: int, node: tuple[str, dict[str, Any]], cluster: int) -> dict[str, Any]:
        # A description is HTML, and VOSviewer's y runs upwards.
        named = {"id": at + 1, "label": node[1]["label"], "description": html.escape(node[0])}
        place = {"x": round(float(places[at].real), 5), "y": round(-float(places[at].imag), 5)}
        weights = {"weights": {"Citations": int(citations[at])}} if is_cited else {}
        scores = {"scores": {"Year": round(float(years[at]), 1)}} if years[at] != NO_YEAR else {}
        return named | place | {"cluster": cluster + 1} | weights | scores

    is_cited, names = citations.any(), [*(cluster.name for cluster in found.clusters), "Not placed"]
    yield '{"network": {"items": '
    nodes = compress(graph.nodes(), linked)
    yield from json_array(map(item, np.flatnonzero(linked).tolist(), nodes, numbers.tolist()))
    yield ',\n"clusters": '
    yield from json_array({"cluster": number, "label": names[at]} for number, at in enumerate(used, 1))
    yield ',\n"links": '
    links = zip(pairs.row + 1, pairs.col + 1, pairs.data, strict=True)
    yield from json_array(
        {"source_id": int(s), "target_id": int(t), "strength": float(w)} for s, t, w in links
    )
    yield ending


def _pairs(graph: ExportedGraph, sizes: list[int]) -> coo_array:
    firsts = dict(zip(graph.vertices, accumulate([0, *sizes]), strict=False))
    total = coo_array((sum(sizes),) * 2)
    for own in graph.links:
        ends = own.sources + firsts[own.source_type], own.targets + firsts[own.target_type]
        weights = np.asarray(own.attributes.get("weight", np.ones(len(own.sources))), float)
        weights = weights * (ends[0] != ends[1]) / (2 if own.symmetric else 1)
        total = total + coo_array((weights, (np.minimum(*ends), np.maximum(*ends))), shape=total.shape)
    return total.tocsr().tocoo()


def _spread(labels: np.ndarray, places: np.ndarray, links: csr_array) -> None:
    """An item that the map lacks takes the commonest cluster of its neighbours, and lies among them."""
    random = np.random.default_rng(0)
    for _ in range(_SPREADS if labels.max() >= 0 else 0):
        known = labels >= 0
        rows = np.flatnonzero(~known & (links @ known > 0))
        own = links[rows]
        labels[rows] = (own @ membership(labels, labels.max() + 1).T).argmax(axis=1) if len(rows) else ()
        places[rows] = own @ (places * known) * reciprocal(own @ known)
        places[rows] += random.normal(0, 0.003, (len(rows), 2)) @ [1, 1j]
    places[labels < 0] += random.normal(0, 0.1, ((labels < 0).sum(), 2)) @ [1, 1j]


def _figures(network: Network, kind: str) -> np.ndarray:
    """Each vertex's year and citations. An author or a venue has the mean year and the sum of its papers'."""
    links = {(link.source, link.target): link.name for link in reversed(network.schema.link_types)}
    years, cited = years_of(network, kind).astype(float), np.zeros(network.size(kind))
    if kind in ("Paper", "OutsideWork"):
        cited = degrees(network, links["Paper", kind], "target") if ("Paper", kind) in links else cited
    elif not years.any() and (name := links.get((kind, "Paper")) or links.get(("Paper", kind))):
        papers = network.shared_matrix(name) if (kind, "Paper") in links else network.shared_matrix(name).T
        own_years, own_citations = _figures(network, "Paper")
        years, cited = (
            papers @ own_years * reciprocal(papers @ (own_years != NO_YEAR)),
            papers @ own_citations,
        )
    return np.array([years, cited])


def _left_in_vosviewer(graph: ExportedGraph) -> ExportHeader:
    """Only names and weights are, and those link types that their ends' types tell apart and point."""
    schema = graph.header.schema
    kinds = (
        replace(kind, attributes=tuple(own for own in kind.attributes if own.name == kind.named_by))
        for kind in schema.vertex_types
    )
    filled = {own.name: frozenset((own.source_type, own.target_type)) for own in graph.links}
    between = Counter(filled.values())
    links = (
        replace(link, attributes=tuple(own for own in link.attributes if own.name == "weight"))
        for link in schema.link_types
        if link.name in filled
        and between[filled[link.name]] == 1
        and (link.symmetric or link.source != link.target)
    )
    return replace(graph.header, schema=NetworkSchema(tuple(kinds), tuple(links)))
