"""A run builds only on the graph that its home published: in Neo4j, and in the snapshot.

Where either is not that graph, the run stops. `adopt` then makes what Neo4j holds the home's own.
"""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from msgspec.structs import replace

from hinflow.base.state.home import GraphFolder, Home
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.pipeline.loads.servers import borrowed, server_for
from hinflow.pipeline.loads.transaction import Transaction
from hinflow.pipeline.settings import read_settings

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Server
    from hinflow.graph.store.journal.entries import Journal


def check_database(home: Home, graph: GraphFolder, server: Server) -> None:
    """Refuse a Neo4j that was emptied, replaced or set back, or to which another home has written."""
    from hinflow.graph.store.database.server import LocalNeo4j

    head, has_sources = _last_write(server)
    snapshot = graph.published().snapshot
    if _is_own(Transaction(home, graph).journal, head, has_sources):
        return
    name = f"Neo4j in {server.folder}" if isinstance(server, LocalNeo4j) else f"Neo4j at {server.uri}"
    if head or has_sources:
        cause = (
            f"{name} holds a graph that this home did not leave there. Another home has loaded into it, "
            "or it was replaced, or set back to a backup. Each home needs a database of its own."
        )
        way = "To use another, set [neo4j] in hinflow.toml, or the connection hinflow_neo4j.\n  "
    else:
        cause = f"{name} has lost the graph that this home published, or is the wrong database."
        way = f"To rebuild it: {_command(home, 'restore', str(snapshot))}\n  "
    # A wrong database says nothing against a load that is held.
    raise _stop(home, graph, cause, way).because_of("access")


@contextmanager
def graph_server(home: Home) -> Iterator[Server]:
    """The server behind the home's published snapshot, with nothing in it that is not published."""
    transaction = Transaction(home, graph := home.default_graph)
    with borrowed(server_for(home, graph, read_settings(home).neo4j)) as server, transaction.lock():
        check_database(home, graph, server)
        transaction.make_way(server)
        yield server


def check_published(home: Home, graph: GraphFolder) -> None:
    """The next snapshot is patched from the published one, so that must be whole."""
    if snapshot := graph.published().snapshot:
        try:
            check_snapshot(snapshot)
        except InputError as error:
            raise _stop(home, graph, f"The published snapshot cannot be read. {error}") from error
    elif (
        not (pointer := graph.root / "published.json").exists()
        and Transaction(home, graph).journal.last_published()
    ):
        raise _stop(home, graph, f"{pointer} is missing.")


def check_snapshot(place: str) -> None:
    from hinflow.pipeline.quality.checks.snapshot_structure import altered_files

    snapshot = Network(place)
    for found in altered_files(snapshot.location, snapshot.manifest):
        raise InputError(f"{place}: this snapshot is damaged: {found['file']} is {found['fault']}.")


def adopt(transaction: Transaction, server: Server) -> str:
    """The journal of another graph cannot be applied to this one, so its entries go.

    If the records that the graph names are not here, or not whole, it counts as one source from now on.
    """
    from hinflow.base.runtime.sql import database
    from hinflow.graph.store.database.catalog import read_catalog, write_head
    from hinflow.graph.store.database.connection import connected
    from hinflow.sources.derive.record_set import RecordSet

    journal = transaction.journal
    transaction.ledger.forget()
    head, has_sources = _last_write(server)
    is_own = head in _own_heads(journal)
    if head or has_sources:
        with connected(server) as neo4j, database() as db:
            catalog = read_catalog(neo4j)
            try:
                if catalog.records:
                    RecordSet.open(db, journal.records(catalog.records)).check()
            except InputError:
                shutil.rmtree(journal.records(str(catalog.records)), ignore_errors=True)
                catalog, is_own = replace(catalog, records=None), False
            write_head(neo4j, catalog, head if is_own else None)
    if is_own:
        return "Neo4j holds this home's own graph"
    for entry in reversed(journal.entries()):
        entry.remove()
    return "took Neo4j as it is; earlier loads cannot be undone"


def _is_own(journal: Journal, head: str | None, has_sources: bool) -> bool:
    if head:
        return head in _own_heads(journal)
    if journal.graph.published().snapshot is None:
        return not has_sources
    # A graph that was adopted, or loaded before there were journals, names no entry.
    return has_sources and journal.last_published() is None


def _own_heads(journal: Journal) -> list[str]:
    return [entry.id for entry in (journal.last_published(), journal.unfinished()) if entry]


def _last_write(server: Server) -> tuple[str | None, bool]:
    """The journal's entry that the database names, and whether any source is loaded in it."""
    from hinflow.graph.store.database.catalog import read_catalog, read_head
    from hinflow.graph.store.database.connection import connected
    from hinflow.graph.store.database.server import LocalNeo4j

    if isinstance(server, LocalNeo4j) and server.is_unused:
        return None, False
    with connected(server) as neo4j:
        return read_head(neo4j), bool(read_catalog(neo4j).sources)


def _stop(home: Home, graph: GraphFolder, cause: str, first_way: str = "") -> InputError:
    if graph == home.sample:
        return InputError(f"{cause} This is the generated sample: remove {graph.root}, and run again.")
    return InputError(
        f"{cause} Nothing was written.\n  {first_way}"
        f"To publish what Neo4j holds, and go on from there: {_command(home, 'adopt')}"
    )


def _command(home: Home, *words: str) -> str:
    return shlex.join(["hinflow", *words, *home.options])
