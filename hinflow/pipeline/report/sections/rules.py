"""The best rules, and the facts that they predict."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.rules.summary import BEST_OF, PredicateTest, Summary
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import count_rows, read_batches, read_table
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, batches_where, first_rows, least_rows, spaced_rows

TITLE = "Rules"

_PLOTTED = 1_500
_CANDIDATES = 5_000
_FACTS = 10
_CONFLICTS = 5
_LISTED = 8
_DOUBT = 20


@dataclass(frozen=True)
class View:
    summary: Summary
    best: list[Row]
    plotted: list[Row]
    """The other rules, or an even sample of them."""
    citations: list[Row]
    facts: list[Row]
    """Predictions other than citations."""
    downloads: dict[str, Download | None]
    tested: list[PredicateTest] = field(default_factory=list)
    """The predicates with the most held-out predictions that were right."""
    conflicts: list[Row] = field(default_factory=list)
    ends: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The types of each predicate's subject and object, if the facts are a snapshot's."""
    citations_cut: int | None = None
    """How many inferred citations the suggestions were chosen from, if there are more."""
    best_of: int = BEST_OF


def gather(subject: Subject) -> View | None:
    summary = subject.summary("rules", Summary)
    if summary is None:
        return None
    rules, inferred = (subject.run.results / "rules" / table for table in ("rules", "inferred"))
    cites = subject.network is not None and subject.vertices.has_link("Cite", "Paper", "Paper")
    batches = batches_where(inferred, "predicate", ["Cite"]) if cites else iter(())
    predicted = (row for batch in batches for row in batch[: _CANDIDATES + 1].to_pylist())
    citations = _possible_citations(subject, list(islice(predicted, _CANDIDATES))) if cites else []
    cut = _CANDIDATES if next(predicted, None) else None
    others = (
        batch.filter(pc.not_equal(batch["predicate"], "Cite")) if cites else batch
        for batch in read_batches(inferred)
    )
    downloads = {
        "rules": subject.downloads.of_table("rules", rules),
        "inferred": subject.downloads.of_table("inferred", inferred),
        "citations": subject.downloads.of_rows("suggested-citations", citations),
    }
    suggested = _first_of_each([pa.RecordBatch.from_pylist(citations)] if citations else [], "subject")
    best = _best(rules)
    plotted = [rule for rule in spaced_rows(rules, _PLOTTED) if rule not in best]
    tested = sorted(summary.test.predicates if summary.test else [], key=lambda test: -test.right)[:_FACTS]
    conflicts = []
    if summary.conflicts:
        folder = subject.run.results / "rules" / "conflicts"
        conflicts, downloads["conflicts"] = (
            first_rows(folder, _CONFLICTS),
            subject.downloads.of_table("conflicts", folder),
        )
    links = subject.network.schema.link_types if subject.network else ()
    ends = {link.name: (link.source, link.target) for link in links}
    facts = _first_of_each(others, "rule")
    return View(summary, best, plotted, suggested, facts, downloads, tested, conflicts, ends, cut)


def _best(rules: Location) -> list[Row]:
    """By PCA confidence, with a doubt that sinks rules of few cases; and two for a head while others wait."""
    if not count_rows(rules):
        return []
    sizes = read_table(rules, ["support", "pca_body_size"])
    best = least_rows(rules, -sizes[0].to_numpy() / (sizes[1].to_numpy() + _DOUBT), _CANDIDATES)
    ranked = sorted((rule for batch in best for rule in batch.to_pylist()), key=_doubted, reverse=True)
    seen: Counter[str] = Counter()
    turns = []
    for rule in ranked:
        turns.append(seen[rule["head"]] // 2)
        seen[rule["head"]] += 1
    return [ranked[place] for place in sorted(sorted(range(len(ranked)), key=turns.__getitem__)[:_LISTED])]


def _doubted(rule: Row) -> float:
    return float(rule["support"] / (rule["pca_body_size"] + _DOUBT))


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


def _first_of_each(batches: Iterable[pa.RecordBatch], column: str) -> list[Row]:
    """The first row for each of the first values of `column`, so that examples differ."""
    chosen: dict[str, Row] = {}
    for batch in batches:
        for value in batch[column].unique()[:_FACTS].to_pylist():
            chosen.setdefault(value, batch.slice(batch[column].index(value).as_py(), 1).to_pylist()[0])
        if len(chosen) >= _FACTS:
            break
    return list(chosen.values())[:_FACTS]
