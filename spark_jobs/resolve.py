"""Resolves a large load, with the blocks of names shared out among Spark's executors."""

from collections.abc import Callable, Iterable
from typing import Any

from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.resolve_stage import resolve


def on_executors(function: Callable[[Any], Any], shares: Iterable[Any]) -> list[Any]:
    listed = list(shares)
    with spark_session("resolve") as spark:
        return spark.sparkContext.parallelize(listed, max(len(listed), 1)).map(function).collect()


def resolve_on_spark(run: Run) -> str:
    return resolve(run, on_executors)


if __name__ == "__main__":
    serve(resolve_on_spark)
