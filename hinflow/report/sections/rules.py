"""The best rules, and the facts that they predict."""

from dataclasses import dataclass

from hinflow.report.downloads import Download
from hinflow.report.subject import Subject
from hinflow.report.tables import Row, first_rows
from hinflow.rules.summary import Summary

TITLE = "Rules"

_PLOTTED = 1_500
_CANDIDATES = 5_000
_FACTS = 10


@dataclass(frozen=True)
class View:
    summary: Summary
    rules: list[Row]
    citations: list[Row]
    facts: list[Row]
    """Predictions other than citations."""
    downloads: dict[str, Download | None]


def gather(subject: Subject) -> View | None:
    summary = subject.summary("rules", Summary)
    if summary is None:
        return None
    rules, inferred = (subject.run.results / "rules" / table for table in ("rules", "inferred"))
    predicted = first_rows(inferred, _CANDIDATES)
    citations = []
    if subject.network and subject.vertices.has_link("Cite", "Paper", "Paper"):
        citations = _possible_citations(subject, [row for row in predicted if row["predicate"] == "Cite"])
        predicted = [row for row in predicted if row["predicate"] != "Cite"]
    downloads = {
        "rules": subject.downloads.of_table("rules", rules),
        "inferred": subject.downloads.of_table("inferred", inferred),
        "citations": subject.downloads.of_rows("suggested-citations", citations),
    }
    shown = (_varied(citations, "subject", 1), _varied(predicted, "rule", 2))
    return View(summary, first_rows(rules, _PLOTTED), *shown, downloads)


def _possible_citations(subject: Subject, predicted: list[Row]) -> list[Row]:
    """Rules know nothing of time, and a paper cannot cite a later one."""
    papers = subject.vertices.describe(
        "Paper", {row[end] for row in predicted for end in ("subject", "object")}
    )
    dated = (
        {**row, "subject_year": papers[row["subject"]]["year"], "object_year": papers[row["object"]]["year"]}
        for row in predicted
    )
    possible = [
        row for row in dated if not (row["subject_year"] and (row["object_year"] or 0) > row["subject_year"])
    ]
    # Within one year the order is unknown, so such pairs come last.
    return sorted(possible, key=lambda row: row["subject_year"] == row["object_year"])


def _varied(rows: list[Row], column: str, each: int) -> list[Row]:
    """The first rows, with few that share a value of `column`."""
    chosen: list[Row] = []
    for row in rows:
        if len(chosen) < _FACTS and sum(other[column] == row[column] for other in chosen) < each:
            chosen.append(row)
    return chosen
