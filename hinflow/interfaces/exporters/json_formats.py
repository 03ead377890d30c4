"""NetworkX's node-link JSON and VOSviewer's JSON, written as a stream."""

import html
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate

import msgspec
import numpy as np
from msgspec.structs import replace
from scipy.sparse import coo_array

from hinflow.graph.network import NetworkSchema
from hinflow.interfaces.exporters.exported_graph import ExportedGraph
from hinflow.sources.graphs.export_header import HEADER, ExportHeader


def node_link(graph: ExportedGraph) -> Iterator[str]:
    directed, multigraph = (str(flag).lower() for flag in (graph.directed, len(graph.links) > 1))
    about = msgspec.json.encode({HEADER: graph.header.json()}).decode()
    yield f'{{"directed": {directed}, "multigraph": {multigraph}, "graph": {about},\n"nodes": '
    yield from _array({"id": key, **values} for key, values in graph.nodes())
    yield ',\n"edges": '
    yield from _array(
        {"source": source, "target": target, **values} for source, target, values in graph.edges()
    )
    yield "}\n"


def vosviewer(graph: ExportedGraph) -> Iterator[str]:
    """VOSviewer takes one link for a pair of different items, so the weights of all between them add up."""
    sizes = [len(own.ids) for own in graph.vertices.values()]
    firsts = dict(zip(graph.vertices, accumulate([1, *sizes]), strict=False))
    clusters = {kind: at for at, kind in enumerate(graph.vertices, 1)} if len(sizes) > 1 else {}

    def item(number: int, key: str, values: dict) -> dict:
        # A description is HTML.
        found = {"id": number, "label": values["label"], "description": html.escape(key)}
        return found | ({"cluster": clusters[values["type"]]} if clusters else {})

    yield '{"network": {"items": '
    yield from _array(item(number, *node) for number, node in enumerate(graph.nodes(), 1))
    if clusters:
        yield ',\n"clusters": '
        yield from _array({"cluster": number, "label": kind} for kind, number in clusters.items())
    yield ',\n"links": '
    total = coo_array((sum(sizes) + 1,) * 2)
    for own in graph.links:
        ends = own.sources + firsts[own.source_type], own.targets + firsts[own.target_type]
        weights = np.asarray(own.attributes.get("weight", np.ones(len(own.sources))), float)
        weights = weights / 2 if own.symmetric else weights
        total = total + coo_array((weights, (np.minimum(*ends), np.maximum(*ends))), shape=total.shape)
    pairs = total.tocsr().tocoo()
    links = zip(pairs.row, pairs.col, pairs.data, strict=True)
    yield from _array(
        {"source_id": int(s), "target_id": int(t), "strength": float(w)} for s, t, w in links if s != t
    )
    yield f'}},\n"{HEADER}": {_left_in_vosviewer(graph).json()}}}\n'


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


def _array(values: Iterable[object]) -> Iterator[str]:
    yield "["
    for at, value in enumerate(values):
        yield (",\n" if at else "\n") + msgspec.json.encode(value).decode()
    yield "]"
