"""Trains and tests the recommenders, and writes every source's list in Spark's tasks."""

from contextlib import ExitStack
from functools import cache

from hinflow.io.location import Location
from hinflow.pipeline.previous_results import previous_of
from hinflow.pipeline.run import Run
from hinflow.pipeline.spark_submit import noted, serve
from hinflow.recommender import job
from hinflow.recommender.summary import FOLDER
from hinflow.spark.session import spark_session


def recommend(run: Run) -> str:
    published = run.graph.published().results
    previous = Location.of(published) / FOLDER if published else None
    start = previous_of(run, FOLDER, "recommendations")
    with ExitStack() as stack:
        spark = cache(lambda: stack.enter_context(spark_session("recommendations")))
        summary = job.run(
            spark, run.network, run.settings.recommendations, run.output(FOLDER), run.home, previous, start
        )
    note = f"{sum(task.rows for task in summary.tasks):,} recommendations"
    if any(task.is_kept for task in summary.tasks):
        note += ", with kept models"
    if renewed := [task.renewed for task in summary.tasks if task.renewed is not None]:
        note += f"; {sum(renewed):,} lists renewed"
    return noted(note, summary.skipped)


if __name__ == "__main__":
    serve(recommend)
