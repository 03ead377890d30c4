"""Instances are real and as many as the link matrices count; influence equals shortest paths.

Needs `output` and `network`.
"""

from typing import cast

from hinflow.analyses.datalog.summary import PathSummary, Summary
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.metapath.path import MetaPath
from hinflow.graph.network import Column, TableSpec
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.schema import ColumnType
from hinflow.pipeline.quality.audit import RUN_AGAIN, Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.drift import check_results
from hinflow.pipeline.quality.checks.influence_tables import check_influence
from hinflow.pipeline.quality.reference.path_scores import instances_by_source, step_matrices

_EXACT_IN_FLOAT = 2**53


def inspect(audit: Audit) -> None:
    summary, asked = audit.summary(Summary), audit.evidence.stage_settings
    if asked is not None:
        done = {one.name for kind in (summary.paths, summary.programs, summary.influence) for one in kind}
        names = [one.name for kind in (asked.paths, asked.programs, asked.influence) for one in kind]
        audit.all_done(names, done | summary.skipped.keys())
    check_tables(audit, summary, {path.name: path.limit for path in asked.paths} if asked else {})
    check_results(
        audit, Summary, lambda run: {f"path_instances/{p.name}": p.instances or 0 for p in run.paths}
    )


def check_tables(audit: Audit, summary: Summary, limits: dict[str, int]) -> None:
    specs = declared_tables()
    for path in summary.paths:
        name, folder = f"path_instances/{path.name}", audit.output / (path.table or path.name)
        if table := check_table(audit, specs["path_instances"], folder, path.rows, name):
            with audit.reading(name):
                check_instances(audit, path, table, limits.get(path.name))
    for influence in summary.influence:
        name, folder = f"influence/{influence.name}", audit.output / influence.table
        if table := check_table(audit, specs["influence"], folder, influence.rows, name):
            with audit.reading(name):
                check_influence(audit, influence, table)
    for program in summary.programs:
        columns = tuple(Column(name, cast(ColumnType, kind)) for name, kind in program.columns.items())
        # A relation is a set, so its whole row is its key.
        spec = TableSpec(f"program/{program.name}", columns, tuple(program.columns))
        check_table(audit, spec, audit.output / program.table, program.rows)


def check_instances(audit: Audit, summary: PathSummary, table: Table, limit: int | None) -> None:
    audit.require(
        table,
        {
            "each instance has a vertex for each position": f"len(path) = {len(summary.types)}",
            "each instance leads from its source to its target": "path[1] = source AND path[-1] = target",
        },
    )
    instances = summary.instances or 0
    listed = min(instances, summary.rows if limit is None else limit) or min(instances, 1)
    audit.equal("lists every instance, up to the limit", table.name, table.rows, listed)
    if not summary.recursive:
        path = parse_path(summary.path, audit.network.schema)
        _check_count(audit, path, table, instances)
        _check_steps(audit, path, table)


def _check_count(audit: Audit, path: MetaPath, table: Table, instances: int) -> None:
    paths = int(instances_by_source(step_matrices(audit.network, path)).sum())
    slack = 0 if paths < _EXACT_IN_FLOAT else paths * 1e-9
    audit.record(
        name="the instance count equals the path count of the link matrices",
        table=table.name,
        value=abs(instances - paths),
        maximum=slack,
        observed=f"{instances:,}",
        expected=f"{paths:,}",
        advice=RUN_AGAIN,
    )


def _check_steps(audit: Audit, path: MetaPath, table: Table) -> None:
    unlinked = []
    for link in dict.fromkeys(step.link for step in path.steps):
        hops = (
            f"SELECT path, path[{at + (not step.forward)}] AS source, "
            f"path[{at + step.forward}] AS target FROM {table}"
            for at, step in enumerate(path.steps, 1)
            if step.link == link
        )
        unlinked.append(
            f"FROM ({' UNION ALL '.join(hops)}) ANTI JOIN {audit.links(link)} USING (source, target)"
        )
    audit.forbid("every step of an instance is a link of the graph", table, " UNION ALL ".join(unlinked))
