"""Java, and the jars that Neo4j and GraphFrames need."""
