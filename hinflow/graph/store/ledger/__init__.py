"""What Neo4j provably holds, so that a run need not scan it."""
