"""Trains and tests the recommenders, and writes their lists in Spark's tasks."""

from contextlib import ExitStack
from functools import cache

from hinflow.analyses.recommender import job
from hinflow.analyses.recommender.summary import FOLDER
from hinflow.analyses.spark.session import spark_session
from hinflow.base.io.location import Location
from hinflow.pipeline.driver.spark_submit import noted, serve
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.previous_results import previous_of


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
    if partly := [task for task in summary.tasks if task.asked < task.eligible]:
        note += f"; lists for the {partly[0].asked:,} most recently active sources"
    return noted(note, summary.skipped)


if __name__ == "__main__":
    serve(recommend)
