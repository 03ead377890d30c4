"""What an RDF run read."""

from dataclasses import dataclass

from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, first_rows
from hinflow.sources.rdf.staged_triples import Staged

TITLE = "The triples"


@dataclass(frozen=True)
class View:
    staged: Staged
    set_aside: list[Row]
    download: Download | None


def gather(subject: Subject) -> View | None:
    staged = subject.summary("triples", Staged)
    if staged is None:
        return None
    table = subject.run.results / "triples" / "set_aside"
    return View(staged, first_rows(table, 10), subject.downloads.of_table("set-aside", table))
