"""Questions about the graph as a whole, for gates and for skipping runs."""

import hashlib
from collections.abc import Iterable

import msgspec
import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.location import write_atomically
from hinflow.network import LinkType, Manifest, Network, VertexType
from hinflow.network.parquet import read_batches
from hinflow.sql import database
from hinflow.store.batch import streamed, table_view
from hinflow.store.catalog import read_catalog
from hinflow.store.connection import BATCH_ROWS, Graph, connected, in_threads
from hinflow.store.cypher import PENDING, escaped
from hinflow.store.server import Endpoint, LocalNeo4j, Server
from hinflow.store.survey import survey


def graph_counts(server: Server) -> dict[str, int]:
    """Nodes and relationships by the name of the table that they are exported to."""
    with connected(server) as graph:
        found = survey(graph, read_catalog(graph))
    counts = {nodes.kind.table.name: nodes.count for nodes in found.nodes}
    return counts | {links.link.table.name: links.count for links in found.relationships}


def accounted_for(exported: Manifest) -> dict[str, int]:
    """Each table's rows plus those that the export dropped. This equals `graph_counts`."""
    return {
        table: rows + sum(n for reason, n in exported.dropped.items() if reason.startswith(f"{table}: "))
        for table, rows in exported.counts.items()
    }


def graph_version(server: Server) -> str:
    """Changes with every write by anyone, and with nothing else.

    A stopped local server is not started if its transaction log is as it was when it was last asked.
    """
    if not isinstance(server, LocalNeo4j):
        return _asked_version(server)
    remembered = server.folder / "version"
    if server.pid() is None and remembered.exists():
        version, _, log_then = remembered.read_text().partition("\n")
        if log_then == server.transaction_log_stamp():
            return version
    endpoint = server.start()
    # Stamped first, so that a write in between makes the stamp stale and not the version.
    log_now = server.transaction_log_stamp()
    version = _asked_version(endpoint)
    write_atomically(remembered, f"{version}\n{log_now}".encode())
    return version


def _asked_version(endpoint: Endpoint) -> str:
    with connected(endpoint) as graph:
        return hashlib.sha256(graph.last_transaction().encode()).hexdigest()[:32]


def missing_from_graph(batch: Network, server: Server) -> dict[str, int]:
    """How many rows of each of the batch's tables the graph lacks.

    It looks each row up by id, and so shares no logic with the load. A `pending` reference counts as
    there if it waits on its paper or has become a link.
    """
    with connected(server) as graph, database() as db:
        missing = {
            kind.table.name: _missing_vertices(graph, batch, kind) for kind in batch.schema.vertex_types
        }
        for link in batch.schema.link_types:
            missing[link.table.name] = _missing_links(graph, link, _by_source(db, batch, link.table.name))
        if "pending" in batch.manifest.counts:
            cite = batch.schema.link_type("Cite")
            missing["pending"] = _missing_links(graph, cite, _by_source(db, batch, "pending"), may_wait=True)
    return missing


def _missing_vertices(graph: Graph, batch: Network, kind: VertexType) -> int:
    query = f"UNWIND $ids AS id MATCH (:{escaped(kind.name)} {{id: id}}) RETURN count(DISTINCT id)"
    ids = read_batches(batch.location / kind.table.name, ["id"], BATCH_ROWS)
    return sum(in_threads(lambda rows: len(rows) - graph.value(query, ids=rows["id"].to_pylist()), ids))


def _by_source(db: DuckDBPyConnection, batch: Network, table: str) -> Iterable[pa.RecordBatch]:
    view = table_view(db, batch, table)
    return streamed(db, f"SELECT source, list(target) AS targets FROM {view} GROUP BY 1 ORDER BY 1", 5_000)


def _missing_links(
    graph: Graph, link: LinkType, groups: Iterable[pa.RecordBatch], may_wait: bool = False
) -> int:
    query = (
        f"UNWIND $ids AS id MATCH (s:{escaped(link.source)} {{id: id}}) RETURN collect([id, "
        f"[(s)-[:{escaped(link.name)}]->(t:{escaped(link.target)}) | toStringOrNull(t.id)], "
        f"{f's.{PENDING}' if may_wait else 'null'}])"
    )

    def missing(rows: pa.RecordBatch) -> int:
        wanted = dict(zip(rows["source"].to_pylist(), map(set, rows["targets"].to_pylist()), strict=True))
        for source, targets, waiting in graph.value(query, ids=list(wanted)):
            wanted[source].difference_update(targets, msgspec.json.decode(waiting) if waiting else ())
        return sum(map(len, wanted.values()))

    return sum(in_threads(missing, groups))
