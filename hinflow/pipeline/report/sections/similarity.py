"""Each similarity analysis, by well-known examples and a heat map of their neighbourhoods."""

from collections import defaultdict
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.similarity.summary import AnalysisSummary, Summary
from hinflow.base.io.location import Location
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, batches_where, first_rows

TITLE = "Similarity"

_CANDIDATES = 60
_EXAMPLES = 4
_TARGETS = 5
_HEAT_MAP_SIDE = 16


@dataclass(frozen=True)
class HeatMap:
    rows: dict[str, str]
    """Names by id."""
    columns: dict[str, str]
    scores: dict[tuple[str, str], float]


@dataclass(frozen=True)
class Analysis:
    summary: AnalysisSummary
    examples: list[list[Row]]
    heat_map: HeatMap
    download: Download | None


@dataclass(frozen=True)
class View:
    analyses: list[Analysis]
    skipped: dict[str, str]


def gather(subject: Subject) -> View | None:
    summary = subject.summary("similarity", Summary)
    if summary is None or not (summary.analyses or summary.skipped):
        return None
    return View([_analysis(subject, analysis) for analysis in summary.analyses], summary.skipped)


def _analysis(subject: Subject, summary: AnalysisSummary) -> Analysis:
    table = subject.run.results / "similarity" / summary.name
    known = subject.vertices.best_known(summary.source_type)[:_CANDIDATES]
    rankings = _rankings(table, known) or _rankings(table, [row["source"] for row in first_rows(table, 100)])
    heat_map = _heat_map(table, summary, rankings)
    return Analysis(summary, rankings[:_EXAMPLES], heat_map, subject.downloads.of_table(summary.name, table))


def _rankings(table: Location, sources: list[str]) -> list[list[Row]]:
    """The best targets of each of these sources that has any."""
    found = defaultdict(list)
    for batch in batches_where(table, "source", sources):
        for row in batch.filter(pc.less_equal(batch["rank"], _TARGETS)).to_pylist():
            found[row["source"]].append(row)
    return [found[source] for source in dict.fromkeys(sources) if source in found]


def _heat_map(table: Location, summary: AnalysisSummary, rankings: list[list[Row]]) -> HeatMap:
    """Each example is placed beside its best targets, so that groups show as blocks."""
    rows: dict[str, str] = {}
    columns = rows if summary.source_type == summary.target_type else {}
    for ranking in rankings:
        if ranking[0]["source"] not in rows and max(len(rows), len(columns)) + 4 <= _HEAT_MAP_SIDE:
            rows[ranking[0]["source"]] = ranking[0]["source_name"]
            columns.update((row["target"], row["target_name"]) for row in ranking[:3])
    scores, targets = {}, pa.array(columns, pa.string())
    for batch in batches_where(table, "source", rows, ["source", "target", "score"]):
        for row in batch.filter(pc.is_in(batch["target"], targets)).to_pylist():
            scores[row["source"], row["target"]] = row["score"]
            if summary.symmetric and columns is rows:
                scores[row["target"], row["source"]] = row["score"]
    return HeatMap(rows, columns, scores)
