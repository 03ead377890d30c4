"""The first stage of `hinflow_query`."""

from hinflow.pipeline.analysis import adopt_published
from hinflow.pipeline.run import Run


def check_question(run: Run) -> str:
    """Parses the question and looks up its names in the published snapshot, before Spark starts."""
    from hinflow.datalog.question import Question, check

    adopt_published(run)
    question = run.form("hinflow_query", Question)
    check(question, run.network)
    run.keep("question", question)
    return f"on snapshot {run.record.snapshot.name}"
