"""What a paper draws on and what draws on it, with the chains of citations to the heaviest examples."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.datalog.question import DatalogQuestion
from hinflow.analyses.datalog.summary import InfluenceSummary
from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import read_batches, read_table
from hinflow.pipeline.report.csv_files import Download
from hinflow.pipeline.report.purpose import stage_value
from hinflow.pipeline.report.sections.paths import FORM_LIMIT, datalog_output
from hinflow.pipeline.report.subject import Subject
from hinflow.pipeline.report.tables import Row, least_rows

TITLE = "Influence"

_DIRECTIONS = ("draws_on", "drawn_on_by")
_DEEPEST = 3
_EXAMPLES = 3
_HEAVIEST = 8
_GROUP = ("direction", "type", "strength")


@dataclass
class Node:
    """A paper in the tree of chains. `row` is its place from the top."""

    id: str
    title: str
    depth: int = 0
    row: int = 0
    parent: "Node | None" = None
    children: dict[str, "Node"] = field(default_factory=dict)


@dataclass(frozen=True)
class Influence:
    summary: InfluenceSummary
    counts: Counter[tuple[str, ...]]
    """By direction, type and strength."""
    examples: dict[tuple[str, ...], list[Row]]
    trees: dict[str, list[Node]]
    download: Download | None
    heaviest: dict[tuple[str, ...], list[Row]] = field(default_factory=dict)
    """By direction and type. Empty for a table that was stored without weights."""


def gather(subject: Subject) -> list[Influence] | None:
    output = datalog_output(subject)
    return output and (
        [_influence(subject, one, output[1] / one.table) for one in output[0].influence] or None
    )


def _influence(subject: Subject, summary: InfluenceSummary, table: Location) -> Influence:
    counts: Counter[tuple[str, ...]] = Counter()
    examples: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for batch in read_batches(table):
        rows = pa.table(batch)
        if "weight" not in rows.column_names:
            rows = rows.append_column("weight", pa.nulls(len(rows), pa.float64()))
        for group in rows.group_by(_GROUP).aggregate([([], "count_all")]).to_pylist():
            key = tuple(group[name] for name in _GROUP)
            counts[key] += group["count_all"]
            best = examples[key] + _best_known(subject, rows, key)
            examples[key] = sorted(best, key=_by_weight)[:_HEAVIEST]
    heaviest: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for key, best in examples.items():
        weighed = heaviest[key[:2]] + [row for row in best if row["weight"]]
        heaviest[key[:2]] = sorted(weighed, key=_by_weight)[:_HEAVIEST]
        del best[_EXAMPLES:]
    trees = {direction: _tree(summary, examples, direction) for direction in _DIRECTIONS}
    return Influence(summary, counts, examples, trees, _download(subject, summary, table), heaviest)


def _download(subject: Subject, summary: InfluenceSummary, table: Location) -> Download | None:
    """A question's limit keeps the nearest or heaviest rows, whichever of the two directions they are in."""
    name, question = f"influence-{summary.name}", stage_value(subject.run, "question", DatalogQuestion)
    if question is None or summary.rows <= (limit := min(question.limit, subject.downloads.max_rows)):
        return subject.downloads.of_table(name, table)
    keys = read_table(table, [question.order]).column(0).to_numpy()
    listed = least_rows(table, -keys if question.order == "weight" else keys, limit)
    return subject.downloads.of_table(name, table, limit=FORM_LIMIT, listed=listed)


def _by_weight(row: Row) -> tuple[float, int, int]:
    return -(row["weight"] or 0), row["distance"], row["renown"]


def _best_known(subject: Subject, rows: pa.Table, group: tuple[str, ...]) -> list[Row]:
    """Only the chosen rows are copied, since each has the titles of a whole chain."""
    matches = (pc.equal(rows[name], value) for name, value in zip(_GROUP, group, strict=True))
    places, known = pc.indices_nonzero(reduce(pc.and_, matches)), subject.vertices.best_known(group[1])
    keys = rows.select(["id", "weight", "distance"]).take(places)
    keys = keys.append_column("renown", pc.index_in(keys["id"], pa.array(known)).fill_null(len(known)))
    order = [("weight", "descending"), ("distance", "ascending"), ("renown", "ascending")]
    best = pc.sort_indices(keys, order)[:_HEAVIEST]
    return list(rows.take(places.take(best)).append_column("renown", keys["renown"].take(best)).to_pylist())


def _tree(
    summary: InfluenceSummary, examples: dict[tuple[str, ...], list[Row]], direction: str
) -> list[Node]:
    """The examples' chains, merged where they start alike. Those of papers, if papers were asked for."""
    rows = [row for key, group in sorted(examples.items()) if key[0] == direction for row in group]
    root = Node(summary.paper, summary.title)
    for row in [row for row in rows if row["type"] == "Paper"] or rows:
        node = root
        for key, title in list(zip(row["path"], row["path_titles"], strict=True))[1 : _DEEPEST + 1]:
            node = node.children.setdefault(key, Node(key, title, node.depth + 1, parent=node))
    return _laid_out(root, 0) if root.children else []


def _laid_out(node: Node, row: int) -> list[Node]:
    node.row, nodes = row, [node]
    for child in node.children.values():
        nodes += _laid_out(child, row)
        row = nodes[-1].row + 1
    return nodes
