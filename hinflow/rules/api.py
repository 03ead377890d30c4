"""The rule commands as functions that return DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from hinflow.errors import InputError
from hinflow.rules.graph.graph_source import GraphLike, GraphSource, TriplesLike
from hinflow.rules.notation.rule_reader import RulesLike
from hinflow.rules.prediction.questions import QuestionsLike
from hinflow.rules.result_tables import (
    graph_and_rules,
    inferred_facts,
    predicted_answers,
    prediction_metrics,
    rule_table,
)
from hinflow.rules.settings import (
    AnswerSettings,
    Confidence,
    CycleSettings,
    InferenceSettings,
    MiningSettings,
    PatternKind,
    RankingMining,
    RankingSettings,
    Thresholds,
    checked,
)

if TYPE_CHECKING:
    from pandas import DataFrame

_CYCLES, _INFERENCE, _RANKING = CycleSettings(), InferenceSettings(), AnswerSettings()


def mine(
    network: GraphLike = None,
    *,
    types: TriplesLike | None = None,
    skip_bad_lines: bool = False,
    examples: int = 0,
    describe: bool = False,
    **thresholds: Unpack[Thresholds],
) -> DataFrame:
    """Mine every rule that passes the thresholds.

    Args:
        network: Whatever `open_network` takes, a list of files of triples, or a DataFrame of subject,
            predicate and object. By default, the published snapshot.
        types: A file or a DataFrame of entity and type, for typed rules.
        skip_bad_lines: Count the lines that cannot be read, and go on.
        examples: Add this many instances for and against each rule.
        describe: Add each rule in words and as a meta-path.
        **thresholds: The flags of `hinflow rules mine`, such as `max_atoms`, `min_head_coverage`, `min_pca`,
            `min_head_size`, `min_support`, `min_confidence`, `top_types`, `distinct`, `prune`
            and `constants`.

    Returns:
        Each `rule` with its measures, the highest PCA confidence first.

    Example:
        >>> found = hinflow.rules.mine("family.tsv", min_head_size=1, min_pca=0.9)
        >>> found[["rule", "support"]].values.tolist()
        [['spouse(x, y) :- spouse(y, x).', 6]]
    """
    return _measured(GraphSource(network, types, skip_bad_lines), None, thresholds, examples, describe)


def score(
    network: GraphLike = None,
    *,
    rules: RulesLike,
    types: TriplesLike | None = None,
    skip_bad_lines: bool = False,
    examples: int = 0,
    describe: bool = False,
    distinct: bool = False,
) -> DataFrame:
    """Measure given rules on a graph.

    Args:
        network, types, skip_bad_lines, examples, describe: As for `mine`.
        rules: A file, a rule's text, a list of texts, or a result of `mine`.
        distinct: Whether a rule's variables must bind different entities.

    Returns:
        The columns of `mine`.

    Example:
        >>> rule = "child(x, y) :- spouse(x, z), child(z, y)."
        >>> hinflow.rules.score("family.tsv", rules=rule)["confidence"].tolist()
        [0.75]
    """
    return _measured(
        GraphSource(network, types, skip_bad_lines), rules, {"distinct": distinct}, examples, describe
    )


def cycles(
    network: GraphLike = None,
    *,
    types: TriplesLike | None = None,
    skip_bad_lines: bool = False,
    max_length: int = _CYCLES.max_length,
    min_support: int = _CYCLES.min_support,
    kind: PatternKind = _CYCLES.kind,
    top_types: int = _CYCLES.top_types,
) -> DataFrame:
    """Find the frequent cycles and paths of predicates.

    Args:
        network, types, skip_bad_lines: As for `mine`.
        max_length: The most predicates in a pattern.
        min_support: The least number of instances.
        kind: "cycles", "paths" or "both".
        top_types: How many of each cycle variable's most frequent types to list.

    Returns:
        The columns `kind`, `length`, `support`, `pattern` and `types`.

    Example:
        >>> found = hinflow.rules.cycles("family.tsv", max_length=1, min_support=7, kind="paths")
        >>> found[["pattern", "support"]].values.tolist()
        [['child(x1, x2)', 8]]
    """
    from hinflow.rules.mining.frequent_patterns import pattern_table

    settings = checked(
        CycleSettings, max_length=max_length, min_support=min_support, kind=kind, top_types=top_types
    )
    return pattern_table(GraphSource(network, types, skip_bad_lines).open(), settings).to_pandas()


def infer(
    network: GraphLike = None,
    *,
    rules: RulesLike | None = None,
    types: TriplesLike | None = None,
    skip_bad_lines: bool = False,
    predicates: str | Sequence[str] = (),
    rank_by: Confidence = _INFERENCE.rank_by,
    min_fact_confidence: float = _INFERENCE.min_fact_confidence,
    top: int = _INFERENCE.top,
    facts_per_predicate: int = _INFERENCE.facts_per_predicate,
    calibrate: bool = _INFERENCE.calibrate,
    conflicts: bool = False,
    **thresholds: Unpack[Thresholds],
) -> DataFrame:
    """List the facts that rules suggest and the graph lacks.

    Args:
        network, types, skip_bad_lines, **thresholds: As for `mine`.
        rules: As for `score`. By default they are mined first.
        predicates: Only facts of these predicates.
        rank_by: The confidence to use: "pca", "standard" or "soft".
        min_fact_confidence: A weaker rule predicts nothing.
        top: The most facts for one subject and predicate. 0 keeps all.
        facts_per_predicate: The most facts for one predicate. 0 keeps all.
        calibrate: Order the facts by a `score` that is learned on held-out facts. It is not a probability.
        conflicts: A predicate with one value for each subject or object gets no second. This lists such
            second values instead, where the rules back them more than the stated fact.

    Returns:
        Each fact with its `confidence`, its best `rule`, and the `witness` facts that satisfy that rule.

    Example:
        >>> facts = hinflow.rules.infer("family.tsv", min_head_size=1, min_pca=0.8)
        >>> facts[["subject", "predicate", "object"]].values.tolist()
        [['fay', 'child', 'hal'], ['jon', 'child', 'kit']]
    """
    mining = checked(MiningSettings, **thresholds)
    settings = checked(
        InferenceSettings,
        rank_by=rank_by,
        min_fact_confidence=min_fact_confidence,
        top=top,
        facts_per_predicate=facts_per_predicate,
        calibrate=calibrate,
    )
    heads = [predicates] if isinstance(predicates, str) else list(predicates)
    source = GraphSource(network, types, skip_bad_lines)
    return inferred_facts(source, rules, mining, settings, heads, conflicts).read_pandas()


def evaluate(
    network: GraphLike = None,
    *,
    test: TriplesLike | None = None,
    valid: TriplesLike | None = None,
    rules: RulesLike | None = None,
    types: TriplesLike | None = None,
    skip_bad_lines: bool = False,
    rank_by: Confidence = _RANKING.rank_by,
    smoothing: float = _RANKING.smoothing,
    decay: float = _RANKING.decay,
    best: bool = False,
    **thresholds: Unpack[Thresholds],
) -> DataFrame:
    """Test how well rules predict facts that were held out.

    Args:
        network: As for `mine`, or a folder with files named train, valid and test.
        test: The facts to predict, as a file or a DataFrame.
        valid: Further true facts, which are filtered out of each ranking.
        rules: As for `score`. By default they are mined first.
        types, skip_bad_lines: As for `mine`.
        rank_by: The confidence that orders the rules: "pca", "standard" or "soft".
        smoothing: Added to that confidence's denominator, so that a rule seen twice does not lead.
        decay: What each further rule adds to a candidate, relative to the one before.
        best: Test the learned ranker, fitted on `valid`. The options above it then have no effect.
        **thresholds: As for `mine`, with lower defaults, since a ranking needs weak rules too.

    Returns:
        Filtered MRR and Hits@1, 3 and 10, for both directions together and apart.

    Example:
        >>> hinflow.rules.evaluate("family.tsv", test="family-test.tsv", distinct=True)["mrr"].tolist()
        [1.0, 1.0, 1.0]
    """
    mining = checked(RankingMining, **thresholds)
    settings = checked(RankingSettings, rank_by=rank_by, smoothing=smoothing, decay=decay)
    source = GraphSource(network, types, skip_bad_lines)
    return prediction_metrics(source, test, valid, rules, mining, settings, best).to_pandas()


def predict(
    network: GraphLike = None,
    *,
    ask: QuestionsLike,
    valid: TriplesLike | None = None,
    best: bool = False,
    top: int = _RANKING.top,
    rules: RulesLike | None = None,
    types: TriplesLike | None = None,
    skip_bad_lines: bool = False,
    rank_by: Confidence = _RANKING.rank_by,
    smoothing: float = _RANKING.smoothing,
    decay: float = _RANKING.decay,
    **thresholds: Unpack[Thresholds],
) -> DataFrame:
    """Answer (subject, predicate, ?) and (?, predicate, object) with facts that the graph lacks.

    Args:
        network: As for `mine`, or a folder with files named train and valid.
        ask: Rows of subject, predicate and object with "?" at one end: a file, a DataFrame or a list.
        valid: Further true facts. They are no answers, and `best` is fitted on them.
        best: Use the learned ranker, which is by far the more accurate.
        top: The most answers to one question. 0 keeps all.
        rules, types, skip_bad_lines, rank_by, smoothing, decay, **thresholds: As for `evaluate`.

    Returns:
        Each answer as a fact, with what was `asked`, its `score` and `rank`, its `rule`, and the `witness`
        facts that satisfy that rule.

    Example:
        >>> found = hinflow.rules.predict("family.tsv", ask=[("jon", "child", "?")], top=1)
        >>> found[["object", "witness"]].explode("witness").values.tolist()
        [['kit', 'spouse(jon, ida)'], ['kit', 'child(ida, kit)']]
    """
    mining = checked(RankingMining, **thresholds)
    settings = checked(AnswerSettings, rank_by=rank_by, smoothing=smoothing, decay=decay, top=top)
    source = GraphSource(network, types, skip_bad_lines)
    return predicted_answers(source, ask, valid, rules, mining, settings, best).read_pandas()


def _measured(
    source: GraphSource, rules: RulesLike | None, thresholds: Thresholds, examples: int, describe: bool
) -> DataFrame:
    mining = checked(MiningSettings, **thresholds)
    if examples < 0:
        raise InputError(f"examples is {examples}: expected 0 or more.")
    return rule_table(
        *graph_and_rules(source, rules, mining), mining.distinct, examples, describe
    ).to_pandas()
