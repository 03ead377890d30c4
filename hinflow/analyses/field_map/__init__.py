"""The map of a field: its clusters, its landmarks, its main path, and what is rising."""
