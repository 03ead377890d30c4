"""Rule mining and inference as Spark stages.

Executors count over blocks of entities. The driver adds up their counts for each rule, and merges their
best facts. After a small change the rules are kept, and the driver infers again only where that reaches.
"""

from __future__ import annotations

import uuid
import weakref
from collections.abc import Callable
from functools import partial
from pathlib import Path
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
from hinflow.analyses.rules.mining.miner import mine_rules, why_no_rules
from hinflow.analyses.rules.notation.rule_arrays import encode
from hinflow.analyses.rules.notation.rule_table import (
    CONFIDENCE_COLUMNS,
    best_first,
    rules_of_table,
    stored_rules,
)
from hinflow.analyses.rules.prediction.changed_subjects import changed_subjects
from hinflow.analyses.rules.prediction.fact_reserve import Inference
from hinflow.analyses.rules.prediction.fact_scores import best_scored_first, run_trial, trial_results
from hinflow.analyses.rules.prediction.inferred_facts import (
    explained,
    explained_conflicts,
    inferring_theory,
    listed,
)
from hinflow.analyses.rules.prediction.single_values import single_steps
from hinflow.analyses.rules.saved_model import SavedModel, load_model, save_model
from hinflow.analyses.rules.settings import RuleSettings
from hinflow.analyses.rules.summary import Summary
from hinflow.analyses.spark.configuration import is_local
from hinflow.analyses.spark.shared_value import Mapped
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
    from pyspark.sql import SparkSession
if TYPE_CHECKING:
    from pyspark import RDD, Broadcast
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
    facts = graph.facts
    scored = best_first(mine_rules(blocks, settings.mining), graph.naming)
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
    theory = _theory(graph, read_table(out / "rules"), settings, summary)
    inferences, trial = _inferences(blocks, theory, settings), None

    def mined_again(rest: Blocks) -> Theory:
        measured = mine_rules(rest, settings.mining)
        return inferring_theory(
            facts, measured.rules, measured.confidence(inference.rank_by), inference, summary.distinct
        )

    if inference.calibrate:
        single = inferences[0].single
        trial = run_trial(facts, single, inference, partial(SparkBlocks, blocks.spark), mined_again)
        held_out, test = trial_results(trial, graph.naming)
        write_part(out / "held_out", held_out)
        summary = msgspec.structs.replace(summary, test=test)
    model = SavedModel(trial, [each.reserve() for each in inferences])
    return _write_facts(graph, inferences[0], model, summary, out)


def _updated(
    graph: KnowledgeGraph, changes: Changes, settings: RuleSettings, previous: Previous, out: Location
) -> Summary | None:
    """With the earlier rules and their trial. None if they have drifted, or are lost."""
    try:
        summary = read_summary(previous.results, Summary)
        drift = within(summary.drift, changes, settings.max_drift)
        if drift is None or drift.changed.get(TYPE) or not summary.rules:
            return None
        names = ["rules", "held_out"] if settings.inference.calibrate else ["rules"]
        tables = {name: read_table(previous.results / name) for name in names}
    except InputError:
        return None
    theory = _theory(graph, tables["rules"], settings, summary)
    if (kept := load_model(previous.results, graph.facts, theory)) is None:
        return None
    naming = NetworkNaming(changes.after)
    changed = changed_subjects(graph.facts, naming, theory, changes)
    numbers = np.concatenate(
        [np.where(own < 0, -1, own + naming.start(kind)) for kind, own in changes.numbers.items()]
    )
    inferences = _inferences(Blocks(graph.facts), theory, settings)
    reserves = [
        each.mended(own, numbers, changed) for each, own in zip(inferences, kept.reserves, strict=True)
    ]
    for name, table in tables.items():
        write_part(out / name, table)
    summary = msgspec.structs.replace(summary, drift=drift)
    return _write_facts(graph, inferences[0], SavedModel(kept.trial, reserves), summary, out)


def _theory(graph: KnowledgeGraph, table: pa.Table, settings: RuleSettings, summary: Summary) -> Theory:
    confidences = np.array(table[CONFIDENCE_COLUMNS[settings.inference.rank_by]].to_pylist(), float)
    rules = encode(rules_of_table(table), graph)
    return inferring_theory(graph.facts, rules, confidences, settings.inference, summary.distinct)


def _inferences(blocks: Blocks, theory: Theory, settings: RuleSettings) -> list[Inference]:
    """Of the new facts and, with `calibrate`, of the conflicts."""
    new = Inference(blocks, theory, settings.inference, single_steps(blocks.facts))
    return [new, new._replace(conflicts=True)] if settings.inference.calibrate else [new]


def _write_facts(
    graph: KnowledgeGraph, inference: Inference, model: SavedModel, summary: Summary, out: Location
) -> Summary:
    theory = inference.theory
    found, *rest = (
        listed(each.rows, theory, inference.settings, inference.single) for each in model.reserves
    )
    scores = pa.nulls(len(found), pa.float64())
    if model.trial:
        found, scores = best_scored_first(graph.facts, theory, found, model.trial)
        conflicts = explained_conflicts(graph, theory, rest[0]).read_all()
        write_part(out / "conflicts", conflicts.cast(declared_tables()["conflicts"].arrow_schema))
        summary = msgspec.structs.replace(summary, conflicts=len(conflicts))
    write_part(out / "inferred", explained(graph, theory, found, score=scores).read_all())
    if isinstance(graph.naming, NetworkNaming):
        save_model(out, model, graph.facts, theory)
    return msgspec.structs.replace(summary, inferred=len(found))


class SparkBlocks(Blocks):
    """A cluster gets the facts as a broadcast. On one machine all processes map one file."""

    def __init__(self, spark: SparkSession, facts: FactIndex) -> None:
        from pyspark import SparkFiles

        self.spark, self.context = spark, spark.sparkContext
        self.shared: Mapped | Broadcast[FactIndex]
        if is_local(str(self.context.master)):
            # Made now, they are in the file too.
            _ = facts.neighbours, facts.reflexive
            self.shared = Mapped.of(facts, Path(SparkFiles.getRootDirectory()) / f"facts-{uuid.uuid4()}")
            weakref.finalize(self, self.shared.file.unlink, missing_ok=True)
            facts = self.shared.value
        else:
            self.shared = self.context.broadcast(facts)
        super().__init__(facts)

    def map(self, work: Callable[..., Result], *arguments: Any) -> list[Result]:
        return self.spread(work, *arguments).collect()

    def spread(self, work: Callable[..., Result], *arguments: Any) -> RDD[Result]:
        if isinstance(self.shared, Mapped):
            # Compiles the kernel once into the cache, where each worker would otherwise compile it too.
            work(self.facts, NO_ENTITIES, *arguments)
        shared, count = self.shared, self.context.defaultParallelism
        blocks = self.context.parallelize([Block(number, count) for number in range(count)], count)
        return blocks.map(lambda block: work(shared.value, block, *arguments))
