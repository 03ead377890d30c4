import pytest

from hinflow.graph.store.database.server import LocalNeo4j
from tests.store.servers import graph, neo4j_server

__all__ = ["graph", "neo4j_server"]


@pytest.fixture
def own_server(tmp_path):
    server = LocalNeo4j(tmp_path / "a hôme, [1]" / "neo4j")
    yield server
    server.stop()
