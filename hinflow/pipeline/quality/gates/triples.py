"""The staged triples are whole, and few lines were skipped. Needs `output`."""

from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.audit import Audit
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.quarantine_share import check_quarantine_share
from hinflow.sources.rdf.staged_triples import Staged


def inspect(audit: Audit) -> None:
    staged, specs = audit.summary(Staged), declared_tables()
    counts = {
        "triples": staged.triples,
        "entity_types": staged.entity_types,
        "set_aside": staged.skipped_lines,
    }
    triples, types, set_aside = (
        check_table(audit, specs[name], audit.output / name, rows) for name, rows in counts.items()
    )
    if triples:
        audit.require(triples, {"no term is empty": "subject <> '' AND predicate <> '' AND object <> ''"})
        (predicates,) = audit.figures(f"SELECT count(DISTINCT predicate) FROM {triples}")
        audit.equal(
            "has as many predicates as its stage counted", triples.name, predicates, staged.predicates
        )
    if types:
        (typed,) = audit.figures(f"SELECT count(DISTINCT entity) FROM {types}")
        audit.equal("types as many entities as its stage counted", types.name, typed, staged.typed_entities)
    if set_aside:
        check_quarantine_share(audit, set_aside, staged.statements + staged.skipped_lines)
