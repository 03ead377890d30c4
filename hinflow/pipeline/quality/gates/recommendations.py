"""Recommendations are new and well formed, and did as well on the future as before.

Needs `output` and `network`.
"""

from functools import cache, partial

from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.recommender.figures import TOP
from hinflow.analyses.recommender.summary import Summary, TaskSummary
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.drift import check_results
from hinflow.pipeline.quality.checks.sound_lists import are_sound_lists

_SAMPLED_SOURCES = 2_000


def inspect(audit: Audit) -> None:
    from hinflow.analyses.recommender.stored_model import model_file, read_model

    summary, before = audit.summary(Summary), _last_good(audit)
    for task in summary.tasks:
        name = f"recommendations/{task.name}"
        with audit.reading(name, "its model can be read"):
            model = read_model(model_file(audit.output, task.name))
            foreign = model.network != audit.network.manifest.digest
            audit.none("its model is of this snapshot", name, int(foreign))
        _check_quality(audit, name, task, before.get(task.name))
        if task.table:
            _check_table(audit, task, audit.output / task.table, name)
    check_results(audit, Summary, _sizes)


def _sizes(summary: Summary) -> dict[str, int]:
    """The rows that there would be if every source were asked."""
    return {
        f"recommendations/{task.name}": task.rows * task.eligible // task.asked if task.asked else task.rows
        for task in summary.tasks
    }


def check_lists(audit: Audit, task: TaskSummary, table: Table) -> None:
    audit.require(table, _invariants(task))
    _check_lists(audit, task, table, in_order=False)


def _check_table(audit: Audit, task: TaskSummary, folder: Location, name: str) -> None:
    spec, in_order = declared_tables()["recommendations"], cache(partial(are_sound_lists, folder))
    if table := check_table(
        audit, spec, folder, task.rows, name, is_keyed=in_order, invariants=_invariants(task)
    ):
        with audit.reading(name):
            _check_lists(audit, task, table, in_order())


def _invariants(task: TaskSummary) -> dict[str, str]:
    invariants = {
        f"rank is at most {task.top}": f"rank <= {task.top}",
        "every row has a reason": "because <> ''",
    }
    own = task.source_type == task.target_type and not task.drafts
    return invariants | ({"no source is its own target": "source <> target"} if own else {})


def _check_lists(audit: Audit, task: TaskSummary, table: Table, in_order: bool) -> None:
    audit.forbid(
        "a source's ranks run 1, 2, … by falling score",
        table,
        f"SELECT source, target, score, rank FROM {table} QUALIFY CASE WHEN source = lag(source) OVER () "
        "THEN rank <> lag(rank) OVER () + 1 OR score > lag(score) OVER () ELSE rank <> 1 END",
        holds=in_order,
    )
    (sources,) = audit.figures(f"SELECT count(*) FROM {table} WHERE rank = 1")
    audit.equal("has as many sources as its stage counted", table.name, sources, task.sources)
    for end, kind in (("target", task.target_type), ("source", task.source_type))[: 1 if task.drafts else 2]:
        audit.forbid(
            f"every {end} is a vertex of type {kind}",
            table,
            f"SELECT source, target FROM {table} s ANTI JOIN {audit.vertices(kind)} v ON v.id = s.{end}",
        )
    if task.known and not task.drafts:
        audit.forbid(
            "in a sample of sources, no link is one that the network has", table, _known(audit, task, table)
        )


def _known(audit: Audit, task: TaskSummary, table: Table) -> str:
    """Joins the snapshot's own link tables, which the recommender's arrays have no part in."""
    every = max(task.sources // _SAMPLED_SOURCES, 1)
    listed = f"(SELECT source, target FROM {table} WHERE hash(source) % {every} = 0)"
    reached = f"(SELECT DISTINCT source, source AS target FROM {listed})"
    for step in parse_path(task.known, audit.network.schema).steps:
        near, far = ("source", "target") if step.forward else ("target", "source")
        joined = f"{reached} r JOIN {audit.links(step.link)} k ON k.{near} = r.target"
        reached = f"(SELECT DISTINCT r.source, k.{far} AS target FROM {joined})"
    return f"FROM {listed} SEMI JOIN {reached} USING (source, target)"


def _check_quality(audit: Audit, name: str, task: TaskSummary, before: TaskSummary | None) -> None:
    now, then = task.quality, before and before.quality
    if task.test and now and task.learns:
        audit.record(
            name="the model does as well on the future as every baseline",
            table=name,
            value=int(task.lost),
            maximum=0,
            observed=task.note if task.lost else f"{task.method}: NDCG@{TOP} {now.mean:.3f}",
            expected=f"the highest NDCG@{TOP}",
            advice="Nothing: the better method is served. More years of data give a model more to learn.",
            severity="warning",
        )
    if not (now and then and then.mean and task.test and before and before.test):
        return
    limit = audit.settings.max_quality_loss
    audit.record(
        name="keeps its quality since the last good run",
        table=name,
        # A fall within the two confidence intervals may be chance.
        value=1 - now.mean / then.mean if now.high < then.low else 0,
        maximum=limit,
        observed=f"NDCG@{TOP} {now.mean:.3f} ({now.low:.3f} to {now.high:.3f}), after {then.mean:.3f}",
        expected=f"a fall of at most {limit:.0%}",
        advice="Look for a source that lost its years, authors or references, or that is of a new field. "
        "If the change is deliberate, run again with `--accept-changes`, or tick that field in the form.",
        # One year can be far harder to predict than the next.
        severity="critical" if task.test.held_out == before.test.held_out else "warning",
        is_change=True,
    )


def _last_good(audit: Audit) -> dict[str, TaskSummary]:
    try:
        tasks = audit.summary(Summary, audit.evidence.previous).tasks if audit.evidence.previous else []
    except InputError:
        return {}
    return {task.name: task for task in tasks}
