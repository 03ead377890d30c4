"""The commands `similar`, `why`, `rank` and `cluster`."""

from __future__ import annotations

import logging
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hinflow.cli.options import Format, FormatOption, HomeOption, NetworkOption, OutOption
from hinflow.errors import InputError
from hinflow.similarity.measures import measure_names

if TYPE_CHECKING:
    import pyarrow as pa

    from hinflow.similarity.estimate import Estimate
    from hinflow.similarity.plan import Plan

PathsOption = Annotated[
    list[str], typer.Option("--path", help="A meta-path such as APVPA. Repeat it for a mix.")
]
MixOption = Annotated[
    list[float] | None,
    typer.Option("--path-weight", help="One for each --path: its weight in the mix. [default: equal]"),
]
MeasureOption = Annotated[str, typer.Option("--measure", help=f"One of {', '.join(measure_names())}.")]
WeightedOption = Annotated[bool, typer.Option("--weighted", help="Use the weights of links that have them.")]


def similar(
    path: PathsOption,
    measure: MeasureOption = "pathsim",
    source: Annotated[
        list[str] | None, typer.Option(help="An id or a name. Repeat it for several. [default: all]")
    ] = None,
    top: Annotated[int, typer.Option(help="Targets for each source; 0 keeps all scores above 0.")] = 10,
    threshold: Annotated[float, typer.Option(help="The lowest score to keep.")] = 0.0,
    include_self: Annotated[
        bool, typer.Option("--include-self", help="List a source among its targets.")
    ] = False,
    weighted: WeightedOption = False,
    path_weight: MixOption = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Print the work and memory, and stop.")
    ] = False,
    write_back: Annotated[
        str | None, typer.Option(metavar="LINK", help="Also write the result to Neo4j, as this link type.")
    ] = None,
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Rank the targets most like each source along a meta-path."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.similarity import estimate as sizing
    from hinflow.similarity.plan import Plan
    from hinflow.similarity.question import ask
    from hinflow.similarity.table import reader
    from hinflow.sources.opening import open_network

    form, paths = chosen_format(form, out), _mix(path, path_weight)
    if write_back is not None:
        _check_write_back(write_back, network, source)
    plan = Plan(
        ask(open_network(network), paths, measure, source or None, top, threshold, include_self, weighted)
    )
    if estimate:
        _print_estimate(sizing.estimate(plan), form, out)
        return
    sizing.refuse_large_factors(plan)
    row_bytes = sizing.PARQUET_ROW_BYTES if form is Format.PARQUET else sizing.ROW_BYTES
    sizing.refuse_long_result(plan, row_bytes, out.resolve().parent if out else None)
    if write_back is None:
        emit(reader(plan), form, out)
        return
    sizing.refuse_long_result(plan)
    emit(_write_back(plan, write_back), form, out)


def why(
    path: PathsOption,
    source: Annotated[str, typer.Option(help="An id or a name.")],
    target: Annotated[str, typer.Option(help="An id or a name.")],
    measure: MeasureOption = "pathsim",
    top: Annotated[int, typer.Option(help="Middle vertices to list; 0 lists all.")] = 10,
    weighted: WeightedOption = False,
    path_weight: MixOption = None,
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """List the middle vertices that add most to the score of a pair."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.similarity.question import ask
    from hinflow.similarity.why import explain
    from hinflow.sources.opening import open_network

    form = chosen_format(form, out)
    question = ask(open_network(network), _mix(path, path_weight), measure, source, top, weighted=weighted)
    emit(explain(question, target), form, out)


def rank(
    path: PathsOption,
    top: Annotated[int, typer.Option(help="Vertices to list; 0 lists all.")] = 10,
    damping: Annotated[float, typer.Option(help="The chance of following the path, not jumping.")] = 0.85,
    weighted: WeightedOption = False,
    path_weight: MixOption = None,
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Rank vertices by PageRank, where each instance of a meta-path is a link."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.similarity.question import ask
    from hinflow.similarity.spectral import pagerank
    from hinflow.sources.opening import open_network

    form = chosen_format(form, out)
    question = ask(open_network(network), _mix(path, path_weight), "count", top=top, weighted=weighted)
    emit(pagerank(question, damping), form, out)


def cluster(
    path: PathsOption,
    clusters: Annotated[int, typer.Option(help="How many clusters to make.")],
    measure: MeasureOption = "avgsim",
    seed: Annotated[int, typer.Option(help="The same seed gives the same clusters.")] = 0,
    weighted: WeightedOption = False,
    path_weight: MixOption = None,
    network: NetworkOption = None,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Cluster vertices by a normalised cut of their similarity along a meta-path."""
    from hinflow.cli.output import chosen_format, emit
    from hinflow.similarity.question import ask
    from hinflow.similarity.spectral import normalised_cut
    from hinflow.sources.opening import open_network

    form = chosen_format(form, out)
    question = ask(open_network(network), _mix(path, path_weight), measure, weighted=weighted)
    emit(normalised_cut(question, clusters, seed), form, out)


def _check_write_back(name: str, network: str | None, source: list[str] | None) -> None:
    from hinflow.similarity.settings import LINK_NAME

    if not re.match(LINK_NAME, name):
        raise InputError(f"--write-back {name!r}: a link type is a letter, then letters, digits or _.")
    if network or source:
        raise InputError(
            "--write-back replaces all links of that type in the home's own graph, "
            "so it takes neither --network nor --source."
        )


def _write_back(plan: Plan, name: str) -> pa.Table:
    from hinflow.home import Home
    from hinflow.network import LinkType
    from hinflow.pipeline.servers import graph_server
    from hinflow.similarity.table import reader
    from hinflow.store.links import write_links

    question, rows = plan.question, reader(plan).read_all()
    with graph_server(Home.of()) as server:
        write_links(server, LinkType(name, question.source_type, question.target_type), rows.to_batches())
    logging.getLogger(__name__).info("Wrote %s %s links to Neo4j.", f"{len(rows):,}", name)
    return rows


def _mix(paths: list[str], weights: list[float] | None) -> dict[str, float]:
    if weights and len(weights) != len(paths):
        raise InputError(f"give one --path-weight for each --path, not {len(weights)} for {len(paths)}.")
    if len(set(paths)) < len(paths):
        raise InputError(f"--path {max(paths, key=paths.count)} is given twice.")
    return dict(zip(paths, weights or [1.0] * len(paths), strict=True))


def _print_estimate(estimate: Estimate, form: Format, out: Path | None) -> None:
    import msgspec
    import pyarrow as pa

    from hinflow.cli.output import emit, emit_json, text_destination
    from hinflow.machine import in_units

    if form is Format.JSON:
        emit_json(estimate, out)
    elif form is not Format.TABLE:
        emit(pa.Table.from_pylist([msgspec.structs.asdict(estimate)]), form, out)
    else:
        lines = [f"order   {order}" for order in estimate.order] + [
            f"work    about {estimate.multiplications:,} multiplications before pruning",
            f"memory  about {in_units(estimate.memory_bytes)}{'' if estimate.fits else ', too much here'}",
            f"result  about {estimate.rows:,} rows",
        ]
        with text_destination(out) as stream:
            print(*lines, sep="\n", file=stream)
