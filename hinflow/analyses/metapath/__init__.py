"""Meta-paths: their notation, and their translation to Datalog."""
