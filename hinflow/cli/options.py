"""The options that several commands share."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import Parameter, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import typer

from hinflow.cli.formats import Format, chosen_format
from hinflow.errors import InputError
from hinflow.runtime import progress

if TYPE_CHECKING:
    from hinflow.network import Network


@dataclass(frozen=True, eq=False)
class Group:
    """Marks a command's parameter as standing for several options, from which `make` gives its value."""

    make: Callable[..., Any]
    parameters: Sequence[Parameter]

    @classmethod
    def of(cls, make: Callable[..., Any]) -> Self:
        return cls(make, list(signature(make).parameters.values()))


def _choose_home(home: Path | None) -> Path | None:
    # Through the environment, so that it holds before or after the command's name, and in child processes.
    if home is not None:
        os.environ["HINFLOW_HOME"] = str(home.expanduser().absolute())
    return home


HomeOption = Annotated[
    Path | None,
    typer.Option(
        "--home", callback=_choose_home, help="Where state lives. [default: HINFLOW_HOME or ~/.hinflow]"
    ),
]
NetworkOption = Annotated[
    str | None,
    typer.Option("--network", help="A snapshot, a network.yaml or a dump. [default: the published snapshot]"),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding", help="The encoding of the files that are read, such as gbk. [default: detected]"
    ),
]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="How to write the result. [default: by the ending of --out, else table]"),
]
OutOption = Annotated[Path | None, typer.Option("--out", help="Write the result to this file.")]


class Destination(NamedTuple):
    form: Format
    out: Path | None


def destination(form: FormatOption = None, out: OutOption = None) -> Destination:
    return Destination(chosen_format(form, out), out)


Out = Annotated[Destination, Group.of(destination)]


def refuse_writing_over(out: Path | None, *read: str | None) -> None:
    if out and out.is_file() and out.resolve() in (Path(name).resolve() for name in read if name):
        raise InputError(f"{out}: the command reads this file, so --out must name another.")


def opened(network: str | None) -> "Network":
    from hinflow.sources.open_source import open_network

    with progress.task("Opening the network"):
        return open_network(network)
