"""Runs a kernel over blocks of entities on Spark's executors."""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hinflow.rules.graph.entity_blocks import NO_ENTITIES, Block, Blocks, Result
from hinflow.rules.graph.knowledge_graph import Facts
from hinflow.spark.configuration import is_local
from hinflow.spark.shared_value import Mapped

if TYPE_CHECKING:
    from pyspark import RDD, Broadcast
    from pyspark.sql import SparkSession


class SparkBlocks(Blocks):
    """A cluster gets the facts as a broadcast. On one machine all processes map one file."""

    def __init__(self, spark: SparkSession, facts: Facts) -> None:
        from pyspark import SparkFiles

        self.spark, self.context = spark, spark.sparkContext
        self.shared: Mapped | Broadcast[Facts]
        if is_local(str(self.context.master)):
            # Made now, they are in the file too.
            _ = facts.neighbours, facts.reflexive
            self.shared = Mapped.of(facts, Path(SparkFiles.getRootDirectory()) / f"facts-{uuid.uuid4()}")
            weakref.finalize(self, self.shared.file.unlink, missing_ok=True)
            facts = self.shared.value
        else:
            self.shared = self.context.broadcast(facts)
        super().__init__(facts)

    def map(self, work: Callable[..., Result], *arguments: Any) -> list[Result]:
        return self.spread(work, *arguments).collect()

    def spread(self, work: Callable[..., Result], *arguments: Any) -> RDD[Result]:
        if isinstance(self.shared, Mapped):
            # Compiles the kernel once into the cache, where each worker would otherwise compile it too.
            work(self.facts, NO_ENTITIES, *arguments)
        shared, count = self.shared, self.context.defaultParallelism
        blocks = self.context.parallelize([Block(number, count) for number in range(count)], count)
        return blocks.map(lambda block: work(shared.value, block, *arguments))
