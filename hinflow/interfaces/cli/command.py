"""What the analysis commands have in common: `--encoding`, `--home`, progress, and ending on a signal."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

from hinflow.base.io.encoding import reading_as
from hinflow.interfaces.cli.interrupts import ending_on_signals
from hinflow.interfaces.cli.options import EncodingOption, HomeOption, refuse_writing_over
from hinflow.interfaces.cli.ticker import showing_progress

_ENCODING = Parameter("encoding", Parameter.KEYWORD_ONLY, default=None, annotation=EncodingOption)
_HOME = Parameter("home", Parameter.KEYWORD_ONLY, default=None, annotation=HomeOption)


def command(function: Callable[..., None]) -> Callable[..., None]:
    @wraps(function)
    def run(encoding: str | None, home: object, **given: Any) -> None:
        refuse_writing_over(given.get("out"), given.get("network"), *(given.get("graphs") or ()))
        with ending_on_signals(), showing_progress(), reading_as(encoding):
            function(**given)

    parameters = [*signature(function).parameters.values(), _ENCODING, _HOME]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
