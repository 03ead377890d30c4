"""The stages of `hinflow_query`, and the kinds of question that its form takes."""

from __future__ import annotations

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import msgspec

from hinflow.connectivity.connectivity_forms import ConnectForm, DiscoverForm
from hinflow.errors import InputError
from hinflow.pipeline.analysis import adopt_published
from hinflow.pipeline.run import Run
from hinflow.recommender.recommend_form import RecommendForm
from hinflow.similarity.similar_form import SimilarForm

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hinflow.datalog.question import Question
    from hinflow.network import Network
    from hinflow.network.answers import Answer


class Asked(Protocol):
    """A struct of one section's fields, each with a default and a `Meta(title, description)`."""

    def check(self, network: Network) -> object:
        """Raise every fault that can be found without answering."""

    def answer(self, network: Network) -> Answer: ...


class Kind(NamedTuple):
    """A section of the form. It counts as filled in when a field is whose default is None."""

    name: str
    """Its fields are `NAME_FIELD` on the form."""
    section: str
    fields: Any
    """A struct that is `Asked`."""


KINDS = (
    Kind("recommend", "Recommendations", RecommendForm),
    Kind("similar", "Similar vertices", SimilarForm),
    Kind("connect", "How two vertices are connected", ConnectForm),
    Kind("discover", "The meta-paths behind example pairs", DiscoverForm),
)
"""Those whose answer is one table. The form, the gate and the report follow from an entry."""

_DATALOG_TEXTS = ("path", "source", "target", "program", "output", "paper")


def question_of(form: dict[str, Any]) -> Asked | Question:
    """The one section that is filled in."""
    from hinflow.datalog.question import Question

    rest, asked = dict(form), {}
    for kind in KINDS:
        own = {key: rest.pop(key) for key in form if key.startswith(f"{kind.name}_")}
        own = {key: value for key, value in own.items() if not _is_blank(value)}
        fields = {key.removeprefix(f"{kind.name}_"): value for key, value in own.items()}
        question = _converted(fields, kind.fields, f"{kind.name}_")
        if texts := [name for name in _text_fields(kind) if name in fields]:
            asked[f"{kind.name}_{texts[0]}"] = question
    datalog = [name for name in _DATALOG_TEXTS if not _is_blank(rest.get(name))]
    if not asked and not datalog:
        raise InputError("Fill in one section of the form; this has none.")
    if len(filled := [*datalog[:1], *asked]) > 1:
        raise InputError(f"Fill in one section of the form; this has {' and '.join(filled)}.")
    return asked.popitem()[1] if asked else _converted(rest, Question)


def in_words(question: Asked | Question) -> str:
    """The fields that were typed, for the list of runs."""
    kind = next((kind for kind in KINDS if isinstance(question, kind.fields)), None)
    values = {name: getattr(question, name) for name in (_text_fields(kind) if kind else _DATALOG_TEXTS)}
    typed = (f"{name} {' '.join(text.split())}" for name, text in values.items() if not _is_blank(text))
    subject = kind.section.lower() if kind else "" if _is_blank(values["paper"]) else "influence"
    return ", ".join(filter(None, [subject, *typed]))


def check_question(run: Run) -> str:
    """Parses the question and looks up its names in the published snapshot, before Spark starts."""
    from hinflow.datalog.question import Question, check

    question = _asked(run)
    run.keep("asked", in_words(question))
    # A run that is cleared in Airflow must not show its old answer beside the new snapshot.
    run.output("answer")
    adopt_published(run)
    if isinstance(question, Question):
        check(question, run.network)
        run.keep("question", question)
    else:
        question.check(run.network)
    return f"on snapshot {run.record.snapshot.name}"


def answer_without_spark(run: Run) -> str | None:
    """None if the question's engine is one on Spark."""
    return None if getattr(_asked(run), "needs_spark", False) else answer_question(run)


def answer_question(run: Run) -> str:
    from hinflow.datalog.question import Question, answer
    from hinflow.network.answers import write_answer

    question, out = _asked(run), run.output("answer")
    if not isinstance(question, Question):
        return f"{write_answer(question.answer(run.network), out).rows:,} rows"
    with _session() if question.needs_spark else nullcontext() as spark:
        summary = answer(spark, run.network, question, out)
    (total,) = (
        *(path.instances or 0 for path in summary.paths),
        *(program.facts for program in summary.programs),
        *(influence.rows for influence in summary.influence),
    )
    return f"{total:,} rows" if total <= question.limit else f"{question.limit:,} of {total:,} rows"


def _session() -> SparkSession:
    from hinflow.spark.session import spark_session

    return spark_session("query")


def _asked(run: Run) -> Asked | Question:
    return question_of(run.form("hinflow_query", dict[str, Any]))


def _text_fields(kind: Kind) -> list[str]:
    return [field.name for field in msgspec.structs.fields(kind.fields) if field.default is None]


def _is_blank(value: Any) -> bool:
    return value is None or value == [] or (isinstance(value, str) and not value.strip())


def _converted(fields: dict[str, Any], struct: Any, prefix: str = "") -> Any:
    try:
        return msgspec.convert(fields, struct)
    except msgspec.ValidationError as error:
        cause = str(error).replace("`$.", f"`$.{prefix}").replace("field `", f"field `{prefix}")
        raise InputError(f"The form of hinflow_query is wrong: {cause}.") from error
