from tests.store.servers import graph, neo4j_server

__all__ = ["graph", "neo4j_server"]
