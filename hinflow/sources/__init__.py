"""Data in: the readers of papers, tables, graph files and RDF, and the graph that their records give."""
