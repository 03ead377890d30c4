"""Readers for AMiner dumps, link tables and RDF."""
