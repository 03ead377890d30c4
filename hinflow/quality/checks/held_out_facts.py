"""Whether inferred facts can be believed: their precision on held-out facts, and no second values."""

from hinflow.quality.audit import Audit, Table
from hinflow.quality.reference.rule_counts import Facts
from hinflow.rules.prediction.single_values import FEWEST_SOURCES, LEAST_SINGLE
from hinflow.rules.summary import BEST_OF, HeldOutTest
from hinflow.runtime.sql import literal

_ENOUGH_HIDDEN, _HANDFUL = 1_000, 5


def check_single_values(audit: Audit, inferred: Table, facts: Facts) -> None:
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


def check_precision(audit: Audit, held_out: Table, facts: Facts, test: HeldOutTest) -> None:
    """A fact that was inferred without the hidden ones is right just if the whole graph has it."""
    judged = (
        f"SELECT h.*, g.subject IS NOT NULL AS in_graph FROM {held_out} h "
        f"LEFT JOIN {facts.statements()} g USING (subject, predicate, object)"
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
