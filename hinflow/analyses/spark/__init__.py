"""Spark sessions, and tables moved between Parquet and executors without passing the driver."""
