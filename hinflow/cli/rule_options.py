"""The arguments and options of the `rules` commands."""

from functools import partial
from inspect import Parameter
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, cast

import msgspec
import typer

from hinflow.cli.formats import Format
from hinflow.cli.options import Destination, Group, NetworkOption, OutOption, destination
from hinflow.errors import InputError
from hinflow.rules.settings import (
    AnswerSettings,
    Confidence,
    CycleSettings,
    InferenceSettings,
    MiningSettings,
    Notation,
    PatternKind,
    RankingMining,
    RankingSettings,
    checked,
)

if TYPE_CHECKING:
    from hinflow.rules.graph.graph_source import GraphSource


def _option(kind: Any, text: str, *names: str) -> Any:
    return Annotated[kind, typer.Option(*names, help=text)]


Rules = Annotated[
    str | None,
    typer.Option("--rules", metavar="FILE", help="Use these rules, measured on GRAPH. [default: mine them]"),
]
Distinct = Annotated[bool, typer.Option("--distinct", help="Variables must bind different entities.")]
Best = Annotated[
    bool, typer.Option("--best", help="Use the learned ranker: one set-up, fitted on held-out facts.")
]

_SETTINGS = {
    "max_atoms": _option(int, "The most atoms in a rule, head included, types not."),
    "min_head_coverage": _option(float, "The least share of the head's facts to explain."),
    "min_pca": _option(float, "The least PCA confidence."),
    "min_head_size": _option(int, "A predicate with fewer facts heads no rule."),
    "min_support": _option(int, "The least number of facts to explain."),
    "min_confidence": _option(float, "The least standard confidence."),
    "top_types": _option(int, "How many of each variable's most frequent types to use."),
    "distinct": Distinct,
    "prune": _option(bool, "Drop rules that are no better than a shorter one."),
    "constants": _option(bool, 'Add rules with constants, such as h(x, "c") :- b(x, "d").', "--constants"),
    "max_rules": _option(int, "Refuse more rules with constants than this; 0 lists any number."),
    "rank_by": _option(Confidence, "The confidence that a rule gives its predictions."),
    "min_fact_confidence": _option(float, "A rule below this confidence predicts nothing."),
    "top": _option(int, "The most facts for one subject and predicate; 0 keeps all."),
    "facts_per_predicate": _option(int, "The most facts for one predicate; 0 keeps all."),
    "calibrate": _option(
        bool, "Order the facts by a score that is learned on held-out facts.", "--calibrate"
    ),
    "smoothing": _option(float, "Added to that confidence's denominator."),
    "decay": _option(float, "What each further rule adds, relative to the one before; 0 only breaks ties."),
    "max_length": _option(int, "The most predicates in a pattern."),
    "kind": _option(PatternKind, "What to list."),
}


def _settings(kind: type[msgspec.Struct], **own: Any) -> Group:
    """An option for each field, with the field's default."""
    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=(_SETTINGS | own)[name])
        for name, default in msgspec.structs.asdict(kind()).items()
    ]
    return Group(partial(checked, kind), parameters)


Mining = Annotated[MiningSettings, _settings(MiningSettings)]
WeakMining = Annotated[RankingMining, _settings(RankingMining)]
Inference = Annotated[InferenceSettings, _settings(InferenceSettings)]
Ranking = Annotated[RankingSettings, _settings(RankingSettings)]
Answering = Annotated[
    AnswerSettings,
    _settings(AnswerSettings, top=_option(int, "The most answers to a question; 0 keeps all.")),
]
Cycles = Annotated[
    CycleSettings, _settings(CycleSettings, min_support=_option(int, "The least number of instances."))
]


def _graph(
    graphs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[GRAPH]...",
            help="RDF or TSV triples, a snapshot, a network.yaml or a dump. "
            "[default: the published snapshot]",
            show_default=False,
        ),
    ] = None,
    types: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Rows of entity and type, or an ontology.")
    ] = None,
    skip_bad_lines: Annotated[
        bool, typer.Option("--skip-bad-lines", help="Count bad lines instead of stopping.")
    ] = False,
    network: NetworkOption = None,
) -> "GraphSource":
    if graphs and network is not None:
        raise InputError("give GRAPH or --network, not both.")
    from hinflow.rules.graph.graph_source import GraphSource

    return GraphSource(graphs or (None if network is None else [network]), types or None, skip_bad_lines)


Graph = Annotated["GraphSource", Group.of(_graph)]


class Printing(NamedTuple):
    destination: Destination
    notation: Notation | None
    """If the rules are written as another tool's text, and not as a table."""
    examples: int
    describe: bool


def _printing(
    examples: Annotated[
        int, typer.Option(min=0, help="Show this many instances for and against each rule.")
    ] = 0,
    describe: Annotated[
        bool, typer.Option("--describe", help="Add each rule in words and as a meta-path.")
    ] = False,
    form: Annotated[
        Literal["table", "json", "csv", "parquet", Notation] | None,
        typer.Option(
            "--format", help="How to write the rules. [default: by the ending of --out, else table]"
        ),
    ] = None,
    out: OutOption = None,
) -> Printing:
    form = form or ("datalog" if out and out.suffix.lower() == ".dl" else None)
    if form is None or form in tuple(Format):
        return Printing(destination(form and Format(form), out), None, examples, describe)
    if examples or describe:
        raise InputError(f"--format {form} has no place for --examples or --describe. Use table or json.")
    return Printing(destination(Format.TABLE, out), cast(Notation, form), examples, describe)


RulesOut = Annotated[Printing, Group.of(_printing)]
