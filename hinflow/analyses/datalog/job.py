"""The pipeline's two stages: translate the configured meta-paths, then evaluate all configured analyses."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from hinflow.analyses.datalog.language.check import check_program
from hinflow.analyses.datalog.language.source import Source
from hinflow.analyses.datalog.settings import ConfiguredInfluence, DatalogSettings
from hinflow.analyses.datalog.summary import InfluenceSummary, Summary
from hinflow.analyses.datalog.write_results import (
    described_path,
    write_facts,
    write_first_instances,
    write_influence,
)
from hinflow.analyses.metapath.notation import NotInNetworkError, parse_pattern
from hinflow.base.io.location import Location
from hinflow.graph.network import Network
from hinflow.graph.network.summaries import read_summary, write_summary

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_log = logging.getLogger(__name__)


def translate(network: Network, settings: DatalogSettings, out: Location) -> Summary:
    """Write each meta-path's program to `NAME.dl`. Configured programs are checked now, to fail early."""
    paths, skipped = [], {}
    out.mkdir()
    for asked in settings.paths:
        try:
            paths.append(described_path(asked.name, parse_pattern(asked.path, network.schema), network))
            (out / f"{asked.name}.dl").write_bytes(paths[-1].program.encode())
        except NotInNetworkError as error:
            skipped[asked.name] = _reason(error)
    for configured in settings.programs:
        check_program(Source.of(configured.program, configured.name), network, configured.output)
    return write_summary(out, Summary(paths=tuple(paths), skipped=skipped))


def run(
    spark: SparkSession, network: Network, settings: DatalogSettings, translated: Location, out: Location
) -> Summary:
    """Instances are counted in full, and listed up to each path's limit."""
    earlier, limits = read_summary(translated, Summary), {asked.name: asked.limit for asked in settings.paths}
    paths, influence, skipped = [], [], dict(earlier.skipped)
    out.mkdir()
    for path in earlier.paths:
        paths.append(write_first_instances(spark, network, path, limits[path.name], out))
        _log.info("%s: %s instances", path.path, f"{paths[-1].instances:,}")
    programs = tuple(write_facts(spark, network, configured, None, out) for configured in settings.programs)
    for asked in settings.influence:
        try:
            influence.append(_influence(network, asked, out))
        except NotInNetworkError as error:
            skipped[asked.name] = _reason(error)
    summary = Summary(paths=tuple(paths), programs=programs, influence=tuple(influence), skipped=skipped)
    return write_summary(out, summary)


def _influence(network: Network, asked: ConfiguredInfluence, out: Location) -> InfluenceSummary:
    from hinflow.analyses.datalog.citation_influence import available, chosen_paper

    paper = chosen_paper(network, asked.paper)
    return write_influence(network, asked.name, paper, available(network, asked.of), out, asked.order)


def _reason(error: NotInNetworkError) -> str:
    """The cause, without the place and the carets that serve someone who is typing."""
    return str(error).splitlines()[0].split(": ", 1)[-1]
