"""Each vertex has its label or vector, and labels are as good as before. Needs `output` and `network`."""

from contextlib import suppress

from hinflow.analyses.labels.summary import LabelSummary, Summary, VectorSummary
from hinflow.base.runtime.sql import literal
from hinflow.errors import InputError
from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table


def inspect(audit: Audit) -> None:
    summary = audit.summary(Summary)
    if summary.labels:
        _check_labels(audit, summary.labels)
        _check_quality(audit, summary.labels)
    for vectors in summary.vectors:
        _check_vectors(audit, vectors)


def _check_labels(audit: Audit, own: LabelSummary) -> None:
    laws = {
        "every label is one of the known ones": f"label IN ({', '.join(map(literal, own.classes))})",
        "every row has a reason": "because <> ''",
    }
    spec = declared_tables()["labels"]
    if table := check_table(audit, spec, audit.output / "labels", own.rows, invariants=laws):
        _check_ids(audit, table, own.vertex_type)
        (found,) = audit.figures(f"SELECT count(DISTINCT id) FROM {table}")
        due = audit.network.size(own.vertex_type) - own.known
        audit.equal("has as many vertices as had no label", table.name, found, due)


def _check_vectors(audit: Audit, own: VectorSummary) -> None:
    squared = "list_dot_product(vector, vector)"
    laws = {
        f"a vector has {own.dimensions} numbers": f"len(vector) = {own.dimensions}",
        "a vector has the length 1, or is 0": f"{squared} = 0 OR abs({squared} - 1) < 0.01",
    }
    spec, rows = declared_tables()["vectors"], audit.network.size(own.vertex_type)
    if table := check_table(audit, spec, audit.output / own.table, rows, own.table, invariants=laws):
        _check_ids(audit, table, own.vertex_type)


def _check_ids(audit: Audit, table: Table, kind: str) -> None:
    strangers = f"SELECT id FROM {table} ANTI JOIN {audit.vertices(kind)} USING (id)"
    audit.forbid(f"every id is a vertex of type {kind}", table, strangers)


def _check_quality(audit: Audit, own: LabelSummary) -> None:
    (now, vote), before = own.test, None
    audit.record(
        name="hidden labels are found as well as by a vote of neighbours",
        table="labels",
        value=int(now.macro_f1_high < vote.macro_f1_low),
        maximum=0,
        observed=f"macro-F1 {now.macro_f1:.3f}, and {vote.macro_f1:.3f} by the vote",
        expected="no lower than the vote's, beyond the intervals",
        advice="Look for wrong labels with `hinflow classify --suspects`, or give more labels.",
        severity="warning",
    )
    with suppress(InputError):
        before = audit.summary(Summary, audit.evidence.previous).labels if audit.evidence.previous else None
    if before is None or (before.vertex_type, before.classes) != (own.vertex_type, own.classes):
        return
    then, limit = before.test[0], audit.settings.max_quality_loss
    audit.record(
        name="keeps its quality since the last good run",
        table="labels",
        value=1 - now.macro_f1 / then.macro_f1 if now.macro_f1_high < then.macro_f1_low else 0,
        maximum=limit,
        observed=f"macro-F1 {now.macro_f1:.3f}, after {then.macro_f1:.3f}",
        expected=f"a fall of at most {limit:.0%}",
        advice="Look for labels that were mixed up, or links that were lost. If the change is deliberate, "
        "run again with `--accept-changes`, or tick that field in the form.",
        is_change=True,
    )
