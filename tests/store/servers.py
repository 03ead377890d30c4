"""A real Neo4j server that a whole test session shares. Import `neo4j_server` and `graph` into a conftest."""

import pytest

from hinflow.graph.store.database import server as local
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.server import LocalNeo4j

_STARTED = []
# On graphs this small, planning a query takes far longer than running it, and any plan will do.
_KEEP_PLANS = b"""
dbms.cypher.min_replan_interval=1h
internal.cypher.replan_algorithm=none
internal.cypher.use_parameter_size=false
server.memory.query_cache.per_db_cache_num_entries=5000
"""


@pytest.fixture(scope="session")
def neo4j_server(tmp_path_factory):
    # A fixture imported by two conftests is two fixtures, which must still share one server.
    if not _STARTED:
        _STARTED.append(LocalNeo4j(tmp_path_factory.mktemp("neo4j")))
    try:
        with pytest.MonkeyPatch.context() as patch:
            configuration = local._configuration
            patch.setattr(local, "_configuration", lambda port: configuration(port) + _KEEP_PLANS)
            _STARTED[0].start()
        yield _STARTED[0]
    finally:
        _STARTED[0].stop()


@pytest.fixture
def graph(neo4j_server):
    """The endpoint of an emptied graph. Loads through an endpoint take the online route."""
    endpoint = neo4j_server.start()
    cypher(endpoint, "MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS")
    return endpoint


def cypher(server, query, **parameters):
    """Runs a statement as a user would, and returns its rows as tuples."""
    with connected(server) as connection, connection.session() as session:
        return [tuple(record) for record in session.run(query, parameters)]
