"""Reads Neo4j, with all that users have added to it, into a snapshot."""
