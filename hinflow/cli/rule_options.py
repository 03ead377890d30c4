"""The arguments and options that the `rules` commands share."""

from enum import StrEnum
from typing import Annotated

import typer


class RuleFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    PARQUET = "parquet"
    AMIE = "amie"
    ANYBURL = "anyburl"
    DATALOG = "datalog"


class RankBy(StrEnum):
    PCA = "pca"
    STANDARD = "standard"
    SOFT = "soft"


class PatternKind(StrEnum):
    BOTH = "both"
    CYCLES = "cycles"
    PATHS = "paths"


Graphs = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[GRAPH]...",
        help="RDF or TSV triples, a snapshot, a network.yaml or a dump. [default: the published snapshot]",
        show_default=False,
    ),
]
Types = Annotated[
    list[str] | None, typer.Option("--types", metavar="FILE", help="Rows of entity and type, or an ontology.")
]
SkipBadLines = Annotated[bool, typer.Option("--skip-bad-lines", help="Count bad lines instead of stopping.")]
Rules = Annotated[
    str | None,
    typer.Option("--rules", metavar="FILE", help="Use these rules, measured on GRAPH. [default: mine them]"),
]
RuleFormatOption = Annotated[
    RuleFormat | None,
    typer.Option("--format", help="How to write the rules. [default: by the ending of --out, else table]"),
]
Examples = Annotated[int, typer.Option(min=0, help="Show this many instances for and against each rule.")]
Describe = Annotated[bool, typer.Option("--describe", help="Add each rule in words and as a meta-path.")]
RankByOption = Annotated[RankBy, typer.Option(help="The confidence that a rule gives its predictions.")]

MaxAtoms = Annotated[int, typer.Option(help="The most atoms in a rule, head included, types not.")]
MinHeadCoverage = Annotated[float, typer.Option(help="The least share of the head's facts to explain.")]
MinPca = Annotated[float, typer.Option(help="The least PCA confidence.")]
MinHeadSize = Annotated[int, typer.Option(help="A predicate with fewer facts heads no rule.")]
MinSupport = Annotated[int, typer.Option(help="The least number of facts to explain.")]
MinConfidence = Annotated[float, typer.Option(help="The least standard confidence.")]
TopTypes = Annotated[int, typer.Option(help="How many of each variable's most frequent types to use.")]
Distinct = Annotated[bool, typer.Option("--distinct", help="Variables must bind different entities.")]
Prune = Annotated[bool, typer.Option(help="Drop rules that are no better than a shorter one.")]
