"""Translates the configured meta-paths to Datalog. It reads only the schema, so it opens no Spark session."""

from hinflow.analyses.datalog import job
from hinflow.pipeline.driver.spark_submit import noted, serve
from hinflow.pipeline.runs.run import Run


def translate(run: Run) -> str:
    summary = job.translate(run.network, run.settings.datalog, run.output("translated"))
    return noted(", ".join(path.path for path in summary.paths), summary.skipped)


if __name__ == "__main__":
    serve(translate)
