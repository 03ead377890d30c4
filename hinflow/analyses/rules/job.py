"""Rule mining and inference as Spark stages.

Executors count over blocks of entities. The driver adds up their counts for each rule, and merges their
best facts. After a small change the rules and their trial are kept, and the driver measures them again.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.analyses.rules.graph.entity_blocks import NO_ENTITIES, Block, Blocks, Result
from hinflow.analyses.rules.graph.knowledge_graph import (
    FactIndex,
    KnowledgeGraph,
    graph_of_network,
    graph_of_triples,
)
from hinflow.analyses.rules.graph.term_names import NetworkNaming
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.mining.miner import measure_again, mine_rules, why_no_rules
from hinflow.analyses.rules.mining.rule_measures import Measured
from hinflow.analyses.rules.notation.rule_arrays import encode
from hinflow.analyses.rules.notation.rule_table import (
    CONFIDENCE_COLUMNS,
    best_first,
    rules_of_table,
    stored_rules,
)
from hinflow.analyses.rules.prediction.fact_scores import Trial, best_scored_first, run_trial, trial_results
from hinflow.analyses.rules.prediction.inferred_facts import (
    conflict_table,
    explained,
    inferring_theory,
    new_facts,
)
from hinflow.analyses.rules.prediction.single_values import single_steps
from hinflow.analyses.rules.saved_model import load_trial, save_model
from hinflow.analyses.rules.settings import RuleSettings
from hinflow.analyses.rules.summary import Summary
from hinflow.analyses.spark.cluster import is_cluster
from hinflow.analyses.spark.shared_value import Mapped, share
from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.changes import Changes, Drift, within
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import read_table, write_part
from hinflow.graph.network.previous import Previous
from hinflow.graph.network.summaries import read_summary, write_summary
from hinflow.sources.rdf.schema_terms import TYPE

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import SparkSession


def run(
    spark: SparkSession,
    network: Network,
    settings: RuleSettings,
    out: Location,
    previous: Previous | None = None,
) -> Summary:
    """Write the rules, the inferred facts and `summary.json` for a snapshot."""
    graph = graph_of_network(network)
    if previous and (summary := _updated(graph, Changes(previous.network, network), settings, previous, out)):
        return write_summary(out, summary)
    blocks, graph = _shared(spark, graph)
    _mine(blocks, graph, settings, out)
    return write_summary(
        out, msgspec.structs.replace(_infer(blocks, graph, settings, out), drift=Drift.none(network))
    )


def mine_triples(spark: SparkSession, staged: Location, settings: RuleSettings, out: Location) -> Summary:
    """Write `rules/` and `summary.json` for the folder that `stage_triples` made."""
    return _mine(*_shared(spark, _staged_graph(staged)), settings, out)


def infer_triples(spark: SparkSession, staged: Location, settings: RuleSettings, out: Location) -> Summary:
    """Add the inferred facts to what `mine_triples` wrote."""
    return write_summary(out, _infer(*_shared(spark, _staged_graph(staged)), settings, out))


def _staged_graph(staged: Location) -> KnowledgeGraph:
    from hinflow.sources.rdf.staged_triples import read_staged

    return graph_of_triples(read_staged(staged))


def _shared(spark: SparkSession, graph: KnowledgeGraph) -> tuple[SparkBlocks, KnowledgeGraph]:
    blocks = SparkBlocks(spark, graph.facts)
    return blocks, KnowledgeGraph(blocks.facts, graph.naming)


def _mine(blocks: SparkBlocks, graph: KnowledgeGraph, settings: RuleSettings, out: Location) -> Summary:
    return _write_rules(mine_rules(blocks, settings.mining), graph, settings, out)


def _write_rules(measured: Measured, graph: KnowledgeGraph, settings: RuleSettings, out: Location) -> Summary:
    facts, scored = graph.facts, best_first(measured, graph.naming)
    write_part(out / "rules", stored_rules(scored, graph.naming))
    summary = Summary(
        entities=int(facts.linked.sum()),
        facts=int(facts.sizes[: facts.type_predicate].sum()),
        rules=len(scored.rules),
        distinct=settings.mining.distinct,
        settings={name: msgspec.to_builtins(getattr(settings, name)) for name in ("mining", "inference")},
        skipped={} if scored.rules else {"rules": why_no_rules(facts, settings.mining)},
    )
    return write_summary(out, summary)


def _infer(blocks: SparkBlocks, graph: KnowledgeGraph, settings: RuleSettings, out: Location) -> Summary:
    summary, inference, facts = read_summary(out, Summary), settings.inference, graph.facts
    trial = None

    def mined_again(rest: Blocks) -> Theory:
        measured = mine_rules(rest, settings.mining)
        return inferring_theory(
            facts, measured.rules, measured.confidence(inference.rank_by), inference, summary.distinct
        )

    if inference.calibrate:
        single = single_steps(facts)
        trial = run_trial(facts, single, inference, partial(SparkBlocks, blocks.spark), mined_again)
        held_out, test = trial_results(trial, graph.naming)
        write_part(out / "held_out", held_out)
        summary = msgspec.structs.replace(summary, test=test)
    return _write_facts(blocks, graph, settings, trial, summary, out)


def _updated(
    graph: KnowledgeGraph, changes: Changes, settings: RuleSettings, previous: Previous, out: Location
) -> Summary | None:
    """With the earlier rules and their trial. None if they have drifted, or are lost."""
    try:
        summary = read_summary(previous.results, Summary)
        drift = within(summary.drift, changes, settings.max_drift)
        if drift is None or drift.changed.get(TYPE) or not summary.rules:
            return None
        rules = read_table(previous.results / "rules")
        trial = load_trial(previous.results, graph.facts, _theory(graph, rules, settings, summary))
        held_out = read_table(previous.results / "held_out") if trial else None
    except InputError:
        return None
    blocks = Blocks(graph.facts)
    measured = measure_again(blocks, encode(rules_of_table(rules), graph), settings.mining)
    if not len(measured.rules):
        return None
    if held_out is not None:
        write_part(out / "held_out", held_out)
    fresh = msgspec.structs.replace(
        _write_rules(measured, graph, settings, out), test=summary.test, drift=drift
    )
    return _write_facts(blocks, graph, settings, trial, fresh, out)


def _theory(graph: KnowledgeGraph, table: pa.Table, settings: RuleSettings, summary: Summary) -> Theory:
    confidences = np.array(table[CONFIDENCE_COLUMNS[settings.inference.rank_by]].to_pylist(), float)
    rules = encode(rules_of_table(table), graph)
    return inferring_theory(graph.facts, rules, confidences, settings.inference, summary.distinct)


def _write_facts(
    blocks: Blocks,
    graph: KnowledgeGraph,
    settings: RuleSettings,
    trial: Trial | None,
    summary: Summary,
    out: Location,
) -> Summary:
    theory = _theory(graph, read_table(out / "rules"), settings, summary)
    found = new_facts(blocks, theory, settings.inference, single_steps(graph.facts))
    scores = pa.nulls(len(found), pa.float64())
    if trial:
        found, scores = best_scored_first(graph.facts, theory, found, trial)
        conflicts = conflict_table(graph, blocks, theory, settings.inference).read_all()
        write_part(out / "conflicts", conflicts.cast(declared_tables()["conflicts"].arrow_schema))
        summary = msgspec.structs.replace(summary, conflicts=len(conflicts))
    write_part(out / "inferred", explained(graph, theory, found, score=scores).read_all())
    if isinstance(graph.naming, NetworkNaming):
        save_model(out, trial, graph.facts, theory)
    return msgspec.structs.replace(summary, inferred=len(found))


class SparkBlocks(Blocks):
    """A cluster gets the facts as a broadcast. On one machine all processes map one file, if it is large."""

    def __init__(self, spark: SparkSession, facts: FactIndex) -> None:
        self.spark, self.context = spark, spark.sparkContext
        if not is_cluster(self.context):
            # Made now, they are shared too.
            _ = facts.neighbours, facts.reflexive
        self.shared = share(self.context, facts)
        if isinstance(self.shared, Mapped):
            weakref.finalize(self, self.shared.destroy)
            facts = self.shared.value
        super().__init__(facts)

    def map(self, work: Callable[..., Result], *arguments: Any) -> list[Result]:
        return self.spread(work, *arguments).collect()

    def spread(self, work: Callable[..., Result], *arguments: Any) -> RDD[Result]:
        if not is_cluster(self.context):
            # Compiles the kernel once into the cache, where each worker would otherwise compile it too.
            work(self.facts, NO_ENTITIES, *arguments)
        shared, count = self.shared, self.context.defaultParallelism
        blocks = self.context.parallelize([Block(number, count) for number in range(count)], count)
        return blocks.map(lambda block: work(shared.value, block, *arguments))
