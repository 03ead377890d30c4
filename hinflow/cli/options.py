"""The options that several commands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    PARQUET = "parquet"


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
FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="How to write the result. [default: by the ending of --out, else table]"),
]
OutOption = Annotated[Path | None, typer.Option("--out", help="Write the result to this file.")]
