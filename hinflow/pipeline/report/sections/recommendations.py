"""Each recommender: lists for well-known sources, and how it did on the future."""

from dataclasses import dataclass

from hinflow.analyses.recommender.summary import FOLDER, Summary, TaskSummary
from hinflow.graph.network.changes import Drift
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, batches_where, first_rows

TITLE = "Recommendations"

_EXAMPLES, _TARGETS = 2, 5
_RECENT_YEARS = 3


@dataclass(frozen=True)
class Lists:
    task: TaskSummary
    examples: list[list[Row]]
    download: Download | None


@dataclass(frozen=True)
class View:
    tasks: list[Lists]
    skipped: dict[str, str]
    drift: Drift | None = None


def gather(subject: Subject) -> View | None:
    summary = subject.summary(FOLDER, Summary)
    if summary is None or not (summary.tasks or summary.skipped):
        return None
    return View([_lists(subject, task) for task in summary.tasks], summary.skipped, summary.drift)


def _lists(subject: Subject, task: TaskSummary) -> Lists:
    if task.table is None:
        return Lists(task, [], None)
    table = subject.run.results / FOLDER / task.table
    sources = [*_well_known(subject, task)[:20], *(row["source"] for row in first_rows(table, 2 * task.top))]
    found: dict[str, list[Row]] = {source: [] for source in sources}
    for batch in batches_where(table, "source", found):
        for row in batch.to_pylist():
            found[row["source"]].append(row)
    examples = [rows[:_TARGETS] for rows in found.values() if rows][:_EXAMPLES]
    return Lists(task, examples, subject.downloads.of_table(task.name, table))


def _well_known(subject: Subject, task: TaskSummary) -> list[str]:
    """The best-known papers are old, and had little that they could cite, so recent ones come first."""
    vertices = subject.vertices
    known = vertices.best_known(task.source_type)
    if not (task.known and vertices.has_years(task.source_type)):
        return known
    years = {key: facts["year"] or 0 for key, facts in vertices.describe(task.source_type, known).items()}
    recent = max(years.values(), default=0) - _RECENT_YEARS
    return sorted(known, key=lambda key: years[key] < recent)
