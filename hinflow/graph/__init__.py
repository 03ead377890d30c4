"""The typed graph: as a snapshot in `network`, and in Neo4j in `store`."""
