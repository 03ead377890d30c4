"""The commands `similar`, `why`, `rank` and `cluster`."""

import logging
import re
import sys
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from hinflow.cli.command import command
from hinflow.cli.formats import Format
from hinflow.cli.options import Destination, Group, NetworkOption, Out, opened
from hinflow.errors import InputError, ServiceError
from hinflow.similarity.measures import measure_names

if TYPE_CHECKING:
    import pyarrow as pa

    from hinflow.similarity.estimate import Estimate
    from hinflow.similarity.plan import Plan
    from hinflow.similarity.question import Question

MeasureOption = Annotated[str, typer.Option("--measure", help=f"One of {', '.join(measure_names())}.")]

MixMeasure = Annotated[
    str | None,
    typer.Option(
        "--measure", help=f"One of {', '.join(measure_names())}. [default: a file's own, or pathsim]"
    ),
]
Damping = Annotated[
    float | None,
    typer.Option(help="For dwpc: how strongly degrees weaken a link, from 0 to 1. [default: 0.4]"),
]


class _Along(NamedTuple):
    paths: dict[str, float] | str
    weighted: bool
    network: str | None

    def ask(self, measure: str | None, **options: Any) -> "Question":
        from hinflow.similarity.question import ask

        return ask(opened(self.network), self.paths, measure, weighted=self.weighted, **options)


def _along(
    path: Annotated[
        list[str],
        typer.Option(
            help="A meta-path such as APVPA. Repeat it for a mix, or name a YAML or JSON file of one."
        ),
    ],
    path_weight: Annotated[
        list[float] | None, typer.Option(help="One for each --path: its weight in the mix. [default: equal]")
    ] = None,
    weighted: Annotated[
        bool, typer.Option("--weighted", help="Use the weights of links that have them.")
    ] = False,
    network: NetworkOption = None,
) -> _Along:
    from hinflow.metapath.mix_file import is_mix_file

    if any(map(is_mix_file, path)):
        if len(path) > 1 or path_weight:
            raise InputError("a file of paths is the whole mix: give no other --path, and no --path-weight.")
        return _Along(path[0], weighted, network)
    if path_weight and len(path_weight) != len(path):
        raise InputError(f"give one --path-weight for each --path, not {len(path_weight)} for {len(path)}.")
    if len(set(path)) < len(path):
        raise InputError(f"--path {max(path, key=path.count)} is given twice.")
    return _Along(dict(zip(path, path_weight or [1.0] * len(path), strict=True)), weighted, network)


Along = Annotated[_Along, Group.of(_along)]


@command
def similar(
    *,
    along: Along,
    measure: MixMeasure = None,
    damping: Damping = None,
    source: Annotated[
        list[str] | None, typer.Option(help="An id or a name. Repeat it for several. [default: all]")
    ] = None,
    top: Annotated[int, typer.Option(help="Targets for each source; 0 keeps all scores above 0.")] = 10,
    threshold: Annotated[float, typer.Option(help="The lowest score to keep.")] = 0.0,
    include_self: Annotated[
        bool, typer.Option("--include-self", help="List a source among its targets.")
    ] = False,
    break_ties: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Order equal scores by the same measure along this path."),
    ] = None,
    count_ties: Annotated[
        bool,
        typer.Option("--count-ties", help="Add a column: the unlisted targets that tie with a list's last."),
    ] = False,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Print the work and memory, and stop.")
    ] = False,
    write_back: Annotated[
        str | None, typer.Option(metavar="LINK", help="Also write the result to Neo4j, as this link type.")
    ] = None,
    to: Out,
) -> None:
    """Rank the targets most like each source along a meta-path.

    \b
    Examples:
      hinflow similar --path APVPA --source "Jiawei Han"
      hinflow similar --path APVPA --break-ties APTPA
      hinflow similar --path VPAPV --measure avgsim --top 3
      hinflow similar --path APVPA --path APA --out authors.parquet
    """
    from hinflow.cli.formats import disk_folder
    from hinflow.cli.output import emit
    from hinflow.similarity import estimate as sizing
    from hinflow.similarity.plan import Plan
    from hinflow.similarity.table import reader

    if write_back is not None:
        _check_write_back(write_back, along.network, source)
    plan = Plan(
        along.ask(
            measure,
            source=source or None,
            top=top,
            threshold=threshold,
            include_self=include_self,
            damping=damping,
            break_ties=break_ties,
            count_ties=count_ties,
        )
    )
    if estimate:
        _print_estimate(sizing.estimate(plan), to)
    elif write_back is None:
        row_bytes = sizing.PARQUET_ROW_BYTES if to.form is Format.PARQUET else sizing.ROW_BYTES
        emit(reader(sizing.sized(plan, row_bytes, disk_folder(to.out))), *to)
    else:
        emit(_write_back(sizing.sized(plan), write_back), *to)
    sys.stdout.flush()
    for note in plan.cut_lists.sentences():
        logging.getLogger(__name__).warning("%s", note)


@command
def why(
    *,
    along: Along,
    source: Annotated[str, typer.Option(help="An id or a name.")],
    target: Annotated[str, typer.Option(help="An id or a name.")],
    measure: MixMeasure = None,
    damping: Damping = None,
    top: Annotated[int, typer.Option(help="Middle vertices to list; 0 lists all.")] = 10,
    to: Out,
) -> None:
    """List the middle vertices that add most to the score of a pair.

    \b
    Example:
      hinflow why --path APVPA --source "Jiawei Han" --target "Philip S. Yu"
    """
    from hinflow.cli.output import emit
    from hinflow.similarity.why import explain

    emit(explain(along.ask(measure, source=source, top=top, damping=damping), target), *to)


@command
def rank(
    *,
    along: Along,
    top: Annotated[int, typer.Option(help="Vertices to list; 0 lists all.")] = 10,
    damping: Annotated[float, typer.Option(help="The chance of following the path, not jumping.")] = 0.85,
    to: Out,
) -> None:
    """Rank vertices by PageRank, where each instance of a meta-path is a link.

    \b
    Examples:
      hinflow rank --path 'P->P'
      hinflow rank --path 'AP->PA' --top 50
    """
    from hinflow.cli.output import emit
    from hinflow.similarity.spectral import pagerank

    emit(pagerank(along.ask("count", top=top), damping), *to)


@command
def cluster(
    *,
    along: Along,
    clusters: Annotated[int, typer.Option(help="How many clusters to make.")],
    measure: MeasureOption = "avgsim",
    seed: Annotated[int, typer.Option(help="The same seed gives the same clusters.")] = 0,
    to: Out,
) -> None:
    """Cluster vertices by a normalised cut of their similarity along a meta-path.

    \b
    Example:
      hinflow cluster --path VPAPV --clusters 4 --out venues.csv
    """
    from hinflow.cli.output import emit
    from hinflow.similarity.spectral import normalised_cut

    emit(normalised_cut(along.ask(measure), clusters, seed), *to)


def _check_write_back(name: str, network: str | None, source: list[str] | None) -> None:
    from hinflow.similarity.settings import LINK_NAME

    if not re.match(LINK_NAME, name):
        raise InputError(f"--write-back {name!r}: a link type is a letter, then letters, digits or _.")
    if network or source:
        raise InputError(
            "--write-back replaces all links of that type in the home's own graph, "
            "so it takes neither --network nor --source."
        )


def _write_back(plan: "Plan", name: str) -> "pa.Table":
    from hinflow.network import LinkType
    from hinflow.pipeline.publication import ledger_of
    from hinflow.pipeline.servers import graph_server
    from hinflow.similarity.table import reader
    from hinflow.state.home import Home
    from hinflow.store.load.result_links import write_links

    question, rows = plan.question, reader(plan).read_all()
    with graph_server(Home.of()) as server:
        link = LinkType(name, question.source_type, question.target_type)
        tally = write_links(server, link, rows.to_batches(), ledger_of(Home.of().default_graph))
    written = tally.new + tally.changed + tally.unchanged
    if len(rows) and not written:
        raise ServiceError(
            f"No {name} link was written: Neo4j has none of these vertices, so it does not hold the "
            "published graph. Check which server is set, or rebuild it with `hinflow restore`."
        )
    lacking = f" Neo4j lacks an end of {len(rows) - written:,} more." if written < len(rows) else ""
    logging.getLogger(__name__).info("Wrote %s %s links to Neo4j.%s", f"{written:,}", name, lacking)
    return rows


def _print_estimate(estimate: "Estimate", to: Destination) -> None:
    import msgspec
    import pyarrow as pa

    from hinflow.cli.output import emit, emit_json, emit_lines
    from hinflow.runtime.machine import in_units

    if to.form is Format.JSON:
        emit_json(estimate, to.out)
    elif to.form is not Format.TABLE:
        emit(pa.Table.from_pylist([msgspec.structs.asdict(estimate)]), *to)
    else:
        lines = [f"order   {order}" for order in estimate.order] + [
            f"work    about {estimate.multiplications:,} multiplications before pruning",
            f"memory  about {in_units(estimate.memory_bytes)}{'' if estimate.fits else ', too much here'}",
            f"result  about {estimate.rows:,} rows",
        ]
        emit_lines(lines, to.out)
