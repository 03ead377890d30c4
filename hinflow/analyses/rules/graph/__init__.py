"""The knowledge graph that rules are mined from and applied to."""
