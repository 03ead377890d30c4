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
    network: NetworkOption = None,
) -> None:
    """Write the network, or the graph along a meta-path, for another tool."""
    from hinflow.interfaces.exporters import api

    api.export(to, out, path=path, min_weight=min_weight, network=opened(network))
    print(f"Wrote {out}.", file=sys.stderr)
