"""Horn rules: mining and measuring them, and the facts that they predict."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Unpack

from msgspec import Meta

from hinflow.analyses.rules.settings import (
    MAX_ATOMS,
    AnswerSettings,
    Confidence,
    Count,
    CycleSettings,
    InferenceSettings,
    MiningSettings,
    PatternKind,
    Positive,
    RankingMining,
    RankingSettings,
    Share,
    Smoothing,
    Thresholds,
    TopTypes,
)
from hinflow.errors import InputError
from hinflow.interfaces.questions.arguments import Takes
from hinflow.interfaces.questions.declaration import Answer, Heading, question

if TYPE_CHECKING:
    from hinflow.analyses.rules.graph.graph_source import GraphLike, GraphSource, TriplesLike
    from hinflow.analyses.rules.notation.rule_reader import RulesLike
    from hinflow.analyses.rules.prediction.questions import QuestionsLike


def _graphs(graphs: list[str] | None = None, network: str | None = None) -> list[str] | None:
    """The argument `network`, from a command's words.

    Args:
        graphs: RDF or TSV triples, a snapshot, a network.yaml or a dump. By default, the published snapshot.
    """
    if graphs and network is not None:
        raise InputError("give GRAPH or --network, not both.")
    return graphs or (None if network is None else [network])


Graph = Annotated["GraphLike", Takes(json=None, shell=_graphs)]
Triples = Annotated["TriplesLike | None", Takes(json=None, shell=list[str] | None, metavar="FILE")]
SkipBadLines = Annotated[bool, Takes(json=None)]
Rules = Annotated["RulesLike", Takes(json=list[str], shell=str, metavar="FILE")]
OptionalRules = Annotated["RulesLike | None", Takes(json=list[str] | None, shell=str | None, metavar="FILE")]
Predicates = Annotated[str | Sequence[str], Takes(json=str | list[str], shell=list[str] | None)]
_CYCLES, _INFERENCE, _RANKING = CycleSettings(), InferenceSettings(), AnswerSettings()

rules_question = partial(question, Heading.LOGIC, within="rules", positional=("graphs",), form=None)


@rules_question(settings=MiningSettings)
def mine(
    network: Graph = None,
    *,
    types: Triples = None,
    skip_bad_lines: SkipBadLines = False,
    examples: Count = 0,
    describe: bool = False,
    **thresholds: Unpack[Thresholds],
) -> Answer:
    """Mine every Horn rule that passes the thresholds.

    Args:
        network: Whatever `open_network` takes, a list of files of triples, or a DataFrame of subject,
            predicate and object. By default, the published snapshot.
        types: Rows of entity and type, or an ontology, for typed rules. Python also takes a DataFrame.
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

    Shell:
        hinflow rules mine --describe --min-pca 0.02
        hinflow rules mine graph.nt.gz --min-pca 0.5 --examples 2
        hinflow rules mine train.tsv --no-prune --format amie --out rules.tsv
    """
    source = _source(network, types, skip_bad_lines)
    return _measured(source, None, MiningSettings(**thresholds), examples, describe)


@rules_question()
def score(
    network: Graph = None,
    *,
    rules: Rules,
    types: Triples = None,
    skip_bad_lines: SkipBadLines = False,
    examples: Count = 0,
    describe: bool = False,
    distinct: bool = False,
) -> Answer:
    """Measure given rules on a graph.

    Args:
        network, types, skip_bad_lines, examples, describe: As for `mine`.
        rules: Rules in Datalog's, AMIE's or AnyBURL's notation. The shell takes a file or one rule's text,
            JSON a list of texts, and Python any of these or a result of `mine`.
        distinct: Variables must bind different entities.

    Returns:
        The columns of `mine`.

    Example:
        >>> rule = "child(x, y) :- spouse(x, z), child(z, y)."
        >>> hinflow.rules.score("family.tsv", rules=rule)["confidence"].tolist()
        [0.75]

    Shell:
        hinflow rules score --rules 'Cite(x, y) :- Cite(x, z), Cite(z, y).'
        hinflow rules score train.tsv --rules rules.tsv --out scores.csv
    """
    source = _source(network, types, skip_bad_lines)
    return _measured(source, rules, MiningSettings(distinct=distinct), examples, describe)


@rules_question()
def cycles(
    network: Graph = None,
    *,
    types: Triples = None,
    skip_bad_lines: SkipBadLines = False,
    max_length: Annotated[int, Meta(ge=1, le=MAX_ATOMS)] = _CYCLES.max_length,
    min_support: Positive = _CYCLES.min_support,
    kind: PatternKind = _CYCLES.kind,
    top_types: TopTypes = _CYCLES.top_types,
) -> Answer:
    """Find the frequent cycles of predicates with their types, and the frequent paths.

    Args:
        network, types, skip_bad_lines: As for `mine`.
        max_length: The most predicates in a pattern.
        min_support: The least number of instances.
        kind: What to list.
        top_types: How many of each cycle variable's most frequent types to list.

    Returns:
        The columns `kind`, `length`, `support`, `pattern` and `types`.

    Example:
        >>> found = hinflow.rules.cycles("family.tsv", max_length=1, min_support=7, kind="paths")
        >>> found[["pattern", "support"]].values.tolist()
        [['child(x1, x2)', 8]]

    Shell:
        hinflow rules cycles --kind cycles
        hinflow rules cycles graph.nt.gz --max-length 4 --min-support 500
    """
    from hinflow.analyses.rules.mining.frequent_patterns import pattern_table

    settings = CycleSettings(max_length=max_length, min_support=min_support, kind=kind, top_types=top_types)
    return Answer(pattern_table(_source(network, types, skip_bad_lines).open(), settings))


@rules_question(settings=MiningSettings, flags={"predicates": "--predicate"})
def infer(
    network: Graph = None,
    *,
    rules: OptionalRules = None,
    types: Triples = None,
    skip_bad_lines: SkipBadLines = False,
    predicates: Predicates = (),
    rank_by: Confidence = _INFERENCE.rank_by,
    min_fact_confidence: Share = _INFERENCE.min_fact_confidence,
    top: Count = _INFERENCE.top,
    facts_per_predicate: Count = _INFERENCE.facts_per_predicate,
    calibrate: bool = _INFERENCE.calibrate,
    conflicts: bool = False,
    **thresholds: Unpack[Thresholds],
) -> Answer:
    """List the facts that rules suggest and the graph lacks, each with its rule and witness.

    Args:
        network, types, skip_bad_lines: As for `mine`.
        rules: As for `score`. By default they are mined first.
        predicates: Only facts of these predicates.
        rank_by: The confidence that a rule gives its predictions.
        min_fact_confidence: A rule below this confidence predicts nothing.
        top: The most facts for one subject and predicate. 0 keeps all.
        facts_per_predicate: The most facts for one predicate. 0 keeps all.
        calibrate: Order the facts by a `score` that is learned on held-out facts. It is not a probability.
        conflicts: A predicate with one value for each subject or object gets no second. This lists such
            second values instead, where the rules back them more than the stated fact.
        **thresholds: As for `mine`.

    Returns:
        Each fact with its `confidence`, its best `rule`, and the `witness` facts that satisfy that rule.

    Example:
        >>> facts = hinflow.rules.infer("family.tsv", min_head_size=1, min_pca=0.8)
        >>> facts[["subject", "predicate", "object"]].values.tolist()
        [['fay', 'child', 'hal'], ['jon', 'child', 'kit']]

    Shell:
        hinflow rules infer --predicate Cite --min-pca 0.02 --top 3 --calibrate
        hinflow rules infer graph.nt.gz --rules rules.dl --out facts.parquet
    """
    from hinflow.analyses.rules.result_tables import inferred_facts

    settings = InferenceSettings(
        rank_by=rank_by,
        min_fact_confidence=min_fact_confidence,
        top=top,
        facts_per_predicate=facts_per_predicate,
        calibrate=calibrate,
    )
    heads = [predicates] if isinstance(predicates, str) else list(predicates)
    source = _source(network, types, skip_bad_lines)
    return Answer(inferred_facts(source, rules, MiningSettings(**thresholds), settings, heads, conflicts))


@rules_question(settings=RankingMining, served=False)
def evaluate(
    network: Graph = None,
    *,
    test: Triples = None,
    valid: Triples = None,
    rules: OptionalRules = None,
    types: Triples = None,
    skip_bad_lines: SkipBadLines = False,
    rank_by: Confidence = _RANKING.rank_by,
    smoothing: Smoothing = _RANKING.smoothing,
    decay: Share = _RANKING.decay,
    best: bool = False,
    **thresholds: Unpack[Thresholds],
) -> Answer:
    """Test how well rules predict facts that were held out.

    The graph may be a folder with files named train, valid and test.

    Args:
        network, rules, types, skip_bad_lines: As for `infer`.
        test: The facts to predict. Python also takes a DataFrame.
        valid: Further true facts, which are left out of each ranking. The learned ranker is fitted on them.
        rank_by: The confidence that orders the rules.
        smoothing: Added to that confidence's denominator, so that a rule seen twice does not lead.
        decay: What each further rule adds to a candidate, relative to the one before. 0 only breaks ties.
        best: Use the learned ranker, which is by far the more accurate. It has one set-up for every graph.
        **thresholds: As for `mine`, with lower defaults, since a ranking needs weak rules too.

    Returns:
        Filtered MRR and Hits@1, 3 and 10, for both directions together and apart.

    Example:
        >>> hinflow.rules.evaluate("family.tsv", test="family-test.tsv", distinct=True)["mrr"].tolist()
        [1.0, 1.0, 1.0]

    Shell:
        hinflow rules evaluate umls/ --best
        hinflow rules evaluate train.tsv --test test.tsv --rules rules.tsv
    """
    from hinflow.analyses.rules.result_tables import prediction_metrics

    source, mining = _source(network, types, skip_bad_lines), RankingMining(**thresholds)
    settings = RankingSettings(rank_by=rank_by, smoothing=smoothing, decay=decay)
    return Answer(prediction_metrics(source, test, valid, rules, mining, settings, best))


@rules_question(settings=RankingMining)
def predict(
    network: Graph = None,
    *,
    ask: Annotated["QuestionsLike", Takes(json=list[list[str]], shell=str, metavar="FILE")],
    valid: Triples = None,
    best: bool = False,
    top: Count = _RANKING.top,
    rules: OptionalRules = None,
    types: Triples = None,
    skip_bad_lines: SkipBadLines = False,
    rank_by: Confidence = _RANKING.rank_by,
    smoothing: Smoothing = _RANKING.smoothing,
    decay: Share = _RANKING.decay,
    **thresholds: Unpack[Thresholds],
) -> Answer:
    """Answer (subject, predicate, ?) and (?, predicate, object) with facts that the graph lacks.

    The graph may be a folder with files named train and valid.

    Args:
        ask: Rows of subject, predicate and object, with ? at one end. Python takes a list, a DataFrame or a
            file.
        top: The most answers to one question. 0 keeps all.
        network, valid, best, rules, types, skip_bad_lines, rank_by, smoothing, decay: As for `evaluate`.
        **thresholds: As for `evaluate`.

    Returns:
        Each answer as a fact, with what was `asked`, its `score` and `rank`, its `rule`, and the `witness`
        facts that satisfy that rule.

    Example:
        >>> found = hinflow.rules.predict("family.tsv", ask=[("jon", "child", "?")], top=1)
        >>> found[["object", "witness"]].explode("witness").values.tolist()
        [['kit', 'spouse(jon, ida)'], ['kit', 'child(ida, kit)']]

    Shell:
        hinflow rules predict codex-s/ --ask questions.tsv --best
        hinflow rules predict graph.nt.gz --ask questions.tsv --rules rules.dl --top 3
    """
    from hinflow.analyses.rules.result_tables import predicted_answers

    source, mining = _source(network, types, skip_bad_lines), RankingMining(**thresholds)
    settings = AnswerSettings(rank_by=rank_by, smoothing=smoothing, decay=decay, top=top)
    return Answer(predicted_answers(source, ask, valid, rules, mining, settings, best))


def _source(network: Graph, types: Triples, skip_bad_lines: bool) -> "GraphSource":
    from hinflow.analyses.rules.graph.graph_source import GraphSource

    return GraphSource(network, types, skip_bad_lines)


def _measured(
    source: "GraphSource", rules: OptionalRules, mining: MiningSettings, examples: int, describe: bool
) -> Answer:
    from hinflow.analyses.rules.notation.rule_writer import rule_lines
    from hinflow.analyses.rules.result_tables import graph_and_rules, rule_table

    graph, scored = graph_and_rules(source, rules, mining)
    return Answer(
        partial(rule_table, graph, scored, mining.distinct, examples, describe),
        notation=lambda notation: rule_lines(scored, notation, mining.distinct),
    )
