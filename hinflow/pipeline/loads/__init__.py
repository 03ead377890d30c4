"""The state of a load, and the Neo4j server that it is written to."""
