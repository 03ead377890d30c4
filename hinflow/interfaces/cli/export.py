"""`hinflow export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hinflow.interfaces.cli.command import command
from hinflow.interfaces.cli.options import NetworkOption
from hinflow.interfaces.questions.declaration import opened


@command
def export(
    to: Annotated[
        str, typer.Option(metavar="FORM", help="networkx, pyg, graphml, gexf, vosviewer or bibtex.")
    ],
    out: Annotated[
        Path, typer.Option(help="The file to write. For pyg: .pt, or .npz, which needs no torch.")
    ],
    path: Annotated[
        str | None,
        typer.Option(
            help="Link the ends of this meta-path. For bibtex, write the papers at its end. "
            "[default: the whole network]"
        ),
    ] = None,
    min_weight: Annotated[
        float, typer.Option(help="With --path, the fewest instances that make a link.")
    ] = 0,
    dimensions: Annotated[
        int, typer.Option(help="For pyg, the width of the features x. 0 leaves them out.")
    ] = 64,
    vertex_type: Annotated[
        str | None, typer.Option("--type", help="For pyg, the type that gets labels and masks.")
    ] = None,
    labels: Annotated[Path | None, typer.Option(help="Its known labels, as for classify.")] = None,
    attribute: Annotated[
        str | None, typer.Option(help="Or the attribute or link type that holds them.")
    ] = None,
    splits: Annotated[
        Path | None, typer.Option(help="The masks, as for classify --evaluate. [default: seeded]")
    ] = None,
    network: NetworkOption = None,
) -> None:
    """Write the network, or the graph along a meta-path, for another tool."""
    from hinflow.interfaces.exporters import api

    api.export(
        to,
        out,
        path=path,
        min_weight=min_weight,
        dimensions=dimensions,
        vertex_type=vertex_type,
        labels=labels,
        attribute=attribute,
        splits=splits,
        network=opened(network),
    )
    print(f"Wrote {out}.", file=sys.stderr)
