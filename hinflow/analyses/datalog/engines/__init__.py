"""Carries out a plan: in this process with DuckDB and compiled kernels, or on Spark with motifs."""
