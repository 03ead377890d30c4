"""Reads a file that holds a whole graph, in any format that `hinflow export` writes."""

import html
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from hinflow.base.io.archives import EXPANSION_ALLOWANCE, MAX_EXPANSION, members
from hinflow.base.io.checksums import sha256
from hinflow.base.io.text import fully_decoded, utf8_blocks, xml_encoding
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Manifest, SourceInfo
from hinflow.sources.graphs import xml_graphs
from hinflow.sources.graphs.export_header import HEADER, ExportHeader, exported_names
from hinflow.sources.graphs.plain_graph import LINK_TYPE_KEYS, Edge, PlainGraph, Values, write_snapshot
from hinflow.sources.settings import SourceSettings


def stage_graph(file: Path, form: str, out: Path, settings: SourceSettings) -> Manifest:
    if settings.filters:
        raise InputError(f"{file}: the year and venue filters apply to dumps only. Remove them.")
    try:
        graph = _arrays(file) if form == "pyg" else _text(file, form, settings.encoding)
        source = SourceInfo(str(file), sha256(file), form, len(graph.nodes) + len(graph.edges))
        return write_snapshot(graph, out, sources=(source,))
    except InputError as error:
        if str(error).startswith(str(file)):
            raise
        raise type(error)(f"{file}: {error}") from error
    except UnicodeEncodeError as error:
        raise InputError(f"{file}: {error.object[:60]!a} holds half a surrogate pair.") from error
    except RecursionError as error:
        raise LimitError(f"{file}: its values are nested too deep.") from error
    except (json.JSONDecodeError, msgspec.DecodeError) as error:
        raise InputError(f"{file}: this {form} file is cut off or damaged: {error}.") from error


def _text(file: Path, form: str, encoding: str | None) -> PlainGraph:
    with closing(members(file)) as texts:
        member = next(texts)
        blocks = utf8_blocks(member.stream, member.name, encoding or xml_encoding(member))
        graph = _READERS[form](fully_decoded(blocks, member.name))
        if other := next(texts, None):
            raise InputError(f"{other.name}: a graph file must be the only one in its archive. Unpack it.")
    return graph


class _NodeLink(msgspec.Struct):
    nodes: list[Values]
    edges: list[Values] | None = None
    links: list[Values] = []
    """NetworkX before 3.6, and D3, call the edges so."""
    directed: bool = False
    multigraph: bool = False
    graph: Values | list[Any] = {}


def _node_link(blocks: Iterable[bytes]) -> PlainGraph:
    # Not msgspec's parser, since Python writes NaN.
    given = msgspec.convert(json.loads(b"".join(blocks)), _NodeLink)
    header = given.graph.get(HEADER, "{}") if isinstance(given.graph, dict) else "{}"
    graph = PlainGraph(header=msgspec.json.decode(msgspec.convert(header, str), type=ExportHeader))
    graph.nodes = [(_key(values, "id", "node", at), values) for at, values in enumerate(given.nodes)]
    for at, values in enumerate(given.links if given.edges is None else given.edges):
        ends = _key(values, "source", "edge", at), _key(values, "target", "edge", at)
        key = values.pop("key", None) if given.multigraph else None
        # A key such as "cites" names a type, and one such as "e7" only numbers the edge.
        if isinstance(key, str) and not re.search(r"\d", key) and values.keys().isdisjoint(LINK_TYPE_KEYS):
            values["type"] = key
        graph.edges.append(Edge(*ends, values, given.directed))
    return graph


class _Map(msgspec.Struct):
    items: list[Values]
    links: list[Values] = []


class _VosViewer(msgspec.Struct):
    network: _Map
    header: ExportHeader = msgspec.field(default_factory=ExportHeader, name=HEADER)


def _vosviewer(blocks: Iterable[bytes]) -> PlainGraph:
    given = msgspec.convert(json.loads(b"".join(blocks)), _VosViewer)
    graph, schema = PlainGraph(header=given.header), given.header.schema
    filled = given.header.filled
    names = {k.name: name for k in schema.vertex_types for name in exported_names(k.attributes).values()}
    keys, types = {}, {}
    for at, values in enumerate(given.network.items):
        number = key = _key(values, "id", "item", at)
        own = html.unescape(str(values.get("description", "")))
        if kind := next((k for k in filled if own and (len(filled) == 1 or own.startswith(f"{k}:"))), None):
            key, types[number] = own, kind
            values = {"type": kind, names.get(kind, "label"): values.get("label")}
        keys[number] = key
        graph.nodes.append((key, values))
    declared = {frozenset((link.source, link.target)): link for link in schema.link_types}
    for at, values in enumerate(given.network.links):
        ends = _key(values, "source_id", "link", at), _key(values, "target_id", "link", at)
        link, weight = declared.get(frozenset(map(types.get, ends))), values.get("strength")  # type: ignore[arg-type]
        values = {"type": link.name} if link else {}
        values |= {} if link and not link.weighted and weight == 1 else {"weight": weight}
        graph.edges.append(
            Edge(keys.get(ends[0], ends[0]), keys.get(ends[1], ends[1]), values, directed=False)
        )
    if filled and any("type" not in edge.values for edge in graph.edges):
        note("VOSviewer's file has lost the types or directions of some links. GraphML keeps them.")
    return graph


def _key(values: Values, name: str, what: str, at: int) -> str:
    if (key := values.pop(name, None)) is None:
        raise InputError(f"{what} number {at + 1} has no `{name}`.")
    return str(key)


class _Supplement(msgspec.Struct):
    """What the arrays of a `.npz` cannot hold."""

    header: ExportHeader = msgspec.field(default_factory=ExportHeader)
    columns: dict[str, dict[str, list[Any]]] = {}
    added: set[str] = set()
    """The arrays that were made for learning, and are no attributes."""


def _arrays(file: Path) -> PlainGraph:
    supplement, stores = _stores(file)
    graph, keys = PlainGraph(header=supplement.header), {}
    for kind, store in stores.items():
        if store.pop("num_nodes", None) is not None and "id" in store:
            keys[kind] = [f"{kind}:{own}" for own in store.pop("id")]
            graph.nodes += zip(keys[kind], _rows(kind, store, len(keys[kind]), kind), strict=True)
    for name, store in stores.items():
        if (index := store.pop("edge_index", None)) is not None:
            source, *middle, target = name.split("|")
            if "edge_weight" in store:
                store.setdefault("weight", store.pop("edge_weight"))
            ends = [dict(enumerate(keys.get(kind, ()))) for kind in (source, target)]
            pairs = zip(*msgspec.convert(index, tuple[list[int], list[int]]), strict=True)
            rows = _rows(name, store, len(index[0]), "|".join(middle))
            for (s, t), values in zip(pairs, rows, strict=True):
                graph.edges.append(Edge(ends[0].get(s, f"#{s}"), ends[1].get(t, f"#{t}"), values))
    if len(keys) == 1:
        graph.nodes = [(key.partition(":")[2], values) for key, values in graph.nodes]
        graph.edges = [Edge(s.partition(":")[2], t.partition(":")[2], own) for s, t, own, _ in graph.edges]
    return graph


def _stores(file: Path) -> tuple[_Supplement, dict[str, dict[str, Any]]]:
    """For each vertex type and link type, its columns as lists."""
    room = EXPANSION_ALLOWANCE + MAX_EXPANSION * file.stat().st_size

    def read(key: str) -> np.ndarray:
        nonlocal room
        if (room := room - archive.getinfo(f"{key}.npy").file_size) < 0:
            raise LimitError(f"it unpacks to more than {MAX_EXPANSION} times its size.")
        with archive.open(f"{key}.npy") as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    try:
        with zipfile.ZipFile(file) as archive:
            keys = [name.removesuffix(".npy") for name in archive.namelist()]
            supplement = msgspec.json.decode(
                read(HEADER).tobytes() if HEADER in keys else "{}", type=_Supplement
            )
            stores = supplement.columns
            for store, _, name in (
                key.rpartition("|") for key in keys if "|" in key and key not in supplement.added
            ):
                if name not in stores.setdefault(store, {}):
                    stores[store][name] = read(f"{store}|{name}").tolist()
    except InputError:
        raise
    except (ValueError, KeyError, EOFError, MemoryError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"its arrays cannot be read: {error}.") from error
    return supplement, stores


def _rows(name: str, columns: dict[str, Any], count: int, kind: str) -> Iterator[Values]:
    for column, values in columns.items():
        if not isinstance(values, list) or len(values) != count:
            raise InputError(f"{name}|{column} does not have {count:,} values, one for each row.")
    return ({"type": kind} | {column: own[at] for column, own in columns.items()} for at in range(count))


_READERS: dict[str, Callable[[Iterable[bytes]], PlainGraph]] = {
    "graphml": xml_graphs.graphml,
    "gexf": xml_graphs.gexf,
    "networkx": _node_link,
    "vosviewer": _vosviewer,
}
