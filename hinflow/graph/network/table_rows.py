"""A table on disk or in an object store as a DuckDB relation, which reads it as it is needed."""

import hashlib
from collections.abc import Sequence

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import parquet_rows
from hinflow.errors import InputError
from hinflow.graph.network.graph import Network
from hinflow.graph.network.parquet import parts


def table_rows(db: DuckDBPyConnection, folder: Location) -> DuckDBPyRelation:
    if not (files := parts(folder)):
        raise InputError(f"{folder}: no Parquet file is here.")
    return part_rows(db, files)


def table_view(db: DuckDBPyConnection, network: Network, table: str) -> str:
    folder = network.location / table
    name = f"table_{hashlib.sha256(ascii(str(folder)).encode()).hexdigest()[:16]}"
    table_rows(db, folder).create_view(name)
    return name


def part_rows(db: DuckDBPyConnection, files: Sequence[Location]) -> DuckDBPyRelation:
    paths = [file.path for file in files]
    if files[0].is_local:
        return parquet_rows(db, paths)
    from pyarrow.dataset import dataset

    # DuckDB would have to download an extension to reach an object store.
    return db.from_arrow(dataset(paths, filesystem=files[0].filesystem, format="parquet"))
