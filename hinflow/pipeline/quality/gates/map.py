"""The map has each vertex once, its clusters are as its summary says, and links stay inside them.

Needs `output` and `network`.
"""

import pyarrow as pa

from hinflow.analyses.field_map.summary import Summary
from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.audit import RUN_AGAIN, Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table

_LEAST_TO_JUDGE = 1_000
_LEAST_LIFT, _MOST_MOVED = 1.2, 0.5


def inspect(audit: Audit) -> None:
    sizes = (audit.network.size(kind.name) for kind in audit.network.schema.vertex_types)
    if not (getattr(audit.evidence.stage_settings, "enabled", True) and any(sizes)):
        audit.none("no map is written where none is due", "summary", len(audit.output.children()))
        return
    summary = audit.summary(Summary)
    audit.none("is of this snapshot", "summary", int(summary.network != audit.network.manifest.digest))
    unnamed = ({"cluster": cluster.id} for cluster in summary.clusters if not cluster.name.strip())
    audit.none_of("every cluster has a name", "summary", unnamed)
    whole = {"a vertex has a place just if it has a cluster": "(cluster IS NULL) = (x + y IS NULL)"}
    spec, rows = declared_tables()["map_places"], audit.network.size(summary.vertex_type)
    if table := check_table(audit, spec, audit.output / spec.name, rows, invariants=whole):
        known = audit.vertices(summary.vertex_type)
        audit.forbid("every id is a vertex", table, f"SELECT id FROM {table} ANTI JOIN {known} USING (id)")
        _check_sizes(audit, summary, table)
        _check_links(audit, summary, table)
    if (changes := summary.changes) and changes.compared >= _LEAST_TO_JUDGE:
        audit.record(
            name="most vertices keep their cluster since the last good run",
            table=spec.name,
            value=changes.moved / changes.compared,
            maximum=_MOST_MOVED,
            observed=f"{changes.moved:,} of {changes.compared:,} moved",
            expected=f"at most {_MOST_MOVED:.0%}",
            advice="Nothing, if you added a large source. Otherwise look for lost abstracts or references.",
            severity="warning",
            is_change=True,
        )


def _check_sizes(audit: Audit, summary: Summary, table: Table) -> None:
    columns = [[each.id for each in summary.clusters], [each.size for each in summary.clusters]]
    stated = audit.view(pa.table(columns, pa.schema({"cluster": pa.string(), "stated": pa.int64()})))
    leaves = f"SELECT string_split(cluster, '.') AS parts, count(*) AS n FROM {table} GROUP BY cluster"
    found = (
        f"SELECT array_to_string(parts[:level], '.') AS cluster, sum(n) AS found FROM ({leaves}), "
        "range(1, 4) levels(level) WHERE level <= len(parts) GROUP BY 1"
    )
    wrong = f"FROM ({found}) FULL JOIN {stated} USING (cluster) WHERE found IS DISTINCT FROM stated"
    audit.forbid("each cluster has as many members as the summary says", table, wrong)


def _check_links(audit: Audit, summary: Summary, table: Table) -> None:
    """Rows that were shuffled or misnumbered would pass every other check."""
    kind, schema = summary.vertex_type, audit.network.schema
    link = next((own.name for own in schema.link_types if own.source == own.target == kind), None)
    if link is None or len(summary.top) < 2:
        return
    tops = f"(SELECT id, split_part(cluster, '.', 1) AS top FROM {table} WHERE cluster IS NOT NULL)"
    sample = f"(SELECT source, target FROM {audit.links(link)} USING SAMPLE 100000 ROWS (reservoir, 1))"
    count, inside = audit.figures(
        f"SELECT count(*), avg((a.top = b.top)::INT) FROM {sample} "
        f"JOIN {tops} a ON a.id = source JOIN {tops} b ON b.id = target"
    )
    if count >= _LEAST_TO_JUDGE:
        chance = sum((cluster.size / summary.placed) ** 2 for cluster in summary.top)
        audit.record(
            name=f"{link} links stay inside clusters more often than by chance",
            table=table.name,
            value=inside / chance,
            minimum=_LEAST_LIFT,
            observed=f"{inside:.0%} in a sample, against {chance:.0%} by chance",
            expected=f"at least {_LEAST_LIFT} times as often",
            advice=f"Nothing, if these links have little to do with the subject. Otherwise: {RUN_AGAIN}",
            severity="warning",
        )
