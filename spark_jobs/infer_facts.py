"""Applies the mined rules to the triples that hinflow_rdf read."""

from hinflow.analyses.rules import job
from hinflow.analyses.rules.settings import RuleSettings
from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.runs.run import Run


def infer(run: Run) -> str:
    results, settings = run.record.results, run.kept("rule_settings", RuleSettings)
    with spark_session("inference") as spark:
        summary = job.infer_triples(spark, results / "triples", settings, results / "rules")
    return f"{summary.inferred:,} new facts"


if __name__ == "__main__":
    serve(infer)
