"""Resolves a large load, with the blocks of names shared out among Spark's executors."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.resolve_stage import resolve


def on_executors(function: Callable[[Any], Any], shares: Iterable[Any]) -> Iterator[Any]:
    """In waves, since the driver and its JVM each hold all the shares of one job."""
    waiting = iter(shares)
    with spark_session("resolve") as spark:
        context = spark.sparkContext
        while wave := [*islice(waiting, 2 * context.defaultParallelism)]:
            yield from context.parallelize(wave, len(wave)).map(function).collect()


def resolve_on_spark(run: Run) -> str:
    return resolve(run, on_executors)


if __name__ == "__main__":
    serve(resolve_on_spark)
