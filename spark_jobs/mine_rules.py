"""Mines the snapshot's rules, and infers the facts that they suggest."""

from hinflow.analyses.rules import job
from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import noted, serve
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.previous_results import previous_of


def mine(run: Run) -> str:
    previous = previous_of(run, "rules", "rules")
    with spark_session("rules") as spark:
        summary = job.run(spark, run.network, run.settings.rules, run.output("rules"), previous)
    kept = "kept " if summary.is_kept else ""
    return noted(f"{summary.rules:,} {kept}rules, {summary.inferred:,} suggested facts", summary.skipped)


if __name__ == "__main__":
    serve(mine)
