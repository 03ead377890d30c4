"""Rules keep their measures' invariants, a sample equals a recount, and inferred facts have true witnesses.
Their precision is measured on held-out facts.

Needs `output`, and `network` or `triples`.
"""

from hinflow.analyses.rules.prediction.single_values import FEWEST_SOURCES, LEAST_SINGLE
from hinflow.analyses.rules.summary import BEST_OF, HeldOutTest, Summary
from hinflow.base.runtime.sql import literal
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import read_table
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.drift import check_results
from hinflow.pipeline.quality.checks.mined_rules import check_inferred, check_rules
from hinflow.pipeline.quality.reference.rule_counts import FactViews

_ENOUGH_HIDDEN, _HANDFUL = 1_000, 5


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
        facts = FactViews(audit)
        with audit.reading(rules.name):
            check_rules(audit, rules, facts, summary.distinct)
        explained, statements = [*filter(None, (inferred, conflicts))], facts.statements()
        with audit.reading(rules.name):
            named = [f"SELECT body_constant FROM {rules}"]
            named += [f"SELECT unnest([subject, object] || witness_ids) FROM {table}" for table in explained]
            named += [f"SELECT unnest([subject, object]) FROM {held_out}"] if held_out else []
            statements = facts.among(" UNION ALL ".join(named))
        for table in explained:
            with audit.reading(table.name):
                check_inferred(audit, table, rules, statements)
        if inferred and conflicts:
            with audit.reading(inferred.name):
                check_single_values(audit, inferred, facts)
        if held_out and held_out.rows and summary.test:
            with audit.reading(held_out.name):
                if summary.is_kept:
                    _check_kept(audit, held_out)
                else:
                    check_precision(audit, held_out, statements, summary.test)
    check_results(audit, Summary, lambda run: {"rules": run.rules})


def _check_kept(audit: Audit, held_out: Table) -> None:
    """The test was run on an earlier snapshot, and passed this gate then."""
    last = audit.evidence.previous
    is_same = last and read_table(last / held_out.folder.name).equals(read_table(held_out.folder))
    audit.none("the test of kept rules is that of the last good run", held_out.name, int(not is_same))


def check_single_values(audit: Audit, inferred: Table, facts: FactViews) -> None:
    predicates = [row[0] for row in audit.db.sql(f"SELECT DISTINCT predicate FROM {inferred}").fetchall()]
    for end, other in (("subject", "object"), ("object", "subject")):
        single = facts.single_valued(predicates, end, FEWEST_SOURCES, LEAST_SINGLE)
        own = f"predicate IN ({', '.join(map(literal, single))})" if single else "false"
        audit.forbid(
            f"no fact adds a second {other} where its predicate has one for each {end}",
            inferred,
            f"FROM (FROM {inferred} WHERE {own}) "
            f"SEMI JOIN (FROM {facts.statements()} WHERE {own}) USING (predicate, {end})",
        )


def check_precision(audit: Audit, held_out: Table, statements: str, test: HeldOutTest) -> None:
    """A fact that was inferred without the hidden ones is right just if the whole graph has it."""
    judged = (
        f"SELECT h.*, g.subject IS NOT NULL AS in_graph FROM {held_out} h "
        f"LEFT JOIN {statements} g USING (subject, predicate, object)"
    )
    audit.forbid(
        "a held-out prediction counts as right just if it is a fact",
        held_out,
        f"FROM ({judged}) WHERE is_right <> in_graph",
    )
    query = f"SELECT predicate, count(*), count(*) FILTER (in_graph) FROM ({judged}) GROUP BY 1"
    measured = set(audit.db.sql(query).fetchall())
    stated = {(p.predicate, p.predicted, p.right) for p in test.predicates}
    differing = (
        {"predicate": name, "predicted": count, "right": right}
        for name, count, right in sorted(measured ^ stated)
    )
    audit.none_of("the summary's precision on held-out facts equals a recount", held_out.name, differing)
    count, right = audit.figures(
        f"SELECT count(*), count(*) FILTER (in_graph) FROM ({judged} "
        f"ORDER BY score DESC, subject, predicate, object LIMIT {BEST_OF})"
    )
    # On a small graph, luck decides whether a handful of predictions are right.
    is_decisive = (
        sum(p.hidden for p in test.predicates) >= _ENOUGH_HIDDEN
        or audit.settings.min_precision * count > _HANDFUL
    )
    audit.record(
        name="the best held-out predictions are right often enough",
        table=held_out.name,
        value=right / count,
        minimum=audit.settings.min_precision,
        observed=f"{right:,} of {count:,}",
        expected=f"at least {audit.settings.min_precision:.0%}",
        advice="Raise the thresholds under [rules.mining], or lower min_precision under [gates].",
        severity="critical" if is_decisive else "warning",
    )
