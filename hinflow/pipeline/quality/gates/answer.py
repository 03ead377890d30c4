"""A question has one answer, which keeps the invariants of its kind. Needs `output` and `network`."""

from collections.abc import Callable
from typing import Any

import msgspec

from hinflow.analyses.connectivity.connections import ConnectedPair
from hinflow.analyses.datalog.summary import Summary
from hinflow.analyses.recommender.summary import TaskSummary
from hinflow.analyses.similarity.summary import AnalysisSummary
from hinflow.graph.network import TableSpec
from hinflow.graph.network.answers import AnswerSummary
from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.found_paths import check_connections, check_discovered
from hinflow.pipeline.quality.gates.motifs import check_tables
from hinflow.pipeline.quality.gates.recommendations import check_lists
from hinflow.pipeline.quality.gates.similarity import check_analysis

# By declared table: the type of the answer's details, and the checks beyond those of the declaration.
_LAWS: dict[str, tuple[type, Callable[[Audit, Any, Table], None]]] = {
    "recommendations": (TaskSummary, check_lists),
    "similarity": (AnalysisSummary, check_analysis),
    "connections": (ConnectedPair, check_connections),
    "discovered_paths": (type(None), check_discovered),
}


def inspect(audit: Audit) -> None:
    summary, tables = audit.summary(Summary), audit.summary(AnswerSummary).tables
    audit.partial = True
    answers = len(summary.paths) + len(summary.programs) + len(summary.influence) + len(tables)
    audit.equal("the question has one answer", "summary", answers, 1)
    check_tables(audit, summary, {})
    for answer in tables:
        name = f"{answer.declared}/answer"
        spec = (
            TableSpec(answer.declared, answer.columns)
            if answer.columns
            else declared_tables()[answer.declared]
        )
        table = check_table(audit, spec, audit.output / answer.table, answer.rows, name)
        if table and answer.declared in _LAWS:
            details, check = _LAWS[answer.declared]
            with audit.reading(name):
                check(audit, msgspec.convert(answer.details, details), table)
