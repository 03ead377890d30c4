"""The citation closure as hand-written Spark joins, over integer ids, with lineage cut in every round."""

import time

from pyspark.sql import DataFrame, SparkSession

from hinflow import Network
from hinflow.analyses.spark.tables import read_frame


def citations(spark: SparkSession, network: Network, year: int, by_source: bool) -> DataFrame:
    papers = read_frame(spark, network.location / "vertices/Paper", ["index", "year"]).where(
        f"year <= {year}"
    )
    links = read_frame(spark, network.location / "links/Cite", ["source_index", "target_index"]).toDF(
        "x", "y"
    )
    for end in ("x", "y"):
        links = links.join(papers.selectExpr(f"index AS {end}"), end, "semi")
    links = links.select("x", "y")
    return (links.repartition("x") if by_source else links).persist()


def _longer(links: DataFrame, paths: DataFrame) -> DataFrame:
    return links.toDF("x", "z").join(paths.toDF("z", "y"), "z").select("x", "y")


def semi_naive(links: DataFrame) -> tuple[DataFrame, int]:
    """The pairs, and their number."""
    known, newest, pairs = links, links, 0
    while found := newest.count():
        pairs += found
        newest = (
            _longer(links, newest).distinct().join(known, ["x", "y"], "anti").localCheckpoint(eager=False)
        )
        known = known.union(newest)
    return known, pairs


def naive(links: DataFrame, seconds: float) -> int | None:
    """None if it is still unfinished after the round that takes it past `seconds`."""
    known, pairs, deadline = links, 0, time.perf_counter() + seconds
    while (found := known.count()) > pairs:
        if time.perf_counter() > deadline:
            return None
        pairs = found
        known = links.union(_longer(links, known)).distinct().localCheckpoint(eager=False)
    return pairs


def cached_bytes(spark: SparkSession) -> int:
    # Storage figures come through Spark's event queue.
    context = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    return sum(info.memSize() + info.diskSize() for info in context.getRDDStorageInfo())


def forget(spark: SparkSession) -> None:
    spark.catalog.clearCache()
    for blocks in spark.sparkContext._jsc.getPersistentRDDs().values():
        blocks.unpersist(True)
