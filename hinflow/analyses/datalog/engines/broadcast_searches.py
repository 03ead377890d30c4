"""Searches on Spark: the links are broadcast, and each task runs the kernel from a block of sources.

A task needs nothing but the broadcast, so what a lost executor took with it is searched again.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from hinflow.analyses.datalog.engines.evaluation import Evaluation, Limits
from hinflow.analyses.datalog.engines.motif_frames import MotifFrames, unsized
from hinflow.analyses.datalog.engines.reach import Block, Reach
from hinflow.analyses.datalog.planning.planner import QueryPlan
from hinflow.base.runtime import machine

Result = TypeVar("Result")

MOST_LINKS = 50_000_000
_DRIVER_BYTES_A_LINK = 200
"""Arranging a link takes some 50 bytes, and the driver gives that a quarter of its machine."""
_TASKS_A_CORE = 16
_TASK_STEPS = 10**9
"""Sources times links. Less is not worth a further task."""


class TooManyLinksError(Exception):
    """A search's links cannot be broadcast."""


class BroadcastSearch:
    def __init__(self, spark: SparkSession, reach: Reach) -> None:
        self.spark, self.reach, self.cores = spark, reach, spark.sparkContext.defaultParallelism
        self.shared = spark.sparkContext.broadcast(reach)
        self._ends: np.ndarray | None = None

    def count(self) -> None:
        steps = len(self.reach.keys) * len(self.reach.searches.graph.columns)
        tasks = self.cores * min(steps // (self.cores * _TASK_STEPS) + 1, _TASKS_A_CORE)
        self._ends = self.reach.ends = self.reach.counted(self.each, tasks)

    def each(self, work: Callable[[Reach, Block], Result], blocks: list[Block]) -> Iterator[Result]:
        shared, ends = self.shared, self._ends

        def task(block: Block) -> Result | FloatingPointError:
            try:
                return work(shared.value.knowing(ends), block)
            except FloatingPointError as error:  # Raised here, it would be retried and lose its type.
                return error

        for result in self.spark.sparkContext.parallelize(blocks, self._tasks(blocks)).map(task).collect():
            if isinstance(result, FloatingPointError):
                raise result
            yield result

    def frame(self) -> DataFrame:
        shared, ends, blocks = self.shared, self._ends, self.reach.blocks

        def listed(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            reach = shared.value.knowing(ends)
            return (reach.batch(blocks[number]) for batch in batches for number in batch["id"].to_pylist())

        numbers = self.spark.range(len(blocks), numPartitions=self._tasks(blocks))
        # Spark would take the answers to be as few as the blocks, and broadcast them in a join.
        return unsized(numbers.mapInArrow(listed, from_arrow_schema(self.reach.schema)))

    def _tasks(self, blocks: list[Block]) -> int:
        return min(len(blocks), _TASKS_A_CORE * self.cores) or 1


class SparkEvaluation(Evaluation[DataFrame]):
    frames: MotifFrames

    def __init__(self, plan: QueryPlan, frames: MotifFrames, limits: Limits) -> None:
        super().__init__(plan, frames, limits)
        self._answers: dict[Reach, DataFrame] = {}

    def listed(self, reach: Reach) -> DataFrame:
        return self._answers.pop(reach)

    def _collected(self, frames: list[DataFrame], schema: pa.Schema) -> list[pa.Table]:
        numbered = [frame.selectExpr("*", f"{number} AS part") for number, frame in enumerate(frames)]
        held, links = self.frames.hold(self.frames.union(numbered))
        if links > (most := min(MOST_LINKS, machine.memory() // _DRIVER_BYTES_A_LINK)):
            raise TooManyLinksError(f"A search has {links:,} links, and at most {most:,} are broadcast.")
        table = held.toArrow()
        self.frames.release(held)
        return [table.filter(pc.field("part") == n).select(schema.names) for n in range(len(frames))]

    def _converges(self, reach: Reach) -> bool:
        search = BroadcastSearch(self.frames.spark, reach)
        search.count()
        self._answers[reach] = self.frames.recomputed(search.frame(), search.shared.destroy)
        return reach.converges(search.each)
