"""Evaluates the translated meta-paths, and the configured programs and influence questions."""

from hinflow.analyses.datalog import job
from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import noted, serve
from hinflow.pipeline.runs.run import Run


def evaluate(run: Run) -> str:
    translated = run.record.results / "translated"
    with spark_session("motifs") as spark:
        summary = job.run(spark, run.network, run.settings.datalog, translated, run.output("motifs"))
    return noted(f"{sum(path.instances or 0 for path in summary.paths):,} path instances", summary.skipped)


if __name__ == "__main__":
    serve(evaluate)
