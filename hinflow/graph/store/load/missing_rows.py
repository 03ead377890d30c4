"""Which of a batch's rows the graph lacks."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from hinflow.base.io.location import Location
from hinflow.base.runtime.progress import task
from hinflow.base.runtime.sql import parquet_rows
from hinflow.graph.network import LinkType, Network, VertexType
from hinflow.graph.network.parquet import read_batches, write_part
from hinflow.graph.network.table_rows import table_view
from hinflow.graph.store.batch_views import count
from hinflow.graph.store.database.connection import BATCH_ROWS, GraphConnection, in_threads
from hinflow.graph.store.database.cypher import escaped
from hinflow.graph.store.database.scanner import Scanner, scanning
from hinflow.graph.store.database.server import Server

_FOUND = pa.schema({"vertex": pa.int64(), "node": pa.int64()})


def missing_from_graph(batch: Network, server: Server) -> dict[str, int]:
    """By table. A `pending` reference is missing if the graph has its paper, and no link to it."""
    rows = max(sum(batch.manifest.counts[spec.name] for spec in batch.schema.tables), 1)
    with scanning(server) as scanner, task("Looking for every row in Neo4j") as looking:
        scanner = replace(scanner, on_rows=lambda read: looking.advance(min(read / rows, 1 - looking.share)))
        found, missing = {}, {}
        for kind in batch.schema.vertex_types:
            found[kind.name] = view = _look_up(scanner, batch, kind)
            there = count(scanner.db, f"(SELECT DISTINCT vertex FROM {view})")
            missing[kind.table.name] = batch.size(kind.name) - there
        for link in batch.schema.link_types:
            missing[link.table.name] = _missing_links(scanner, batch, link, found)
        if "pending" in batch.manifest.counts:
            references = read_batches(batch.location / "pending", ["source", "target"], BATCH_ROWS)
            missing["pending"] = missing_references(scanner.graph, references)
    return missing


def _look_up(scanner: Scanner, batch: Network, kind: VertexType) -> str:
    """A view of the server's number for each vertex that it has."""
    query = (
        f"UNWIND range(0, size($ids) - 1) AS i MATCH (n:{escaped(kind.name)} {{id: $ids[i]}}) "
        "RETURN collect(i), collect(id(n))"
    )

    def look_up(rows: pa.RecordBatch) -> pa.RecordBatch:
        places, nodes = scanner.graph.read(query, ids=rows["id"].to_pylist())[0]
        return pa.record_batch([rows["index"].take(pa.array(places, pa.int64())), nodes], _FOUND)

    vertices = read_batches(batch.location / kind.table.name, ["index", "id"], BATCH_ROWS)
    folder = Path(tempfile.mkdtemp(prefix="found_", dir=scanner.scratch))
    write_part(Location.of(folder), _FOUND.empty_table())
    for number, found in enumerate(in_threads(look_up, vertices)):
        write_part(Location.of(folder), pa.table(found), number)
        scanner.on_rows(len(found))
    parquet_rows(scanner.db, sorted(folder.iterdir())).create_view(folder.name)
    return folder.name


def _missing_links(scanner: Scanner, batch: Network, link: LinkType, found: dict[str, str]) -> int:
    """Links are compared as numbers, since reading an id at each end would cost far more than the link."""
    if not batch.link_count(link.name):
        return 0
    stored = scanner.links(link, scanner.numbers_in(f"FROM {found[link.source]}"))
    # One join a statement, since DuckDB cannot spill several at once.
    for end in ("source", "target"):
        scanner.db.execute(
            "CREATE OR REPLACE TEMP TABLE there AS "
            f"SELECT link.* EXCLUDE ({end}_node), vertex AS {end}_index "
            f"FROM {stored} link JOIN {found[getattr(link, end)]} ON node = {end}_node"
        )
        stored = "there"
    wanted = table_view(scanner.db, batch, link.table.name)
    return count(scanner.db, f"{wanted} ANTI JOIN there USING (source_index, target_index)")


def missing_references(graph: GraphConnection, references: Iterable[pa.RecordBatch]) -> int:
    """How many are no link, though the graph has the paper that they cite."""
    query = (
        "UNWIND range(0, size($source) - 1) AS i "
        "MATCH (s:Paper {id: $source[i]}), (t:Paper {id: $target[i]}) "
        "WITH s, t SKIP 0 WHERE NOT EXISTS { (s)-[:Cite]->(t) } RETURN count(*)"
    )
    return sum(in_threads(lambda rows: int(graph.value(query, **rows.to_pydict())), references))
