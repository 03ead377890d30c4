"""Keeps each source's records, and derives the graph from them."""
