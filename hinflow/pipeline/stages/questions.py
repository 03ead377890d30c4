"""The form of `hinflow_query`, which has a section for each declared question, and its stages."""

from __future__ import annotations

from collections import Counter
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec

from hinflow.errors import InputError, did_you_mean
from hinflow.errors.validation import validated
from hinflow.interfaces.questions import declared_questions
from hinflow.interfaces.questions.arguments import Argument
from hinflow.interfaces.questions.declaration import Form, Question
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.analysis import adopt_published

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hinflow.analyses.datalog.question import DatalogQuestion
    from hinflow.graph.network import Network
    from hinflow.graph.network.answers import TableAnswer


class Field(NamedTuple):
    question: Question
    form: Form
    argument: Argument

    @property
    def name(self) -> str:
        return self.question.field_name(self.argument.name)

    @property
    def section(self) -> str:
        return self.form.title or self.question.name.replace("_", " ").capitalize()

    @property
    def default(self) -> Any:
        """A section counts as filled in when a field is whose default is None."""
        argument = self.argument
        return self.form.defaults.get(argument.name, None if argument.is_required else argument.default)

    @property
    def choices(self) -> list[dict[str, Any]]:
        """The JSON Schema of each type that the argument takes."""
        schema = msgspec.json.schema(self.argument.type_in("form"))
        return [each for each in schema.get("anyOf", [schema]) if each.get("type") != "null"]

    @property
    def is_list(self) -> bool:
        return any(each.get("type") == "array" for each in self.choices)

    def schema(self) -> dict[str, Any]:
        """Airflow draws a field by one type, and takes it as optional if null stands beside that."""
        first, *others = self.choices
        schema: dict[str, Any] = {"type": "string"} | ({} if others or self.is_list else first)
        if self.default is None:
            schema["type"] = ["null", schema["type"]]
        if self.is_list or self.argument.name in self.form.multiline:
            schema["format"] = "multiline"
        title = self.argument.name.replace("_", " ").capitalize()
        told = self.form.helps.get(self.argument.name, self.argument.help)
        return schema | {"title": title, "description": told + " Give one a line." * self.is_list}

    def value(self, typed: Any) -> Any:
        if not isinstance(typed, str) or self.argument.name in self.form.multiline:
            return typed
        return (
            [line.strip(" \r") for line in typed.split("\n") if line.strip()]
            if self.is_list
            else typed.strip()
        )


class Asked(NamedTuple):
    question: Question
    arguments: dict[str, Any]
    in_words: str
    """The fields that were typed, for the list of runs."""
    datalog: DatalogQuestion | None
    """If the answer is written as the pipeline's own Datalog results are, perhaps by Spark."""

    def table(self, network: Network) -> TableAnswer:
        from hinflow.graph.network.answers import TableAnswer

        question = self.question
        with question.asked(self.arguments | {"network": network}) as answer:
            rows = question.all_rows(answer)
            title, details = (
                answer.describe(rows) if answer.describe else (question.summary.rstrip("."), None)
            )
        assert question.table, f"{question.name} has a section of the form, so it must declare its columns"
        own = () if isinstance(question.columns, str) else question.table.columns
        return TableAnswer(title, question.table.name, rows, tuple(answer.notes), details, own)


def form_fields() -> list[Field]:
    """The sections without a prefix come first. A question that takes nothing typed has no section."""
    sections = [
        [
            Field(question, form, each)
            for name, each in question.offered("form").items()
            if name not in form.without
        ]
        for question in declared_questions().values()
        if (form := question.form) and (question.columns or not form.prefixed)
    ]
    fields = [
        field for section in sections if any(each.default is None for each in section) for field in section
    ]
    return sorted(fields, key=lambda field: field.form.prefixed)


def form_params() -> dict[str, dict[str, Any]]:
    """The keywords of each Airflow `Param`. A field that several sections share stands above them all."""
    fields = form_fields()
    sections = Counter(field.name for field in fields)
    return {
        field.name: {"default": field.default, **field.schema()}
        | ({"section": field.section} if sections[field.name] == 1 else {})
        for field in fields
    }


def question_of(form: dict[str, Any]) -> Asked:
    """The one section that is filled in."""
    fields = form_fields()
    names = [field.name for field in fields]
    for name in sorted(form.keys() - names):
        raise InputError(f"The form of hinflow_query has no field {name}.{did_you_mean(name, names)}")
    given = [field for field in fields if not _is_blank(form.get(field.name))]
    typed = [field for field in given if field.default is None]
    filled = {field.question: field for field in typed[::-1]}
    if len(filled) != 1:
        found = " and ".join(field.name for field in typed if filled[field.question] is field)
        raise InputError(f"Fill in one section of the form; this has {found or 'none'}.")
    ((question, first),) = filled.items()
    values = {
        field.argument.name: field.value(form[field.name]) for field in given if field.question is question
    }
    defaults = {name: value for name, value in first.form.defaults.items() if name not in values}
    arguments = question.checked(values | defaults, "form")
    first.form.check(arguments)
    texts = (f"{field.argument.name} {' '.join(str(form[field.name]).split())}" for field in typed)
    in_words = ", ".join([first.section.lower(), *texts])
    return Asked(question, arguments, in_words, None if first.form.prefixed else _datalog(arguments, form))


def check_question(run: Run) -> str:
    """Checks the fields. A question that may go to Spark is also parsed, and its names are looked up."""
    from hinflow.analyses.datalog.question import check

    asked = _asked(run)
    run.keep("asked", asked.in_words)
    # A run that is cleared in Airflow must not show its old answer beside the new snapshot.
    run.output("answer")
    adopt_published(run)
    if asked.datalog:
        check(asked.datalog, run.network)
        run.keep("question", asked.datalog)
    return f"on snapshot {run.record.snapshot.name}"


def answer_without_spark(run: Run) -> str | None:
    """None if the question's engine is one on Spark."""
    datalog = _asked(run).datalog
    return None if datalog and datalog.needs_spark else answer_question(run)


def answer_question(run: Run) -> str:
    from hinflow.analyses.datalog.question import answer
    from hinflow.graph.network.answers import write_answer

    asked, out = _asked(run), run.output("answer")
    if (question := asked.datalog) is None:
        return f"{write_answer(asked.table(run.network), out).rows:,} rows"
    with _session() if question.needs_spark else nullcontext() as spark:
        summary = answer(spark, run.network, question, out)
    (total,) = (
        *(path.instances or 0 for path in summary.paths),
        *(program.facts for program in summary.programs),
        *(influence.rows for influence in summary.influence),
    )
    return f"{total:,} rows" if total <= question.limit else f"{question.limit:,} of {total:,} rows"


def _datalog(arguments: dict[str, Any], form: dict[str, Any]) -> DatalogQuestion:
    """The form's limit also holds for the download of a paper's influence."""
    from hinflow.analyses.datalog.question import DatalogQuestion

    limit = {} if _is_blank(form.get("limit")) else {"limit": form["limit"]}
    return validated(limit | arguments, DatalogQuestion, lambda key: f"The form's {key} is wrong: ")


def _session() -> SparkSession:
    from hinflow.analyses.spark.session import spark_session

    return spark_session("query")


def _asked(run: Run) -> Asked:
    return question_of(run.form("hinflow_query", dict[str, Any]))


def _is_blank(value: Any) -> bool:
    return value is None or value == [] or (isinstance(value, str) and not value.strip())
