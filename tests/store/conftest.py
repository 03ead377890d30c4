import pytest

from hinflow.store.server import LocalNeo4j


@pytest.fixture
def own_server(tmp_path):
    server = LocalNeo4j(tmp_path / "a hôme, [1]" / "neo4j")
    yield server
    server.stop()
