"""The `rules` commands."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
import typer

from hinflow.cli.options import Format, FormatOption, HomeOption, NetworkOption, OutOption
from hinflow.cli.rule_options import (
    Describe,
    Distinct,
    Examples,
    Graphs,
    MaxAtoms,
    MinConfidence,
    MinHeadCoverage,
    MinHeadSize,
    MinPca,
    MinSupport,
    PatternKind,
    Prune,
    RankBy,
    RankByOption,
    RuleFormat,
    RuleFormatOption,
    Rules,
    SkipBadLines,
    TopTypes,
    Types,
)
from hinflow.errors import InputError
from hinflow.rules.settings import (
    CycleSettings,
    InferenceSettings,
    MiningSettings,
    RankingMining,
    RankingSettings,
    checked,
)

app = typer.Typer(help="Mine Horn rules, and put them to use.", no_args_is_help=True, rich_markup_mode=None)

_MINING, _CYCLES, _INFERENCE = MiningSettings(), CycleSettings(), InferenceSettings()
_WEAK, _RANKING = RankingMining(), RankingSettings()
_Settings = TypeVar("_Settings", bound=msgspec.Struct)


@app.command()
def mine(
    context: typer.Context,
    graphs: Graphs = None,
    max_atoms: MaxAtoms = _MINING.max_atoms,
    min_head_coverage: MinHeadCoverage = _MINING.min_head_coverage,
    min_pca: MinPca = _MINING.min_pca,
    min_head_size: MinHeadSize = _MINING.min_head_size,
    min_support: MinSupport = _MINING.min_support,
    min_confidence: MinConfidence = _MINING.min_confidence,
    top_types: TopTypes = _MINING.top_types,
    prune: Prune = _MINING.prune,
    distinct: Distinct = False,
    examples: Examples = 0,
    describe: Describe = False,
    form: RuleFormatOption = None,
    types: Types = None,
    skip_bad_lines: SkipBadLines = False,
    network: NetworkOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Mine every rule that passes the thresholds."""
    _write_rules(context.params, None, form, out)


@app.command()
def score(
    context: typer.Context,
    rules: Annotated[
        str,
        typer.Option(
            "--rules", metavar="FILE", help="Datalog, AMIE's or AnyBURL's rules, or one rule's text."
        ),
    ],
    graphs: Graphs = None,
    distinct: Distinct = False,
    examples: Examples = 0,
    describe: Describe = False,
    form: RuleFormatOption = None,
    types: Types = None,
    skip_bad_lines: SkipBadLines = False,
    network: NetworkOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Measure given rules on a graph."""
    _write_rules(context.params, rules, form, out)


@app.command()
def cycles(
    context: typer.Context,
    graphs: Graphs = None,
    max_length: Annotated[int, typer.Option(help="The most predicates in a pattern.")] = _CYCLES.max_length,
    min_support: Annotated[int, typer.Option(help="The least number of instances.")] = _CYCLES.min_support,
    kind: Annotated[PatternKind, typer.Option(help="What to list.")] = PatternKind.BOTH,
    top_types: TopTypes = _CYCLES.top_types,
    form: FormatOption = None,
    types: Types = None,
    skip_bad_lines: SkipBadLines = False,
    network: NetworkOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """List frequent predicate cycles with their types, and frequent predicate paths."""
    from hinflow.cli.output import chosen_format, emit

    chosen, settings = chosen_format(form, out), _settings(CycleSettings, context.params)
    from hinflow.rules.frequent import pattern_table
    from hinflow.rules.opening import open_graph

    graph = open_graph(_source(context.params), types or None, skip_bad_lines)
    emit(pattern_table(graph, settings), chosen, out)


@app.command()
def infer(
    context: typer.Context,
    graphs: Graphs = None,
    rules: Rules = None,
    predicate: Annotated[list[str] | None, typer.Option(help="Infer only facts of this predicate.")] = None,
    rank_by: RankByOption = RankBy.PCA,
    min_fact_confidence: Annotated[
        float, typer.Option(help="A rule below this confidence predicts nothing.")
    ] = _INFERENCE.min_fact_confidence,
    top: Annotated[
        int, typer.Option(help="The most facts for one subject and predicate; 0 keeps all.")
    ] = _INFERENCE.top,
    facts_per_predicate: Annotated[
        int, typer.Option(help="The most facts for one predicate; 0 keeps all.")
    ] = _INFERENCE.facts_per_predicate,
    max_atoms: MaxAtoms = _MINING.max_atoms,
    min_head_coverage: MinHeadCoverage = _MINING.min_head_coverage,
    min_pca: MinPca = _MINING.min_pca,
    min_head_size: MinHeadSize = _MINING.min_head_size,
    min_support: MinSupport = _MINING.min_support,
    min_confidence: MinConfidence = _MINING.min_confidence,
    top_types: TopTypes = _MINING.top_types,
    prune: Prune = _MINING.prune,
    distinct: Distinct = False,
    form: FormatOption = None,
    types: Types = None,
    skip_bad_lines: SkipBadLines = False,
    network: NetworkOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """List the new facts that rules predict, each with its confidence, rule and witness."""
    from hinflow.cli.output import chosen_format, emit

    chosen = chosen_format(form, out)
    mining, settings = _settings(MiningSettings, context.params), _settings(InferenceSettings, context.params)
    from hinflow.rules.answers import inferred_facts, scored_rules
    from hinflow.rules.importing import read_rules
    from hinflow.rules.opening import open_graph

    given = None if rules is None else read_rules(rules, distinct)
    graph = open_graph(_source(context.params), types or None, skip_bad_lines)
    facts = inferred_facts(graph, scored_rules(graph, given, mining), settings, distinct, predicate or ())
    emit(facts, chosen, out)


@app.command()
def evaluate(
    context: typer.Context,
    graphs: Graphs = None,
    test: Annotated[list[str] | None, typer.Option(metavar="FILE", help="The facts to predict.")] = None,
    valid: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="Other true facts, to filter out of the rankings."),
    ] = None,
    rules: Rules = None,
    rank_by: RankByOption = RankBy.STANDARD,
    smoothing: Annotated[
        float, typer.Option(help="Added to that confidence's denominator.")
    ] = _RANKING.smoothing,
    decay: Annotated[
        float,
        typer.Option(help="What each further rule adds, relative to the one before; 0 only breaks ties."),
    ] = _RANKING.decay,
    max_atoms: MaxAtoms = _WEAK.max_atoms,
    min_head_coverage: MinHeadCoverage = _WEAK.min_head_coverage,
    min_pca: MinPca = _WEAK.min_pca,
    min_head_size: MinHeadSize = _WEAK.min_head_size,
    min_support: MinSupport = _WEAK.min_support,
    min_confidence: MinConfidence = _WEAK.min_confidence,
    top_types: TopTypes = _WEAK.top_types,
    prune: Prune = _WEAK.prune,
    distinct: Distinct = False,
    form: FormatOption = None,
    types: Types = None,
    skip_bad_lines: SkipBadLines = False,
    network: NetworkOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Filtered MRR and Hits@k on held-out facts. GRAPH may be a folder with train, valid and test."""
    from hinflow.cli.output import chosen_format, emit

    chosen = chosen_format(form, out)
    mining, settings = _settings(RankingMining, context.params), _settings(RankingSettings, context.params)
    from hinflow.rules.answers import HeldOut, scored_rules
    from hinflow.rules.importing import read_rules
    from hinflow.rules.opening import open_graph

    given = None if rules is None else read_rules(rules, distinct)
    held_out = HeldOut(_source(context.params), test or None, valid or None, skip_bad_lines)
    graph = open_graph(held_out.train, types or None, skip_bad_lines)
    emit(held_out.metrics(graph, scored_rules(graph, given, mining), settings, distinct), chosen, out)


def _write_rules(
    options: dict[str, Any], rules: str | None, form: RuleFormat | None, out: Path | None
) -> None:
    from hinflow.cli.output import chosen_format, emit, text_destination

    form = form or (RuleFormat.DATALOG if out and out.suffix == ".dl" else None)
    as_text = form in (RuleFormat.AMIE, RuleFormat.ANYBURL, RuleFormat.DATALOG)
    if as_text and (options["examples"] or options["describe"]):
        raise InputError(f"--format {form} has no place for --examples or --describe. Use table or json.")
    chosen = chosen_format(Format(form) if form and not as_text else Format.TABLE if as_text else None, out)
    mining = _settings(MiningSettings, options)
    from hinflow.rules import export
    from hinflow.rules.answers import rule_table, scored_rules
    from hinflow.rules.importing import read_rules
    from hinflow.rules.opening import open_graph

    given = None if rules is None else read_rules(rules, mining.distinct)
    graph = open_graph(_source(options), options["types"] or None, options["skip_bad_lines"])
    scored = scored_rules(graph, given, mining)
    if not as_text:
        emit(
            rule_table(graph, scored, mining.distinct, options["examples"], options["describe"]), chosen, out
        )
        return
    with text_destination(out) as stream:
        stream.writelines(f"{line}\n" for line in export.rule_lines(scored, str(form), mining.distinct))


def _settings(kind: type[_Settings], options: dict[str, Any]) -> _Settings:
    return checked(kind, **{name: options[name] for name in kind.__struct_fields__ if name in options})


def _source(options: dict[str, Any]) -> list[str] | None:
    if options["graphs"] and options["network"] is not None:
        raise InputError("give GRAPH or --network, not both.")
    return list(options["graphs"] or ()) or (None if options["network"] is None else [options["network"]])
