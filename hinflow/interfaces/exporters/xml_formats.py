"""GraphML and GEXF, written as a stream."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from xml.sax.saxutils import escape

import pyarrow as pa
from msgspec.structs import replace

from hinflow.interfaces.exporters.exported_graph import ExportedGraph
from hinflow.sources.graphs.export_header import HEADER, xml_text

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_IN_ATTRIBUTES = {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}


def graphml(graph: ExportedGraph) -> Iterator[str]:
    yield _DECLARATION + '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield f'<key id="g0" for="graph" attr.name="{HEADER}" attr.type="string"/>\n'
    declared = _declared(graph)
    for owner, columns in declared.items():
        for name, (key, kind) in columns.items():
            yield f'<key id="{key}" for="{owner}" attr.name="{_text(name)}" attr.type="{kind}"/>\n'

    def data(owner: str, values: Mapping[str, Any]) -> str:
        return "".join(f'<data key="{declared[owner][n][0]}">{_text(v)}</data>' for n, v in values.items())

    yield f'<graph edgedefault="{_direction(graph)}">\n<data key="g0">{_header(graph)}</data>\n'
    for key, values in graph.nodes():
        yield f'<node id="{_text(key)}">{data("node", values)}</node>\n'
    for source, target, values in graph.edges():
        yield f'<edge source="{_text(source)}" target="{_text(target)}">{data("edge", values)}</edge>\n'
    yield "</graph>\n</graphml>\n"


def gexf(graph: ExportedGraph) -> Iterator[str]:
    yield _DECLARATION + '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n'
    yield f"<meta><description>{HEADER} {_header(graph)}</description></meta>\n"
    yield f'<graph defaultedgetype="{_direction(graph)}" mode="static">\n'
    declared = _declared(graph)
    # GEXF has its own places for these.
    del declared["node"]["label"]
    declared["edge"].pop("weight", None)
    for owner, columns in declared.items():
        yield f'<attributes class="{owner}" mode="static">\n'
        for name, (key, kind) in columns.items():
            yield f'<attribute id="{key}" title="{_text(name)}" type="{kind}"/>\n'
        yield "</attributes>\n"

    def data(owner: str, values: Mapping[str, Any]) -> str:
        own = (f'<attvalue for="{declared[owner][n][0]}" value="{_text(v)}"/>' for n, v in values.items())
        return f"<attvalues>{''.join(own)}</attvalues>"

    yield "<nodes>\n"
    for key, values in graph.nodes():
        yield f'<node id="{_text(key)}" label="{_text(values.pop("label"))}">{data("node", values)}</node>\n'
    yield "</nodes>\n<edges>\n"
    for number, (source, target, values) in enumerate(graph.edges()):
        weight = f' weight="{_text(values.pop("weight"))}"' if "weight" in values else ""
        ends = f'source="{_text(source)}" target="{_text(target)}"'
        yield f'<edge id="{number}" {ends}{weight}>{data("edge", values)}</edge>\n'
    yield "</edges>\n</graph>\n</gexf>\n"


def _declared(graph: ExportedGraph) -> dict[str, dict[str, tuple[str, str]]]:
    """For nodes and for edges, the key and the type of each attribute."""

    def columns(
        prefix: str, fixed: list[str], tables: Iterable[Mapping[str, Any]]
    ) -> dict[str, tuple[str, str]]:
        kinds = {name: {"string"} for name in fixed}
        for table in tables:
            for name, column in table.items():
                kinds.setdefault(name, set()).add(_kind(column.type))
        # An attribute has one type throughout a file, though vertex types may differ in it.
        return {
            name: (f"{prefix}{at}", min(own) if len(own) == 1 or own == {"double", "long"} else "string")
            for at, (name, own) in enumerate(kinds.items())
        }

    return {
        "node": columns("n", ["type", "label"], (own.attributes for own in graph.vertices.values())),
        "edge": columns("e", ["type"], (own.attributes for own in graph.links)),
    }


def _kind(kind: pa.DataType) -> str:
    if pa.types.is_integer(kind):
        return "long"
    return "double" if pa.types.is_floating(kind) else "boolean" if pa.types.is_boolean(kind) else "string"


def _direction(graph: ExportedGraph) -> str:
    return "directed" if graph.directed else "undirected"


def _header(graph: ExportedGraph) -> str:
    """JSON has escapes of its own for what XML cannot hold."""
    header = replace(graph.header, escaped=True).json()
    return escape(header.replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff"))


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    return escape(xml_text(value if isinstance(value, list) else str(value)), _IN_ATTRIBUTES)
