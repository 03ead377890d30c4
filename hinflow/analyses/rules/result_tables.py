"""What the commands and the Python functions share: from a graph's source to an Arrow table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.analyses.rules.graph.entity_blocks import Blocks
from hinflow.analyses.rules.graph.graph_source import GraphSource, TriplesLike
from hinflow.analyses.rules.graph.knowledge_graph import KnowledgeGraph
from hinflow.analyses.rules.mining.miner import mine_rules, why_no_rules
from hinflow.analyses.rules.mining.rule_measures import Measured, measure
from hinflow.analyses.rules.notation.horn_rule import Rule
from hinflow.analyses.rules.notation.rule_arrays import encode
from hinflow.analyses.rules.notation.rule_reader import RulesLike, fitted, read_rules
from hinflow.analyses.rules.notation.rule_table import Scored, best_first, description_columns, rule_columns
from hinflow.analyses.rules.prediction.held_out import Numbering, read_held_out, read_training
from hinflow.analyses.rules.prediction.questions import QuestionsLike, numbered, read_questions
from hinflow.analyses.rules.settings import AnswerSettings, InferenceSettings, MiningSettings, RankingSettings
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from hinflow.analyses.rules.kernels.apply_rules import Theory


def graph_and_rules(
    source: GraphSource, rules: RulesLike | None, mining: MiningSettings, heads: Sequence[str] = ()
) -> tuple[KnowledgeGraph, Scored]:
    """What is quickest to find wrong is checked first: the given rules, then the graph and its `heads`."""
    given = None if rules is None else read_rules(rules, mining.distinct)
    graph = source.open()
    known = graph.naming.predicate_numbers
    for predicate in heads:
        if predicate not in known:
            raise InputError(f"the graph has no predicate {predicate!r}.{did_you_mean(predicate, known)}")
    return graph, scored_rules(graph, given, mining)


def scored_rules(graph: KnowledgeGraph, given: Sequence[Rule] | None, settings: MiningSettings) -> Scored:
    """The given rules measured on the graph, or else those that it yields."""
    blocks = Blocks(graph.facts)
    if given is not None:
        if settings != type(settings)(distinct=settings.distinct):
            note("The mining thresholds have no effect: every given rule is used.")
        rules = fitted(given, graph.naming)
        return Scored(rules, measure(blocks, encode(rules, graph), settings.distinct))
    scored = best_first(mine_rules(blocks, settings), graph.naming)
    if not scored.rules:
        note(f"No rules: {why_no_rules(graph.facts, settings)}")
    return scored


def rule_table(
    graph: KnowledgeGraph, scored: Scored, distinct: bool, examples: int, describe: bool
) -> pa.Table:
    columns = rule_columns(scored)
    if describe:
        columns |= description_columns(scored.rules, graph.naming)
    if examples:
        from hinflow.analyses.rules.prediction.rule_examples import example_columns

        with progress.pacing("Finding examples"):
            columns |= example_columns(graph, scored, examples, distinct)
    return pa.table(columns)


def inferred_facts(
    source: GraphSource,
    rules: RulesLike | None,
    mining: MiningSettings,
    settings: InferenceSettings,
    predicates: Sequence[str],
    conflicts: bool = False,
) -> pa.RecordBatchReader:
    from hinflow.analyses.rules.prediction import fact_scores, single_values
    from hinflow.analyses.rules.prediction.inferred_facts import (
        conflict_table,
        explained,
        inferring_theory,
        new_facts,
    )

    graph, scored = graph_and_rules(source, rules, mining, predicates)
    facts, blocks, single = graph.facts, Blocks(graph.facts), single_values.single_steps(graph.facts)
    heads = [graph.naming.predicate_numbers[predicate] for predicate in predicates]

    def theory_of(measured: Measured) -> Theory:
        confidences = measured.confidence(settings.rank_by) * (
            np.isin(measured.rules[:, 0, 0], heads) | (not heads)
        )
        return inferring_theory(facts, measured.rules, confidences, settings, mining.distinct)

    def found_again(rest: Blocks) -> Theory:
        given = scored.measured.rules
        return theory_of(mine_rules(rest, mining) if rules is None else measure(rest, given, mining.distinct))

    theory = theory_of(scored.measured)
    if conflicts:
        if not single.any():
            note("No predicate has one value for each subject or object, so no fact can conflict.")
        return conflict_table(graph, blocks, theory, settings)
    inferred = np.unique(theory.rules[:, 0, 0])
    if closed := [graph.naming.predicates[p] for p in inferred if single[2 * p] or single[2 * p + 1]]:
        named = ", ".join(closed[:3]) + (f" and {len(closed) - 3:,} more" if len(closed) > 3 else "")
        note(
            f"No second value is inferred for {named}, since nearly every entity has just one. "
            "--conflicts lists those that the rules prefer to the stated value."
        )
    found = new_facts(blocks, theory, settings, single)
    if not settings.calibrate:
        return explained(graph, theory, found)
    trial = fact_scores.run_trial(facts, single, settings, Blocks, found_again)
    if not trial.suffices:
        note(f"No scores: {fact_scores.TOO_FEW}")
    found, scores = fact_scores.best_scored_first(facts, theory, found, trial)
    return explained(graph, theory, found, score=scores)


def prediction_metrics(
    source: GraphSource,
    test: TriplesLike | None,
    valid: TriplesLike | None,
    rules: RulesLike | None,
    mining: MiningSettings,
    settings: RankingSettings,
    best: bool = False,
) -> pa.Table:
    from hinflow.analyses.rules.prediction.filtered_ranks import learned_link_prediction, link_prediction

    held_out = read_held_out(source, test, valid)
    if best:
        _check_best(rules, mining, settings)
        return learned_link_prediction(held_out.train.open(), held_out)
    graph, scored = graph_and_rules(held_out.train, rules, mining)
    return link_prediction(graph, scored.measured, held_out, settings, mining.distinct)


def predicted_answers(
    source: GraphSource,
    ask: QuestionsLike,
    valid: TriplesLike | None,
    rules: RulesLike | None,
    mining: MiningSettings,
    settings: AnswerSettings,
    best: bool,
) -> pa.RecordBatchReader:
    from hinflow.analyses.rules.prediction.answer_table import answer_rows, rule_answers
    from hinflow.analyses.rules.prediction.inferred_facts import theory_of

    if best:
        _check_best(rules, mining, settings)
    asked = read_questions(ask, source.skip_bad_lines)
    given = None if rules is None else read_rules(rules, mining.distinct)
    source, others = read_training(source, valid)
    graph = source.open()
    facts, questions, numbering = graph.facts, numbered(asked, graph), Numbering(graph)
    true = numbering.all_rows(others)
    true = true[numbering.are_known(true)]
    known = facts.with_rows(np.concatenate([facts.rows(), true])).adjacency
    if best:
        from hinflow.analyses.rules.ranker.learned_ranker import fit_ranker
        from hinflow.analyses.rules.ranker.ranked_answers import learned_answers

        found = learned_answers(fit_ranker(facts, true), known, questions, settings.top)
    else:
        measured = scored_rules(graph, given, mining).measured
        weights = measured.confidence(settings.rank_by, settings.smoothing)
        theory = theory_of(facts, measured.rules, weights, mining.distinct, settings.decay)
        found = rule_answers(facts, theory, known, questions, settings.top)
    return answer_rows(graph, questions, found, mining.distinct and not best)


def _check_best(rules: RulesLike | None, mining: MiningSettings, settings: RankingSettings) -> None:
    if rules is not None:
        raise InputError("--best finds its own rules. Give --best or --rules, not both.")
    changed = [
        f"--{name.replace('_', '-')}"
        for given in (mining, settings)
        for name, default in msgspec.structs.asdict(type(given)()).items()
        if name != "top" and getattr(given, name) != default
    ]
    if changed:
        note(f"--best is one set-up for every graph, so {' and '.join(changed)} changed nothing.")
