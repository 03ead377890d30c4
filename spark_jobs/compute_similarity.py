"""Computes the configured similarity tables, with the compiled kernel inside Spark's tasks."""

from hinflow.analyses.similarity import job
from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import noted, serve
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.previous_results import previous_of


def compute(run: Run) -> str:
    previous = previous_of(run, "similarity", "similarity")
    with spark_session("similarity") as spark:
        summary = job.run(spark, run.network, run.settings.similarity, run.output("similarity"), previous)
    return noted(summary.note(), summary.skipped)


if __name__ == "__main__":
    serve(compute)
