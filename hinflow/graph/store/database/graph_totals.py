"""Questions about the graph as a whole, for gates and for skipping runs."""

import hashlib

from hinflow.base.io.location import write_atomically
from hinflow.graph.network import Manifest
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.server import Endpoint, LocalNeo4j, Server
from hinflow.graph.store.export.discover_schema import survey

_VERSION = "version"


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
    if version := version_at_rest(server):
        return version
    endpoint = server.start()
    # Stamped first, so that a write in between makes the stamp stale and not the version.
    log_now = server.transaction_log_stamp()
    version = _asked_version(endpoint)
    write_atomically(server.folder / _VERSION, f"{version}\n{log_now}".encode())
    return version


def version_at_rest(server: LocalNeo4j) -> str | None:
    """`graph_version`, if the server is stopped and need not be asked."""
    if server.pid() is not None or not (server.folder / _VERSION).exists():
        return None
    version, _, log_then = (server.folder / _VERSION).read_text().partition("\n")
    return version if log_then == server.transaction_log_stamp() else None


def _asked_version(endpoint: Endpoint) -> str:
    with connected(endpoint) as graph:
        return hashlib.sha256(f"{graph.last_transaction()} {graph.mark()}".encode()).hexdigest()[:32]
