"""Answers one question about the published snapshot, such as a meta-path, a Datalog program or what is alike.

Fill in one of the form's sections. The answer is in the run's **Report**, with a table to download.

### When this fails

- `check_question`: a field is wrong, or a meta-path or a program is. The message points at the place.
- `answer_question`: the network lacks a name or a path of the question, and the message says which. Or the
  answer is too large, or a recursion does not converge: narrow the question.

This file belongs to hinflow 0.2.0.
"""

from airflow.sdk import DAG, Param, chain

from hinflow.pipeline.stages import questions
from hinflow_airflow.defaults import dag_defaults
from hinflow_airflow.operators import Gate, Report, Stage, finish
from hinflow_airflow.spark import SparkStage

FORM = {name: Param(**keywords) for name, keywords in questions.form_params().items()}

with DAG("hinflow_query", params=FORM, **dag_defaults(__doc__)):
    chain(
        Stage(task_id="check_question"),
        SparkStage(
            task_id="answer_question",
            instead=questions.answer_without_spark,
        ),
        gate := Gate(follows="answer_question"),
    )
    [gate, gate >> Report()] >> finish()
