"""What the commands and the Python functions share: from an open graph to an Arrow table."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from hinflow.errors import InputError, did_you_mean
from hinflow.rules.blocks import Blocks
from hinflow.rules.coding import encode
from hinflow.rules.graph import KnowledgeGraph
from hinflow.rules.importing import fitted
from hinflow.rules.measures import measure
from hinflow.rules.mining import mine_rules, why_no_rules
from hinflow.rules.opening import GraphLike, TriplesLike, open_triples, specs
from hinflow.rules.rule import Rule
from hinflow.rules.settings import InferenceSettings, MiningSettings, RankingSettings
from hinflow.rules.tables import Scored, best_first, description_columns, rule_columns

log = logging.getLogger(__name__)


def scored_rules(graph: KnowledgeGraph, given: Sequence[Rule] | None, settings: MiningSettings) -> Scored:
    """The given rules measured on the graph, or else those that it yields."""
    blocks = Blocks(graph.facts)
    if given is not None:
        if settings != type(settings)(distinct=settings.distinct):
            log.warning("The mining thresholds have no effect: every given rule is used.")
        rules = fitted(given, graph.naming)
        return Scored(rules, measure(blocks, encode(rules, graph), settings.distinct))
    scored = best_first(mine_rules(blocks, settings), graph.naming)
    if not scored.rules:
        log.warning(f"No rules: {why_no_rules(graph.facts, settings)}")
    return scored


def rule_table(
    graph: KnowledgeGraph, scored: Scored, distinct: bool, examples: int, describe: bool
) -> pa.Table:
    columns = rule_columns(scored)
    if describe:
        columns |= description_columns(scored.rules, graph.naming)
    if examples:
        from hinflow.rules.examples import example_columns

        columns |= example_columns(graph, scored, examples, distinct)
    return pa.table(columns)


def inferred_facts(
    graph: KnowledgeGraph,
    scored: Scored,
    settings: InferenceSettings,
    distinct: bool,
    predicates: Sequence[str],
) -> pa.RecordBatchReader:
    from hinflow.rules.inference import best_predictions, explained, inferring_theory, predictions

    known = graph.naming.predicate_numbers
    for predicate in predicates:
        if predicate not in known:
            raise InputError(f"the graph has no predicate {predicate!r}.{did_you_mean(predicate, known)}")
    confidences = scored.measured.confidence(settings.rank_by)
    if predicates:
        confidences *= [rule.head.predicate in predicates for rule in scored.rules]
    theory = inferring_theory(graph.facts, scored.measured.rules, confidences, settings, distinct)
    found = best_predictions(Blocks(graph.facts).map(predictions, theory, settings), theory, settings)
    return explained(graph, theory, found)


class HeldOut:
    """The facts to predict, and other true facts that the graph lacks. They are read before any mining."""

    def __init__(
        self, graph: GraphLike, test: TriplesLike | None, valid: TriplesLike | None, skip: bool
    ) -> None:
        self.train: Any = graph
        if splits := _splits(graph):
            self.train, test = splits["train"], splits["test"] if test is None else test
            valid = splits.get("valid") if valid is None else valid
        if test is None:
            raise InputError(
                "give the facts to predict with --test, or a folder with files named train and test."
            )
        self.test = open_triples(test, skip_bad_lines=skip)
        self.others = [] if valid is None else [open_triples(valid, skip_bad_lines=skip)]
        if not len(self.test.facts):
            raise InputError("--test holds no fact to predict.")

    def metrics(
        self, graph: KnowledgeGraph, scored: Scored, settings: RankingSettings, distinct: bool
    ) -> pa.Table:
        from hinflow.rules.evaluation import link_prediction
        from hinflow.rules.inference import theory_of

        weights = scored.measured.confidence(settings.rank_by, settings.smoothing)
        theory = theory_of(graph.facts, scored.measured.rules, weights, distinct, settings.decay)
        return link_prediction(graph, theory, self.test, self.others)


def _splits(graph: GraphLike) -> dict[str, Path]:
    """A benchmark's folder names its files train, valid and test."""
    named = specs(graph) if isinstance(graph, str | Path | list | tuple) else []
    if len(named) != 1 or not (folder := Path(named[0]).expanduser()).is_dir():
        return {}
    stems = {re.sub("^dev$", "valid", file.name.partition(".")[0]): file for file in sorted(folder.iterdir())}
    return stems if {"train", "test"} <= set(stems) else {}
