"""Sparse matrix chains and the kernels that rank their rows. Nothing here knows about networks."""
