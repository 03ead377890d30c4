"""The labels that were given, how well hidden ones were found, and the tables of vectors."""

from dataclasses import dataclass

from hinflow.analyses.labels.summary import FOLDER, Summary
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, first_rows

TITLE = "Labels and vectors"
_EXAMPLES = 5


@dataclass(frozen=True)
class View:
    summary: Summary
    examples: list[Row]
    download: Download | None


def gather(subject: Subject) -> View | None:
    summary, table = subject.summary(FOLDER, Summary), subject.run.results / FOLDER / "labels"
    if summary is None or summary.labels is None:
        return View(summary, [], None) if summary else None
    return View(summary, first_rows(table, _EXAMPLES), subject.downloads.of_table("labels", table))
