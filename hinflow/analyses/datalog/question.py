"""Writes the answer of `hinflow_query` to `paths`, `query` or `influence` as the pipeline writes its own."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from hinflow.analyses.datalog.settings import (
    MAX_FACTS,
    MAX_ROUNDS,
    ON_SPARK,
    ConfiguredProgram,
    Engine,
    Influenced,
    InfluenceOrder,
    Positive,
)
from hinflow.analyses.datalog.summary import Summary
from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.graph.network.summaries import write_summary

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_NAME = "answer"


class DatalogQuestion(Struct, frozen=True, forbid_unknown_fields=True):
    """The arguments of one of the three, as the run's record keeps them for its report."""

    path: str | None = None
    source: str | None = None
    target: str | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_FACTS)] = 10_000
    program: str | None = None
    output: str | None = None
    paper: str | None = None
    of: Influenced = "papers"
    engine: Engine = "auto"
    max_rounds: Positive = MAX_ROUNDS
    order: InfluenceOrder = "distance"

    @property
    def needs_spark(self) -> bool:
        return self.engine in ON_SPARK


def check(question: DatalogQuestion, network: Network) -> None:
    """Raise every fault that can be found without evaluating the question."""
    from hinflow.analyses.datalog.citation_influence import chosen_paper, paper_links
    from hinflow.analyses.datalog.language.check import check_program
    from hinflow.analyses.datalog.language.source import Source
    from hinflow.analyses.datalog.list_instances import between

    if path := question.path:
        between(network, path, question.source, question.target)
    elif paper := question.paper:
        chosen_paper(network, paper)
        paper_links(network, question.of)
    else:
        check_program(Source.of(question.program or ""), network, question.output)


def answer(spark: SparkSession | None, network: Network, question: DatalogQuestion, out: Location) -> Summary:
    """`spark` may be None unless the question `needs_spark`."""
    from hinflow.analyses.datalog import write_results
    from hinflow.analyses.datalog.citation_influence import chosen_paper
    from hinflow.analyses.datalog.list_instances import between

    check(question, network)
    out.mkdir()
    if path := question.path:
        pattern = between(network, path, question.source, question.target)
        described = write_results.described_path(_NAME, pattern, network)
        listed = write_results.write_instances(
            spark, network, described, question.engine, question.limit, out
        )
        return write_summary(out, Summary(paths=(listed,)))
    if paper := question.paper:
        traced = write_results.write_influence(
            network, _NAME, chosen_paper(network, paper), [question.of], out, question.order
        )
        return write_summary(out, Summary(influence=(traced,)))
    text, output = question.program or "", question.output or ""
    asked = ConfiguredProgram(_NAME, text, output, question.engine, question.max_rounds)
    return write_summary(
        out, Summary(programs=(write_results.write_facts(spark, network, asked, question.limit, out),))
    )
