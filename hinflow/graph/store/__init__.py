"""Neo4j, the system of record: the local server, loading, and export."""
