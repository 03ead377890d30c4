"""What this process runs with: cores, memory, threads, compiled kernels, DuckDB and progress."""
