"""Mines the rules of the triples that hinflow_rdf read."""

from hinflow.analyses.rules import job
from hinflow.analyses.rules.settings import RuleSettings
from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.runs.run import Run


def mine(run: Run) -> str:
    settings = run.kept("rule_settings", RuleSettings)
    with spark_session("rules") as spark:
        summary = job.mine_triples(spark, run.record.results / "triples", settings, run.output("rules"))
    return f"{summary.rules:,} rules"


if __name__ == "__main__":
    serve(mine)
