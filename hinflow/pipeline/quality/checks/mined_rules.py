"""The invariants of mined rules and of the facts inferred from them."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.reference.rule_counts import Atom, FactViews
from hinflow.sources.rdf.schema_terms import TYPE

_TOLERANCE = 1e-9
_LEAST_BUDGET = 3_000_000


def check_rules(audit: Audit, rules: Table, facts: FactViews, distinct: bool) -> None:
    invariants = {
        "support ≤ PCA body size ≤ body size": "support <= pca_body_size AND pca_body_size <= body_size",
        "confidence is support / body size": _is_ratio("confidence", "body_size"),
        "PCA confidence is support / PCA body size": _is_ratio("pca_confidence", "pca_body_size"),
        "soft confidence is no lower than confidence": f"soft_confidence >= confidence - {_TOLERANCE}",
        "each body atom has a predicate, a subject and an object": (
            "len(body_predicates) > 0 AND len(body_predicates) = len(body_subjects) "
            "AND len(body_predicates) = len(body_objects)"
        ),
    }
    if mining := getattr(audit.evidence.stage_settings, "mining", None):
        invariants["every rule reaches the thresholds of the settings"] = (
            f"head_coverage >= {mining.min_head_coverage - _TOLERANCE} AND support >= {mining.min_support} "
            f"AND pca_confidence >= {mining.min_pca - _TOLERANCE} "
            f"AND confidence >= {mining.min_confidence - _TOLERANCE}"
        )
    well_formed = audit.require(rules, invariants)
    audit.forbid(
        "head coverage is support / head facts",
        rules,
        f"SELECT rule, support, head_coverage, facts FROM {rules} r LEFT JOIN {facts.sizes()} f "
        f"ON f.predicate = r.head WHERE facts IS NULL OR NOT {_is_ratio('head_coverage', 'facts')}",
    )
    if well_formed and rules.rows:
        compared = list(_recomputed(audit, rules, facts, distinct))
        wrong = [row for row in compared if row["stored"] != row["recomputed"]]
        if compared:
            audit.none_of(f"a sample of {len(compared)} rules, measured again, agrees", rules.name, wrong)


def check_inferred(audit: Audit, inferred: Table, rules: Table, statements: str) -> None:
    audit.forbid(
        "every fact names a mined rule with its predicate as the head",
        inferred,
        f"FROM {inferred} i ANTI JOIN {rules} r ON r.rule = i.rule AND r.head = i.predicate",
    )
    audit.forbid(
        "no inferred fact is in the graph already",
        inferred,
        f"FROM {inferred} SEMI JOIN {statements} USING (subject, predicate, object)",
    )
    audit.forbid(
        "a witness joins subject and object",
        inferred,
        f"SELECT i.* FROM {inferred} i JOIN {rules} USING (rule) WHERE subject <> "
        "coalesce(subject_constant, witness_ids[1]) OR object <> coalesce(object_constant, witness_ids[-1])",
    )
    audit.forbid(
        "every step of a witness is a fact of the graph", inferred, _unfounded(inferred, rules, statements)
    )


def _is_ratio(measure: str, divisor: str) -> str:
    return f"abs({measure} - support / {divisor}) <= {_TOLERANCE}"


def _unfounded(inferred: Table, rules: Table, statements: str) -> str:
    # The witness lists x first, y last, and the other variables between them in the order of their names.
    atoms = (
        "SELECT rule, body_constant, unnest(body_predicates) AS predicate, "
        "unnest(body_subjects) AS s, unnest(body_objects) AS o, "
        "if(subject_constant IS NULL, ['x'], []) || list_sort(list_distinct("
        "list_filter(body_subjects, lambda v: v LIKE 'z%') || list_filter(body_objects, lambda v, i: "
        f"v LIKE 'z%' AND body_predicates[i] <> '{TYPE}'))) || if(object_constant IS NULL, ['y'], []) "
        f"AS variables FROM {rules}"
    )
    subject, object_ = (
        f"if({end} LIKE '\"%', body_constant, witness_ids[list_position(variables, {end})])" for end in "so"
    )
    steps = (
        f"SELECT rule, {subject} AS subject, a.predicate, {object_} AS object "
        f"FROM {inferred} JOIN ({atoms}) a USING (rule) WHERE a.predicate <> '{TYPE}'"
    )
    return f"FROM ({steps}) ANTI JOIN {statements} USING (subject, predicate, object)"


def _recomputed(audit: Audit, rules: Table, facts: FactViews, distinct: bool) -> Iterator[dict[str, Any]]:
    """Random rules, until the instances listed for them number twice the graph's facts."""
    budget, wanted = float(max(_LEAST_BUDGET, 2 * facts.size)), audit.settings.recomputed
    drawn = audit.db.sql(
        f"FROM {rules} WHERE body_size <= {budget} "
        f"ORDER BY hash(rule, {audit.random().integers(np.iinfo(np.int32).max)}) LIMIT {wanted}"
    )
    for rule in drawn.to_arrow_table().to_pylist():
        if rule["body_size"] > budget:
            continue
        body = [*map(Atom, rule["body_predicates"], rule["body_subjects"], rule["body_objects"])]
        ends = rule["subject_constant"], rule["object_constant"]
        if (instances := facts.instances(body) if ends == (None, None) else rule["body_size"]) <= budget:
            budget -= instances
            counts = asdict(
                facts.measure(rule["head"], body, distinct)
                if ends == (None, None)
                else facts.measure_with_constant(rule["head"], ends, body[0], rule["body_constant"], distinct)
            )
            yield {
                "rule": rule["rule"],
                "stored": ", ".join(f"{name} {rule[name]}" for name in counts),
                "recomputed": ", ".join(f"{name} {count}" for name, count in counts.items()),
            }
