"""Answers the question from the form of hinflow_query."""

from hinflow.datalog.question import Question, answer
from hinflow.pipeline.run import Run
from hinflow.pipeline.submitting import serve
from hinflow.spark.session import spark_session


def respond(run: Run) -> str:
    with spark_session("query") as spark:
        summary = answer(spark, run.network, run.kept("question", Question), run.output("answer"))
    rows = (
        [p.rows for p in summary.paths]
        + [p.rows for p in summary.programs]
        + [i.rows for i in summary.influence]
    )
    return f"{sum(rows):,} rows"


if __name__ == "__main__":
    serve(respond)
