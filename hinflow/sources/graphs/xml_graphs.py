"""Reads GraphML and GEXF. No entity is expanded, and nothing outside the file is read."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import msgspec

from hinflow.errors import InputError, LimitError
from hinflow.sources.graphs.export_header import HEADER, ExportHeader
from hinflow.sources.graphs.plain_graph import Edge, PlainGraph, Values
from hinflow.sources.rdf.rdf_reader import MAX_XML_NESTING

_READ_WHOLE = ("key", "attributes", "node", "edge", "hyperedge", "description")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_DIRECTED = {"directed": True, "true": True, "undirected": False, "mutual": False, "false": False}


class _Attribute(NamedTuple):
    name: str
    type: str
    default: str | None


def graphml(blocks: Iterable[bytes]) -> PlainGraph:
    graph, directed = PlainGraph(), True
    declared: dict[str, dict[str, _Attribute]] = {"node": {}, "edge": {}, "graph": {}}
    keys = set()
    for element in _elements(blocks):
        if element.tag == "key":
            keys.add(key := element.get("id", ""))
            owner, name = element.get("for", "all"), element.get("attr.name", key)
            # yEd's keys hold drawings.
            for own in declared if "yfiles.type" not in element.attrib else ():
                if owner in (own, "all"):
                    kind = element.get("attr.type", "string")
                    declared[own][key] = _Attribute(name, kind, element.findtext("default"))
        elif element.tag == "graph":
            directed = element.get("edgedefault") != "undirected"
        elif element.tag == "data":
            if (found := declared["graph"].get(element.get("key", ""))) and found.name == HEADER:
                graph.header = msgspec.json.decode(element.text or "", type=ExportHeader)
        elif element.tag == "hyperedge":
            raise InputError("it has a hyperedge, and a link has two ends. Make a node of each hyperedge.")
        elif element.tag in ("node", "edge"):
            texts = {data.get("key", ""): data.text or "" for data in element.iterfind("data")}
            values = _values(texts, declared[element.tag], keys)
            _add(graph, element, values, _DIRECTED.get(element.get("directed", ""), directed))
    return graph


def gexf(blocks: Iterable[bytes]) -> PlainGraph:
    graph, directed = PlainGraph(), False
    declared: dict[str, dict[str, _Attribute]] = {"node": {}, "edge": {}}
    for element in _elements(blocks):
        if element.tag == "attributes":
            for own in element.iterfind("attribute"):
                key = own.get("id", "")
                attribute = _Attribute(
                    own.get("title", key), own.get("type", "string"), own.findtext("default")
                )
                declared.setdefault(element.get("class", "node"), {})[key] = attribute
        elif element.tag == "graph":
            directed = element.get("defaultedgetype") == "directed"
        elif element.tag == "description" and (text := element.text or "").startswith(f"{HEADER} {{"):
            graph.header = msgspec.json.decode(text.removeprefix(HEADER), type=ExportHeader)
        elif element.tag in ("node", "edge"):
            texts = {
                own.get("for", ""): own.get("value", "") for own in element.iterfind("attvalues/attvalue")
            }
            # The type is an edge's direction, but NetworkX also writes its own attribute `type` there.
            direction = element.get("type", "")
            fixed = ("label", "weight", "kind", *["type"] * (direction not in _DIRECTED))
            values = {name: element.get(name) for name in fixed if name in element.attrib}
            values |= _values(texts, declared[element.tag], set())
            _add(graph, element, values, _DIRECTED.get(direction, directed))
    return graph


def _add(graph: PlainGraph, element: Element, values: Values, directed: bool) -> None:
    keys = ("id",) if element.tag == "node" else ("source", "target")
    if lacking := [key for key in keys if key not in element.attrib]:
        number = len(graph.nodes if element.tag == "node" else graph.edges) + 1
        raise InputError(f"{element.tag} number {number} has no `{lacking[0]}`.")
    if element.tag == "node":
        graph.nodes.append((element.attrib["id"], values))
    else:
        graph.edges.append(Edge(element.attrib["source"], element.attrib["target"], values, directed))


def _values(texts: dict[str, str], declared: dict[str, _Attribute], others: set[str]) -> Values:
    """`others` are the keys that are declared for something else. One that is not declared is text."""
    values: Values = {key: text for key, text in texts.items() if key not in declared and key not in others}
    for key, (name, kind, default) in declared.items():
        if (text := texts.get(key, default)) is not None:
            values[name] = text if kind == "string" else _value(text, kind)
    return values


def _value(text: str, kind: str) -> Any:
    """A value that is not of its type stays text, and so does its whole column."""
    if not text.strip():
        return None
    if kind == "boolean":
        return _TRUTHS.get(text.strip().lower(), text)
    # An attribute is a double for all vertex types if it is for one, and a float would round a long number.
    for number in (int, float) if kind in ("int", "integer", "long", "float", "double") else ():
        try:
            return number(text)
        except ValueError:
            continue
    return text


def _elements(blocks: Iterable[bytes]) -> Iterator[Element]:
    """A graph as it starts; its own data and the others as they end. Each is emptied once it was taken."""
    parser, builder = expat.ParserCreate("UTF-8"), TreeBuilder()
    opened: list[str] = []
    ready: list[Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        opened.append(tag)
        if len(opened) > MAX_XML_NESTING:
            line = parser.CurrentLineNumber
            raise LimitError(f"line {line} is nested deeper than the limit of {MAX_XML_NESTING:,} levels.")
        builder.start(tag, attributes)
        if tag == "graph" and opened.count("graph") == 1:
            ready.append(Element(tag, attributes))

    def end(tag: str) -> None:
        element = builder.end(opened.pop())
        if tag in _READ_WHOLE or (tag == "data" and opened[-1] == "graph"):
            ready.append(element)

    def entity(name: str, *_: Any) -> None:
        raise InputError(f"line {parser.CurrentLineNumber} has the entity {name[:40]}. hinflow expands none.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = (
        start,
        end,
        builder.data,
    )
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        for block in blocks:
            parser.Parse(block, False)
            for element in ready:
                yield element
                element.clear()
            ready.clear()
        parser.Parse(b"", True)
        yield from ready
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"the XML is cut off or not well-formed in line {error.lineno}: {cause}.") from error
