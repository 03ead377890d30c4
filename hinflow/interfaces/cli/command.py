"""What the analysis commands share: how files are read, `--home`, progress, and ending on a signal."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Any

from hinflow.base.io.encoding import reading_as
from hinflow.interfaces.cli.interrupts import ending_on_signals
from hinflow.interfaces.cli.options import (
    AsWrittenOption,
    CorrectionsOption,
    EncodingOption,
    HomeOption,
    refuse_writing_over,
)
from hinflow.interfaces.cli.ticker import showing_progress
from hinflow.sources.settings import resolving

_SHARED = [
    Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
    for name, default, annotation in (
        ("encoding", None, EncodingOption),
        ("as_written", False, AsWrittenOption),
        ("corrections", None, CorrectionsOption),
        ("home", None, HomeOption),
    )
]


def command(function: Callable[..., None]) -> Callable[..., None]:
    @wraps(function)
    def run(
        encoding: str | None, as_written: bool, corrections: list[Path] | None, home: object, **given: Any
    ) -> None:
        files = [value for name, value in given.items() if isinstance(value, Path) and name != "out"]
        read = map(str, [*files, *(given.get("graphs") or ()), *(corrections or ())])
        refuse_writing_over(given.get("out"), given.get("network"), *read)
        with (
            ending_on_signals(),
            showing_progress(),
            reading_as(encoding),
            resolving(as_written, corrections),
        ):
            function(**given)

    parameters = [*signature(function).parameters.values(), *_SHARED]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
