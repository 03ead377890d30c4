"""NetworkX's node-link JSON, written as a stream."""

from collections.abc import Iterable, Iterator

import msgspec

from hinflow.interfaces.exporters.exported_graph import ExportedGraph
from hinflow.sources.graphs.export_header import HEADER


def node_link(graph: ExportedGraph) -> Iterator[str]:
    directed, multigraph = (str(flag).lower() for flag in (graph.directed, len(graph.links) > 1))
    about = msgspec.json.encode({HEADER: graph.header.json()}).decode()
    yield f'{{"directed": {directed}, "multigraph": {multigraph}, "graph": {about},\n"nodes": '
    yield from json_array({"id": key, **values} for key, values in graph.nodes())
    yield ',\n"edges": '
    yield from json_array(
        {"source": source, "target": target, **values} for source, target, values in graph.edges()
    )
    yield "}\n"


def json_array(values: Iterable[object]) -> Iterator[str]:
    yield "["
    for at, value in enumerate(values):
        yield (",\n" if at else "\n") + msgspec.json.encode(value).decode()
    yield "]"
