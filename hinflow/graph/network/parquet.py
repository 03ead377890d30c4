"""A table on disk is a folder of Parquet files, read in name order."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.base.io.location import Location, may_pass
from hinflow.errors import InputError, ServiceError


def parts(folder: Location) -> list[Location]:
    return folder.children(".parquet")


def open_part(part: Location) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(part.path, filesystem=part.filesystem)
    except (OSError, pa.ArrowInvalid) as error:
        if may_pass(error):
            raise ServiceError(f"{part}: the storage failed: {error}") from error
        raise InputError(f"{part}: cannot be read as Parquet: {error}") from error


def read_table(folder: Location, columns: Sequence[str] | None = None) -> pa.Table:
    # pq.read_table would import pyarrow.dataset and pandas, which take longer than a small question.
    tables = [open_part(part).read(columns=columns) for part in parts(folder)]
    if not tables:
        raise InputError(f"{folder}: no Parquet file is here.")
    return pa.concat_tables(tables)


def read_batches(
    folder: Location, columns: Sequence[str] | None = None, rows: int = 65_536
) -> Iterator[pa.RecordBatch]:
    for part in parts(folder):
        yield from open_part(part).iter_batches(rows, columns=columns)


def count_rows(folder: Location) -> int:
    return sum(open_part(part).metadata.num_rows for part in parts(folder))


def write_part(folder: Location, table: pa.Table, number: int = 0) -> None:
    """Write one part. A retried task writes the same number again, so no row repeats."""
    folder.mkdir()
    part = folder / f"part-{number:05}.parquet"
    pq.write_table(table, part.path, filesystem=part.filesystem, compression="zstd")
