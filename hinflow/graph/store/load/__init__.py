"""Writes to Neo4j: staged batches, topics and results."""
