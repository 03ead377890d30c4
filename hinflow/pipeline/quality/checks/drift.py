"""Changes against the last good run."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import literal, parquet_rows, quoted
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.absent_rows import AbsentRows
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.graph.network.parquet import open_part, parts
from hinflow.pipeline.quality.audit import Audit, Table, absent, sample_row
from hinflow.pipeline.quality.checks.sound_tables import lacks_none

_ACCEPT = "If the change is deliberate, run again with `--accept-changes`, or tick that field in the form."

T = TypeVar("T")


def check_snapshot_drift(
    audit: Audit, tables: Mapping[str, Table], previous: Network, snapshot: Network | None = None
) -> None:
    """Keys are compared, not counts, so that new rows cannot hide the loss of old ones."""
    compared = AbsentRows(previous, snapshot, audit.ids) if snapshot else None
    before = {spec.name: previous.manifest.counts[spec.name] for spec in previous.schema.tables}
    for spec in previous.schema.tables:
        rows, table = before[spec.name], tables.get(spec.name)
        if not rows:
            continue
        if spec.name in TOPIC_TABLES:
            # Training again replaces these rows, and may ask for fewer topics.
            left = table.rows if table else 0
            check_loss(
                audit,
                "keeps its size",
                spec.name,
                rows - left,
                rows,
                severity="warning" if left else "critical",
            )
        elif table is None:
            check_loss(audit, "keeps its rows", spec.name, rows, rows)
        else:
            whole = compared is not None and lacks_none(audit, compared, spec)
            _check_rows(audit, table, previous, rows, whole)
    _check_growth(audit, {name: table.rows for name, table in tables.items()}, before)


def check_results(audit: Audit, kind: type[T], sizes: Callable[[T], Mapping[str, int]]) -> None:
    """Results follow their settings as well as the graph, so a change in their size only warns."""
    if audit.evidence.previous is None:
        return
    try:
        before = sizes(audit.summary(kind, audit.evidence.previous))
    except InputError:
        return
    for table, rows in sizes(audit.summary(kind)).items():
        if before.get(table):
            check_loss(
                audit, "keeps its size", table, before[table] - rows, before[table], severity="warning"
            )


def _check_rows(audit: Audit, table: Table, previous: Network, rows: int, whole: bool) -> None:
    old = audit.view(earlier := previous.location / table.spec.name)
    gone = absent(old, table)
    if renamed := audit.evidence.renamed:
        parquet_rows(audit.db, [renamed.path]).create_view("renamed")
        ends = {kind.table.name: [kind.name] for kind in previous.schema.vertex_types}
        ends |= {link.table.name: [link.source, link.target] for link in previous.schema.link_types}
        for key, kind in zip(table.spec.key, ends[table.spec.name], strict=True):
            gone = f"FROM ({gone}) WHERE {key} NOT IN (SELECT old FROM renamed WHERE type = {literal(kind)})"
    (lost,) = (0,) if whole else audit.figures(f"SELECT count(*) FROM ({gone})")
    check_loss(audit, "keeps its rows", table.name, lost, rows, sample=audit.sample(gone) if lost else ())
    # `merged_ids` follows from resolution, which has its own gate.
    stored = set(audit.db.table(old).columns) - {"merged_ids"}
    lost = max(lost, rows - table.rows)
    for column in table.spec.columns:
        if column.nullable and column.name in stored:
            then, now = (_values(audit, folder, column.name) for folder in (earlier, table.folder))
            # The values that left with their rows are counted above.
            if then > lost:
                check_loss(
                    audit, f"keeps its values of {column.name}", table.name, then - lost - now, then - lost
                )


def _values(audit: Audit, table: Location, column: str) -> int:
    """From the files' own statistics where they have them, which spares reading every abstract."""
    files = [open_part(part).metadata for part in parts(table)]
    groups = (file.row_group(n) for file in files for n in range(file.num_row_groups))
    chunks = (group.column(n) for group in groups for n in range(group.num_columns))
    stated = [chunk.statistics for chunk in chunks if chunk.path_in_schema == column]
    if stated and all(own is not None and own.has_null_count for own in stated):
        return sum(file.num_rows for file in files) - sum(int(own.null_count) for own in stated)
    return int(audit.figures(f"SELECT count({quoted(column)}) FROM {audit.view(table)}")[0])


def check_loss(audit: Audit, name: str, table: str, lost: int, before: int, **fields: Any) -> None:
    limit, lost = audit.settings.max_loss, max(lost, 0)
    audit.record(
        name=f"{name} since the last good run",
        table=table,
        value=lost / before,
        maximum=limit,
        observed=f"{lost:,} of {before:,} lost ({lost / before:.1%})",
        expected=f"a loss of at most {limit:.0%}",
        advice=f"Find out what removed them. {_ACCEPT}",
        is_change=True,
        **fields,
    )


def _check_growth(audit: Audit, now: Mapping[str, int], before: Mapping[str, int]) -> None:
    growth = {table: now.get(table, 0) / rows - 1 for table, rows in before.items() if rows}
    if not growth:
        return
    fastest, limit = max(growth, key=growth.__getitem__), audit.settings.max_growth
    grown = [table for table in growth if growth[table] > limit]
    audit.record(
        name="no table has grown sharply since the last good run",
        table="manifest",
        value=growth[fastest],
        maximum=limit,
        observed=f"{growth[fastest]:+.0%} in {fastest}",
        expected=f"growth of at most {limit:.0%}",
        advice="Nothing, if you added a large source. Otherwise look for data loaded again under new ids.",
        severity="warning",
        is_change=True,
        sample=tuple(sample_row({"table": name, "before": before[name], "now": now[name]}) for name in grown),
    )
