"""Labels the vertices of one type and finds vectors, and writes both in Spark's tasks."""

from hinflow.analyses.labels import job
from hinflow.analyses.labels.summary import FOLDER
from hinflow.analyses.spark.session import spark_session
from hinflow.pipeline.driver.spark_submit import serve
from hinflow.pipeline.runs.run import Run


def label_vertices(run: Run) -> str:
    with spark_session("labels") as spark:
        summary = job.run(spark.sparkContext, run.network, run.settings.labels, run.output(FOLDER))
    done = [f"{summary.labels.rows:,} labels"] if summary.labels else []
    return ", ".join([*done, *(f"vectors for {own.vertex_type}" for own in summary.vectors)])


if __name__ == "__main__":
    serve(label_vertices)
