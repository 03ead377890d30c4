"""Neo4j itself: its server, the connection, and what is read from it."""
