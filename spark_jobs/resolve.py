"""Resolves a large load, with the blocks of names shared out among Spark's executors."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from hinflow.analyses.spark.session import spark_session
from hinflow.analyses.spark.shared_value import on_executors
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.stages.resolve_stage import resolve


def share_out(work: Callable[[Any], Any], shares: Iterable[Any]) -> Iterator[Any]:
    with spark_session("resolve") as spark:
        yield from on_executors(spark.sparkContext, work, shares)


if __name__ == "__main__":
    serve(lambda run: resolve(run, share_out))
