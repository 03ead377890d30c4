"""Parquet folders as DataFrames.

Spark's own reader serves local paths. Executors reach an object store through Arrow, so that one client
and one set of credentials serve the whole product, with no Hadoop connector to install.
"""

import re
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark import TaskContext
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from hinflow.analyses.spark.cluster import is_cluster, open_to_executors
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import open_part, parts, write_part


def read_frame(spark: SparkSession, folder: Location, columns: Sequence[str] | None = None) -> DataFrame:
    files = parts(folder)
    stored = open_part(files[0]).schema_arrow
    names = list(columns or stored.names)
    # Given the schema, Spark runs no job to infer it.
    schema = from_arrow_schema(pa.schema([(name, stored.field(name).type) for name in names]))
    if folder.is_local:
        return spark.read.schema(schema).parquet("file://" + re.sub(r"([\\*?\[\]{}])", r"\\\1", folder.path))
    groups = [(file, group) for file in files for group in range(open_part(file).num_row_groups)]

    def read(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for file, group in (groups[number] for number in batch["id"].to_pylist()):
                yield from open_part(file).iter_batches(row_groups=[group], columns=names)

    return spark.range(len(groups)).mapInArrow(read, schema)


def write_frame(frame: DataFrame, folder: Location) -> None:
    """Replace `folder` with the frame's rows. An empty frame leaves one empty part, to hold the schema."""
    context = frame.sparkSession.sparkContext
    # Spark's own writer has the driver and the executors move each other's files, which takes one user.
    if folder.is_local and not is_cluster(context):
        frame.write.mode("overwrite").parquet("file://" + folder.path)
        return
    schema = to_arrow_schema(frame.schema)
    folder.remove_tree()

    def write(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        task = TaskContext.get()
        assert task is not None
        part = folder / f"part-{task.partitionId():05}.parquet"
        with pq.ParquetWriter(part.path, schema, filesystem=part.filesystem, compression="zstd") as writer:
            for batch in batches:
                writer.write_batch(batch.cast(schema))
        yield from ()

    with open_to_executors(context, folder):
        frame.mapInArrow(write, "nothing int").collect()
    if not parts(folder):
        write_part(folder, schema.empty_table())
