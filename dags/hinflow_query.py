"""Answers one question about the published snapshot, such as a meta-path, a Datalog program or what is alike.

Fill in one of the form's sections. The answer is in the run's **Report**, with a table to download.

### When this fails

- `check_question`: the question is wrong; the message points at the place. Spark has not started.
- `answer_question`: the answer is too large, or a recursion does not converge. Narrow the question.

This file belongs to hinflow 0.2.0.
"""

from airflow.sdk import DAG, Param, chain

from hinflow.pipeline import questions
from hinflow_airflow.defaults import dag_defaults, optional_text
from hinflow_airflow.form_sections import section_params
from hinflow_airflow.operators import Gate, Report, Stage, finish
from hinflow_airflow.spark import SparkStage

PATH, PROGRAM, INFLUENCE = "A meta-path", "A Datalog program", "A paper's influence"
FORM = {
    "path": optional_text("Meta-path", "Such as APVPA, A->P->V or (P->P)^2.", section=PATH),
    "source": optional_text("From", "Only instances that start at this id or name.", section=PATH),
    "target": optional_text("To", "Only instances that end at this id or name.", section=PATH),
    "program": optional_text("Program", "Its rules and facts.", format="multiline", section=PROGRAM),
    "output": optional_text("Output", "The predicate whose facts are the answer.", section=PROGRAM),
    "paper": optional_text("Paper", "Its id or title.", section=INFLUENCE),
    "of": Param(
        "papers",
        enum=["papers", "authors", "topics"],
        title="List",
        description="What to list, of all that the paper draws on and all that draws on it.",
        section=INFLUENCE,
    ),
    "order": Param(
        "distance",
        enum=["distance", "weight"],
        title="Order",
        description="The nearest first, or those that most walks along citations reach.",
        section=INFLUENCE,
    ),
    "limit": Param(
        1000,
        type="integer",
        minimum=1,
        title="Limit",
        description="The most rows to list for a meta-path, a program or a paper's influence.",
    ),
    "engine": Param(
        "auto",
        enum=["auto", "motif", "kernel", "spark"],
        title="Engine",
        description="auto and kernel run in one process, spark and motif on Spark. The answers are equal.",
    ),
    **{name: param for kind in questions.KINDS for name, param in section_params(kind).items()},
}

with DAG("hinflow_query", params=FORM, **dag_defaults(__doc__)):
    chain(
        Stage(task_id="check_question", title="Check the question", work=questions.check_question),
        SparkStage(
            task_id="answer_question",
            title="Answer the question",
            follows="check_question",
            instead=questions.answer_without_spark,
        ),
        gate := Gate(name="answer", follows="answer_question"),
    )
    [gate, gate >> Report()] >> finish()
