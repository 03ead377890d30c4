"""Link prediction: filtered ranks of held-out facts, asked in both directions."""

import numpy as np
import pyarrow as pa

from hinflow.analyses.rules.graph.adjacency import Adjacency, adjacency_of
from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks, slices
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex, KnowledgeGraph
from hinflow.analyses.rules.kernels import apply_rules
from hinflow.analyses.rules.kernels.apply_rules import Theory
from hinflow.analyses.rules.kernels.ground_body import new_workspace
from hinflow.analyses.rules.mining.rule_measures import Measured
from hinflow.analyses.rules.prediction.held_out import HeldOut, Numbering, rows_without
from hinflow.analyses.rules.prediction.inferred_facts import theory_of
from hinflow.analyses.rules.settings import RankingSettings
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note

HITS = (1, 3, 10)


def link_prediction(
    graph: KnowledgeGraph, measured: Measured, held_out: HeldOut, settings: RankingSettings, distinct: bool
) -> pa.Table:
    """The graph's facts and the held-out ones are all true, so none of them competes with an answer."""
    facts, (asked, _, known) = graph.facts, _numbered(Numbering(graph), held_out)
    weights = measured.confidence(settings.rank_by, settings.smoothing)
    theory = theory_of(facts, measured.rules, weights, distinct, settings.decay)
    subject, predicate, object_ = asked.T
    forward, backward = (subject, 2 * predicate, object_), (object_, 2 * predicate + 1, subject)
    queries = np.concatenate([np.column_stack(forward), np.column_stack(backward)])
    queries = queries[np.lexsort((queries[:, 0], queries[:, 1]))]
    with progress.pacing(f"Ranking {len(queries):,} answers"):
        ranks = np.sum(Blocks(facts).map(_ranks, known, queries, _linked(known), theory), axis=0)
    return _metric_table(ranks, queries[:, 1])


def learned_link_prediction(graph: KnowledgeGraph, held_out: HeldOut) -> pa.Table:
    """The same for the learned ranker, which is fitted on the other held-out facts."""
    from hinflow.analyses.rules.ranker.learned_ranker import fit_ranker
    from hinflow.analyses.rules.ranker.ranked_answers import learned_ranks

    numbering = Numbering(graph)
    asked, others, true = _numbered(numbering, held_out)
    valid = rows_without(others, asked)
    if len(valid) < len(others):
        note(
            f"{len(others) - len(valid):,} facts of --valid are test facts too, so they are not learned from."
        )
    valid = valid[numbering.are_known(valid)]
    ranker = fit_ranker(graph.facts, valid)
    known = graph.facts.adjacency_for(rows_without(np.concatenate([graph.facts.rows(), valid]), asked))
    test = adjacency_of(asked, numbering.entities, numbering.predicates)
    sources, steps, _ = test.links()
    groups = true.group_sources().astype(np.int64) * true.steps + true.group_step
    answers = np.diff(true.group_start)[groups.searchsorted(sources.astype(np.int64) * true.steps + steps)]
    return _metric_table(learned_ranks(ranker, known, test, _linked(true) - answers), steps)


def _numbered(numbering: Numbering, held_out: HeldOut) -> tuple[np.ndarray, np.ndarray, Adjacency]:
    """The test facts, the other held-out ones, and all that is true."""
    asked, own = numbering.all_rows([held_out.test]), numbering.graph.facts.rows()
    others = numbering.all_rows(held_out.others)
    if seen := len(asked) - len(rows_without(asked, own)):
        note(f"{seen:,} of the {len(asked):,} test facts are in the graph itself, which flatters the result.")
    if strange := np.count_nonzero(~numbering.are_known(asked)):
        note(f"{strange:,} of the {len(asked):,} test facts name something that the graph lacks.")
    return (
        asked,
        others,
        adjacency_of(np.concatenate([own, asked, others]), numbering.entities, numbering.predicates),
    )


def _linked(true: Adjacency) -> int:
    return int(np.count_nonzero(np.diff(true.first_group)))


def _metric_table(ranks: np.ndarray, steps: np.ndarray) -> pa.Table:
    sides = {"both": ranks, "object": ranks[steps & 1 == 0], "subject": ranks[steps & 1 == 1]}
    return pa.Table.from_pylist([{"predicting": side, **_metrics(found)} for side, found in sides.items()])


def _metrics(ranks: np.ndarray) -> dict[str, int | float]:
    hits = {f"hits_at_{k}": float(np.mean(ranks <= k)) for k in HITS}
    return {"queries": len(ranks), "mrr": float(np.mean(1 / ranks)), **hits}


def _ranks(
    facts: FactIndex, block: Block, known: Adjacency, queries: np.ndarray, entities: int, theory: Theory
) -> np.ndarray:
    """0 for the queries of other blocks."""
    graph, own = facts.adjacency, np.flatnonzero(queries[:, 0] % block.of == block.number)
    work, candidates = (
        new_workspace(graph.entities, theory.rules.shape[1]),
        apply_rules.new_candidates(graph.entities),
    )
    asked, found, ranks = queries[own], np.zeros(len(own)), np.zeros(len(queries))
    for part in block.paced(slices(len(own), 256)):
        apply_rules.rank_answers(graph, known, asked[part], entities, theory, work, candidates, found[part])
    ranks[own] = found
    return ranks
