"""How alike two vertices are along a meta-path."""
