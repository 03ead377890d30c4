"""A table on disk or in an object store as a DuckDB relation, which reads it as it is needed."""

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hinflow.errors import InputError
from hinflow.io.location import Location
from hinflow.network.parquet import parts
from hinflow.runtime.sql import parquet_rows


def table_rows(db: DuckDBPyConnection, folder: Location) -> DuckDBPyRelation:
    if not (files := [part.path for part in parts(folder)]):
        raise InputError(f"{folder}: no Parquet file is here.")
    if folder.is_local:
        return parquet_rows(db, files)
    from pyarrow.dataset import dataset

    # DuckDB would have to download an extension to reach an object store.
    return db.from_arrow(dataset(files, filesystem=folder.filesystem, format="parquet"))
