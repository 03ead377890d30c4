"""Opens whatever the rule commands take as a graph."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from hinflow.analyses.rules.graph.knowledge_graph import KnowledgeGraph, graph_of_network, graph_of_triples
from hinflow.base.runtime import progress
from hinflow.base.state.home import Home
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.sources.open_source import NetworkLike, network_or_triples, open_network
from hinflow.sources.rdf.triple_files import read_triples
from hinflow.sources.rdf.triples import Statements, Triples
from hinflow.sources.source_cache import fetch_to_cache

if TYPE_CHECKING:
    from pandas import DataFrame

FilesLike: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
TriplesLike: TypeAlias = "FilesLike | DataFrame"
GraphLike: TypeAlias = "NetworkLike | TriplesLike"


class GraphSource(NamedTuple):
    graph: GraphLike
    types: TriplesLike | None = None
    skip_bad_lines: bool = False

    @progress.task("Reading the graph")
    def open(self) -> KnowledgeGraph:
        network = _found(self.graph)
        if not isinstance(network, Network):
            return graph_of_triples(open_triples(network, *self[1:]))
        if self.types is not None:
            raise InputError("--types goes with RDF or TSV triples. A network has its own vertex types.")
        return graph_of_network(network)


def open_triples(
    graph: TriplesLike, types: TriplesLike | None = None, skip_bad_lines: bool = False
) -> Triples:
    statements, files = Statements(), []
    for given, width in ((graph, 3), (types, 2)):
        if is_frame(given):
            statements.add(frame_terms(given, width), width)
        files.append([] if given is None or is_frame(given) else triple_files(given))
    return read_triples(files[0], files[1], skip_bad_lines, statements).triples


def specs(files: FilesLike) -> list[str]:
    return [os.fspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]


def _found(graph: GraphLike) -> Network | TriplesLike:
    if isinstance(graph, str | os.PathLike | Sequence):
        return network_or_triples(specs(graph), Home.of(), expect_triples=True)
    if is_frame(graph):
        from hinflow.sources.graphs.python_objects import holds_network

        if not holds_network(graph):
            return graph
    return open_network(graph)


def triple_files(files: FilesLike) -> list[Path]:
    found = fetch_to_cache(specs(files), Home.of())
    if not found:
        raise InputError("no file is given.")
    return found


def is_frame(given: object) -> bool:
    return hasattr(given, "columns")


def frame_terms(frame: DataFrame, width: int) -> list[str]:
    """Its cells, row after row."""
    names = ["subject", "predicate", "object"] if width == 3 else ["entity", "type"]
    frame = frame[names] if set(names) <= set(frame.columns) else frame
    if len(frame.columns) != width:
        raise InputError(
            f"the table needs the columns {', '.join(names)}; it has {len(frame.columns)} others."
        )
    if (empty := frame.isna().any(axis=1)).any():
        raise InputError(f"the table's row {empty.idxmax()!r} has a missing value.")
    return list(frame.astype(str).to_numpy().ravel().tolist())
