"""The options that several commands share."""

import os
from pathlib import Path
from typing import Annotated

import typer

from hinflow.errors import InputError
from hinflow.interfaces.cli.formats import Format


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
AsWrittenOption = Annotated[
    bool, typer.Option("--as-written", help="Take each distinct name in a bibliography as one person.")
]
CorrectionsOption = Annotated[
    list[Path] | None,
    typer.Option("--corrections", metavar="FILE", help="Apply this file of corrections. Repeatable."),
]
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="How to write the result. [default: by the ending of --out, else table]"),
]
OutOption = Annotated[Path | None, typer.Option("--out", help="Write the result to this file.")]


def refuse_writing_over(out: Path | None, *read: str | None) -> None:
    if out and out.is_file() and out.resolve() in (Path(name).resolve() for name in read if name):
        raise InputError(f"{out}: the command reads this file, so --out must name another.")
