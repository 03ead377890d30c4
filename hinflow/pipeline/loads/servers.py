"""Chooses the Neo4j server that holds a graph."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from hinflow.base.io.location import write_atomically
from hinflow.base.state.daemon import Daemon
from hinflow.base.state.home import GraphFolder, Home
from hinflow.errors import InputError, ServiceError
from hinflow.pipeline.loads.neo4j_connection import NEO4J_CONNECTION, endpoint_in_environment
from hinflow.pipeline.settings import Neo4jSettings

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Endpoint, Server

PASSWORD_VARIABLE = "HINFLOW_NEO4J_PASSWORD"
_SERVER = "server.json"


def server_for(
    home: Home,
    graph: GraphFolder,
    settings: Neo4jSettings,
    connection: Callable[[], Endpoint | None] = endpoint_in_environment,
) -> Server:
    """The generated sample always has a local server of its own, so it never reaches a user's."""
    from hinflow.graph.store.database.server import Endpoint, LocalNeo4j

    if graph == home.sample:
        return LocalNeo4j(graph.neo4j)
    if settings.uri is None:
        remote = connection() or _remembered(graph)
    elif PASSWORD_VARIABLE in os.environ:
        remote = Endpoint(settings.uri, settings.user, os.environ[PASSWORD_VARIABLE], settings.database)
    else:
        raise InputError(
            f"{home.settings_file} names the server {settings.uri}; set {PASSWORD_VARIABLE} too."
        )
    if remote is None:
        return LocalNeo4j(graph.neo4j, settings.port)
    _refuse_if_copied(graph, remote)
    return remote


def remember_server(graph: GraphFolder, server: Server) -> None:
    """Once a graph is on another server, a connection that goes missing must not lead to a new local one."""
    from hinflow.graph.store.database.server import Endpoint

    if isinstance(server, Endpoint):
        address = {"uri": server.uri, "user": server.user, "database": server.database}
        write_atomically(graph.root / _SERVER, json.dumps(address | {"graph": str(graph.root)}).encode())


def is_remote(graph: GraphFolder) -> bool:
    return (graph.root / _SERVER).exists()


def _remembered(graph: GraphFolder) -> Endpoint | None:
    from hinflow.graph.store.database.server import Endpoint

    if not is_remote(graph):
        return None
    address = _address_of(graph.root)
    if PASSWORD_VARIABLE in os.environ:
        return Endpoint(address["uri"], address["user"], os.environ[PASSWORD_VARIABLE], address["database"])
    raise ServiceError(
        f"This graph is in Neo4j at {address['uri']}, but neither neo4j.uri nor the Airflow connection "
        f"{NEO4J_CONNECTION} is found here. Put that right, or set {PASSWORD_VARIABLE}. "
        f"To move to a local server, remove {graph.root / _SERVER} and use `hinflow restore`."
    )


def _address_of(folder: Path) -> dict[str, str]:
    return dict(json.loads((folder / _SERVER).read_bytes())) if (folder / _SERVER).exists() else {}


def _refuse_if_copied(graph: GraphFolder, server: Endpoint) -> None:
    """A copy has its original's journal, so the database itself cannot tell the two apart."""
    original = Path(_address_of(graph.root).get("graph", graph.root))
    used = _address_of(original)
    if (used.get("uri"), used.get("database")) == (server.uri, server.database) and not original.samefile(
        graph.root
    ):
        raise InputError(
            f"This home is a copy of {original.parents[1]}, whose graph is in Neo4j at {server.uri}. Each "
            "home needs a database of its own. Name an empty one under [neo4j] in hinflow.toml, and fill it "
            "with `hinflow restore`. If the copy is to replace the original, move the original away."
        ).because_of("access")


def is_up(home: Home) -> bool:
    """Whether `hinflow up` holds this home's services."""
    return Daemon("scheduler", home.airflow).pid() is not None


def release_servers(home: Home) -> None:
    """Stop the local servers that `hinflow up` does not hold."""
    from hinflow.graph.store.database.server import LocalNeo4j

    for graph in (home.sample,) if is_up(home) else (home.sample, home.main):
        if graph.neo4j.exists():
            LocalNeo4j(graph.neo4j).stop()


@contextmanager
def borrowed(server: Server) -> Iterator[Server]:
    """Leave a local server as it was found: stopped, if it was."""
    from hinflow.graph.store.database.server import LocalNeo4j

    stopped = server if isinstance(server, LocalNeo4j) and server.pid() is None else None
    try:
        yield server
    finally:
        if stopped:
            stopped.stop()
