"""Rules keep their measures' invariants, a sample equals a recount, and inferred facts have true witnesses.
Their precision is measured on held-out facts.

Needs `output`, and `network` or `triples`.
"""

from hinflow.network.declarations import declared_tables
from hinflow.network.parquet import read_table
from hinflow.quality.audit import Audit, Table
from hinflow.quality.checks.declared_columns import check_table
from hinflow.quality.checks.drift import check_results
from hinflow.quality.checks.held_out_facts import check_precision, check_single_values
from hinflow.quality.checks.mined_rules import check_inferred, check_rules
from hinflow.quality.reference.rule_counts import Facts
from hinflow.rules.summary import Summary


def inspect(audit: Audit) -> None:
    summary, specs = audit.summary(Summary), declared_tables()
    rules = check_table(audit, specs["rules"], audit.output / "rules", summary.rules)
    inferred = check_table(audit, specs["inferred"], audit.output / "inferred", summary.inferred)
    conflicts = held_out = None
    if summary.conflicts is not None:
        tested = sum(predicate.predicted for predicate in summary.test.predicates) if summary.test else 0
        conflicts = check_table(audit, specs["conflicts"], audit.output / "conflicts", summary.conflicts)
        held_out = check_table(audit, specs["held_out"], audit.output / "held_out", tested)
    if rules and (rules.rows or summary.inferred):
        facts = Facts(audit)
        with audit.reading(rules.name):
            if summary.is_kept:
                _check_kept(audit, [rules, *filter(None, [held_out])])
            else:
                check_rules(audit, rules, facts, summary.distinct)
        for table in filter(None, (inferred, conflicts)):
            with audit.reading(table.name):
                check_inferred(audit, table, rules, facts)
        if inferred and conflicts:
            with audit.reading(inferred.name):
                check_single_values(audit, inferred, facts)
        if held_out and held_out.rows and summary.test and not summary.is_kept:
            with audit.reading(held_out.name):
                check_precision(audit, held_out, facts, summary.test)
    check_results(audit, Summary, lambda run: {"rules": run.rules})


def _check_kept(audit: Audit, tables: list[Table]) -> None:
    """They were counted on an earlier snapshot, and passed this gate then."""
    last = audit.evidence.previous
    altered = (
        {"table": table.name}
        for table in tables
        if not (last and read_table(last / table.folder.name).equals(read_table(table.folder)))
    )
    audit.none_of("kept rules, and their test, are those of the last good run", "rules", altered)
