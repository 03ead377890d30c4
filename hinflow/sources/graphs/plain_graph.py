"""Nodes and edges with attributes, as graph formats have them, typed and written as a snapshot."""

import json
import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from string import ascii_uppercase
from typing import Any, NamedTuple

import msgspec
import pyarrow as pa
from msgspec.structs import replace

from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Column, LinkType, Manifest, NetworkSchema, VertexType
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.schema import ColumnType
from hinflow.graph.network.writer import writing_snapshot
from hinflow.sources import drop_reasons
from hinflow.sources.graphs.export_header import ExportHeader, exported_names, from_xml_text
from hinflow.sources.tables.cell_types import NAMING

MAX_VERTEX_TYPES = 1000
NODE, LINK = "Node", "Link"
"""The types of a graph that has none."""
LINK_TYPE_KEYS = ("type", "relation", "predicate", "edge_type", "link_type", "metaedge", "kind")

Values = dict[str, Any]

_NODE_TYPE_KEYS = ("type", "node_type", "kind", "bipartite")
_PYTHON_TYPES: dict[ColumnType, Any] = {
    "bool": bool,
    "int32": int,
    "int64": int,
    "float64": float,
    "string": str,
    "list<string>": list[str],
}


class Edge(NamedTuple):
    source: str
    target: str
    values: Values
    directed: bool = True


@dataclass
class PlainGraph:
    nodes: list[tuple[str, Values]] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    header: ExportHeader = field(default_factory=ExportHeader)
    """What it does not declare is inferred, so an export may have been added to."""


def write_snapshot(graph: PlainGraph, folder: Path, **facts: Any) -> Manifest:
    """`facts` are the manifest's optional fields. The graph's values are used up."""
    typed = _TypedGraph(graph)
    schema = NetworkSchema(tuple(typed.vertices), tuple(typed.links))
    for kind in schema.vertex_types:
        for other in (own for own in schema.vertex_types if own is not kind):
            if kind.name.casefold() == other.name.casefold() or kind.name in (other.letter, *other.aliases):
                raise InputError(f"the type {kind.name!r} would be taken for {other.name!r}. Rename one.")
    with writing_snapshot(folder, schema) as writer:
        for kind, table in typed.vertices.items():
            writer.ordered_vertices(kind.name, table.to_batches())
        for link, table in typed.links.items():
            writer.ordered_links(link.name, table.to_batches())
        set_aside = declared_tables()["set_aside"]
        writer.table(set_aside, writer.db.from_arrow(set_aside.arrow_schema.empty_table()))
        dropped = {drop_reasons.REPEATED_LINK: typed.repeats} if typed.repeats else {}
        return writer.finish(generated=graph.header.generated, dropped=dropped, **facts)


def free_letters(names: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Each type has its initial. Where an earlier one has that, it has its next letter that is free."""
    letters = dict.fromkeys(names, "")
    for choices in (lambda name: name[:1], lambda name: name + ascii_uppercase):
        for name in letters:
            used = {*taken, *letters.values(), *letters} - {name}
            free = (own for own in choices(name).upper() if own.isalpha() and own not in used)
            letters[name] = letters[name] or next(free, "")
    return {name: letter or name for name, letter in letters.items()}


class _TypedGraph:
    """Each type with its table, in the order that a snapshot has."""

    def __init__(self, graph: PlainGraph) -> None:
        self.header, self.repeats = graph.header, 0
        self.vertices: dict[VertexType, pa.Table] = {}
        self.links: dict[LinkType, pa.Table] = {}
        self._places: dict[str, tuple[str, int]] = {}
        """For each node, its type and its index."""
        self._add_vertices(self._nodes_by_type(graph.nodes))
        self._add_links(self._edges_by_type(graph.edges))

    def _nodes_by_type(self, nodes: Sequence[tuple[str, Values]]) -> dict[str, dict[str, Values]]:
        if not nodes and not self.header.schema.vertex_types:
            raise InputError("it has no nodes.")
        typed_by = next((key for key in _NODE_TYPE_KEYS if all(_given(v, key) for _, v in nodes)), None)
        if not typed_by and any(_given(values, "type") for _, values in nodes):
            key = next(key for key, values in nodes if not _given(values, "type"))
            raise InputError(f"the node {key!r} has no `type`, and others have one. Give each node a type.")
        found: dict[str, dict[str, Values]] = {kind.name: {} for kind in self.header.schema.vertex_types}
        seen = set()
        for key, values in nodes:
            if key in seen:
                raise InputError(f"two nodes have the id {key!r}. Ids are compared as text.")
            seen.add(key)
            kind = self._type_name(values.pop(typed_by)) if typed_by else NODE
            found.setdefault(kind, {})[key] = values
        return found

    def _add_vertices(self, by_type: dict[str, dict[str, Values]]) -> None:
        if len(by_type) > MAX_VERTEX_TYPES:
            raise LimitError(
                f"its nodes have {len(by_type):,} types, and the limit is {MAX_VERTEX_TYPES:,}. "
                "If the attribute that gives them is no type, rename it."
            )
        declared = {kind.name: kind for kind in self.header.schema.vertex_types}
        taken = [letter for kind in declared.values() for letter in (kind.letter, *kind.aliases)]
        letters = free_letters((name for name in by_type if name not in declared), taken)
        for name, nodes in by_type.items():
            ids = {key: self._text(key) for key in nodes}
            has_prefixes = len(self.header.filled or by_type) > 1
            if has_prefixes and (
                self.header.filled or all(own.startswith(f"{name}:") for own in ids.values())
            ):
                ids = {key: own.removeprefix(f"{name}:") for key, own in ids.items()}
            keys = sorted(ids, key=ids.__getitem__)
            if twice := [ids[key] for key, after in pairwise(keys) if ids[key] == ids[after]]:
                raise InputError(f"two nodes of the type {name} have the id {twice[0]!r}.")
            self._places |= {key: (name, index) for index, key in enumerate(keys)}
            kind = declared.get(name) or VertexType(name, letters[name])
            if name in declared:
                _drop_repeated_labels(kind, nodes)
            columns = self._columns([nodes[key] for key in keys], kind.attributes, ("index", "id"))
            texts = [column.name for column in columns if column.type == "string"]
            named_by = next(
                (own for own in (kind.named_by, *NAMING * (name in letters)) if own in texts), None
            )
            fixed = {"id": pa.array([ids[key] for key in keys], pa.large_string())}
            self.vertices[replace(kind, attributes=tuple(columns), named_by=named_by)] = _table(
                fixed, columns
            )

    def _edges_by_type(self, edges: Sequence[Edge]) -> dict[tuple[str, str, str], list[Edge]]:
        """By name, source type and target type. An undirected edge is turned as its type's others are."""
        typed_by = next((key for key in LINK_TYPE_KEYS if any(_given(e.values, key) for e in edges)), None)
        found: dict[tuple[str, str, str], list[Edge]] = {
            (link.name, link.source, link.target): [] for link in self.header.schema.link_types
        }
        for edge in edges:
            for end in edge[:2]:
                if end not in self._places:
                    raise InputError(f"the edge from {edge[0]!r} to {edge[1]!r} names no node with {end!r}.")
            name = (
                self._type_name(edge.values.pop(typed_by))
                if typed_by and _given(edge.values, typed_by)
                else ""
            )
            source, target = self._places[edge.source][0], self._places[edge.target][0]
            if not edge.directed and (name, source, target) not in found and (name, target, source) in found:
                edge, source, target = edge._replace(source=edge.target, target=edge.source), target, source
            found.setdefault((name, source, target), []).append(edge)
        return found

    def _add_links(self, by_type: dict[tuple[str, str, str], list[Edge]]) -> None:
        declared = {(link.name, link.source, link.target): link for link in self.header.schema.link_types}
        names = Counter(name for name, _, _ in by_type)
        taken = {kind.name.casefold() for kind in self.vertices} | {
            name.casefold() for name, _, _ in declared
        }
        for (name, source, target), edges in by_type.items():
            if (link := declared.get((name, source, target))) is None:
                if not name and len(self.vertices) == 1:
                    name = LINK
                elif not name or names[name] > 1:
                    name = "_".join(filter(None, (name, source, target)))
                link = LinkType(_free_name(name, taken), source, target)
            pairs = self._pairs(edges, source == target)
            order = sorted(pairs)
            ends = ("source", "target", "source_index", "target_index")
            columns = self._columns([pairs[pair] for pair in order], link.attributes, ends)
            is_undirected = bool(edges) and source == target and not any(edge.directed for edge in edges)
            symmetric = is_undirected or (link.symmetric and all(pair[::-1] in pairs for pair in pairs))
            fixed = {
                end: pa.array([pair[at] for pair in order], pa.int32()) for at, end in enumerate(ends[2:])
            }
            self.links[replace(link, attributes=tuple(columns), symmetric=symmetric)] = _table(fixed, columns)

    def _pairs(self, edges: Sequence[Edge], within_type: bool) -> dict[tuple[int, int], Values]:
        """Parallel edges are one link, whose weight is their sum, as in NetworkX's own matrices."""
        pairs: dict[tuple[int, int], Values] = {}
        for edge in edges:
            values = _with_weight(edge)
            pair = self._places[edge.source][1], self._places[edge.target][1]
            self.repeats += pair in pairs
            for own in {pair, pair[::-1]} if within_type and not edge.directed else [pair]:
                if (first := pairs.get(own)) is None:
                    pairs[own] = values
                else:
                    pairs[own] = (
                        values | first | {"weight": first.get("weight", 1.0) + values.get("weight", 1.0)}
                    )
        return pairs

    def _columns(
        self, rows: Sequence[Values], declared: Sequence[Column], fixed: Collection[str]
    ) -> dict[Column, pa.Array]:
        names = exported_names(declared)
        known = {names[column.name]: column for column in declared}
        taken = {name.casefold() for name in (*fixed, *names)}
        columns = {}
        for name in known | {name: None for row in rows for name in row}:
            column = known.get(name) or Column(_free_name(self._text(name), taken), nullable=True)
            values = [row[name] if _given(row, name, "") else None for row in rows]
            if self.header.escaped:
                values = [self._unescaped(value, column) for value in values]
            column, array = _typed(column, values, is_declared=name in known)
            columns[replace(column, nullable=True) if array.null_count else column] = array
        return columns

    def _unescaped(self, value: Any, column: Column) -> Any:
        if isinstance(value, str) and column.type == "list<string>":
            return [from_xml_text(item) for item in value.split("; ")] if value else []
        return from_xml_text(value) if isinstance(value, str) else value

    def _text(self, text: str) -> str:
        return from_xml_text(text) if self.header.escaped else text

    def _type_name(self, value: Any) -> str:
        return self._text(value) if isinstance(value, str) else f"Type{value}"


def _given(values: Values, key: str, *also: str) -> bool:
    """Whether it has a value. An empty text counts only if it is among `also`."""
    value = values.get(key)
    return value is not None and value == value and (value != "" or value in also)


def _drop_repeated_labels(kind: VertexType, nodes: dict[str, Values]) -> None:
    """An export's label repeats the name or the id, unless someone has changed it."""
    name = exported_names(kind.attributes).get(kind.named_by or "", "")
    for key, values in nodes.items():
        if values.get("label") in (values.get(name), key, key.removeprefix(f"{kind.name}:")):
            values.pop("label", None)


def _with_weight(edge: Edge) -> Values:
    values = edge.values
    given = values.pop("weight" if "weight" in values else "Weight", None)
    if given is None or given != given:
        return values
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= (weight := float(given)) < math.inf:
            return values | {"weight": weight}
    raise InputError(
        f"the edge from {edge.source!r} to {edge.target!r} has the weight {given!r}. "
        "A weight is a finite number of 0 or more."
    )


def _typed(column: Column, values: list[Any], is_declared: bool) -> tuple[Column, pa.Array]:
    """The declared type if all values have it, or else the narrowest that they have, or else text."""
    held = set(map(type, values)) - {type(None)}
    inferred: list[ColumnType] = ["bool", "int64", *(["float64"] if float in held else []), "list<string>"]  # type: ignore[list-item]
    is_text = not held or (column.name in NAMING and not is_declared)
    tried = [(column.type, False)] * is_declared + [(kind, True) for kind in inferred if not is_text]
    for kind, strict in tried:
        with suppress(msgspec.ValidationError, pa.ArrowInvalid, OverflowError):
            column = replace(column, type=kind)
            converted = msgspec.convert(values, list[_PYTHON_TYPES[kind] | None], strict=strict)  # type: ignore[valid-type]
            return column, pa.array(converted, column.arrow_type)
    texts = [
        own if own is None or isinstance(own, str) else json.dumps(own, ensure_ascii=False) for own in values
    ]
    return replace(column, type="string"), pa.array(texts, pa.large_string())


def _free_name(name: str, taken: set[str]) -> str:
    """Adds it to `taken`. SQL and some file systems ignore case."""
    while not name or name.casefold() in taken:
        name += "_"
    taken.add(name.casefold())
    return name


def _table(fixed: dict[str, pa.Array], columns: dict[Column, pa.Array]) -> pa.Table:
    return pa.table(fixed | {column.name: array for column, array in columns.items()})
