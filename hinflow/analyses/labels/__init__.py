"""Labels and vectors for the vertices of one type, from all its short meta-paths, text and attributes."""
