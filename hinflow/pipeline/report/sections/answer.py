"""The answer to a question of the form, where that is one table."""

from dataclasses import dataclass

from hinflow.graph.network.answers import AnswerSummary, TableSummary
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.profile.figures import Named
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, first_rows

TITLE = "Answer"

_SHOWN = 50


@dataclass(frozen=True)
class View:
    summary: TableSummary
    columns: list[str]
    """An id gives way to its name, and stays in the download."""
    rows: list[Row]
    download: Download | None


def gather(subject: Subject) -> View | None:
    summary = subject.summary("answer", AnswerSummary)
    if summary is None or not summary.tables:
        return None
    answer = summary.tables[0]
    table = subject.run.results / "answer" / answer.table
    rows = first_rows(table, _SHOWN)
    columns = [name for name in rows[0] if f"{name}_name" not in rows[0]] if rows else []
    details = answer.details if isinstance(answer.details, dict) else {}
    for row in rows:
        for end in ("source", "target"):
            if f"{end}_name" in row:
                is_draft = end == "source" and details.get("drafts")
                kind = "" if is_draft else details.get(f"{end}_type", "")
                row[f"{end}_name"] = Named(kind, row[end], row[f"{end}_name"])
    return View(answer, columns, rows, subject.downloads.of_table(answer.declared, table))
