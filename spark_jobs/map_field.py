"""Maps the field. A small network opens no Spark session."""

from contextlib import ExitStack
from functools import cache

from hinflow.analyses.field_map import job
from hinflow.analyses.field_map.summary import FOLDER
from hinflow.analyses.spark.session import spark_session
from hinflow.base.io.location import Location
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.runs.run import Run


def map_field(run: Run) -> str:
    published = run.graph.published().results
    previous = Location.of(published) / FOLDER if published else None
    with ExitStack() as stack:
        spark = cache(lambda: stack.enter_context(spark_session("map")))
        summary = job.run(spark, run.network, run.settings.map, run.output(FOLDER), previous)
    return f"{len(summary.top)} clusters, {summary.placed:,} placed" if summary else "no map is made"


if __name__ == "__main__":
    serve(map_field)
