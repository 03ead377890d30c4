"""What the analysis commands have in common: groups of options, `--encoding`, `--home` and progress."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, get_args

from hinflow.cli.interrupts import ending_on_signals
from hinflow.cli.options import EncodingOption, Group, HomeOption, refuse_writing_over
from hinflow.cli.ticker import showing_progress
from hinflow.io.encoding import reading_as

_ENCODING = Parameter("encoding", Parameter.KEYWORD_ONLY, default=None, annotation=EncodingOption)
_HOME = Parameter("home", Parameter.KEYWORD_ONLY, default=None, annotation=HomeOption)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """The function as Typer needs it: with the options of each `Group` in place of its parameter."""
    groups: dict[str, Group] = {}
    parameters: list[Parameter] = []
    for name, parameter in signature(function).parameters.items():
        if group := next((mark for mark in get_args(parameter.annotation) if isinstance(mark, Group)), None):
            groups[name] = group
        own = group.parameters if group else [parameter]
        parameters += [each.replace(kind=Parameter.KEYWORD_ONLY) for each in own]

    @wraps(function)
    def run(encoding: str | None, home: object, **given: Any) -> None:
        refuse_writing_over(given.get("out"), given.get("network"), *(given.get("graphs") or ()))
        with ending_on_signals(), showing_progress(), reading_as(encoding):
            for name, group in groups.items():
                given[name] = group.make(**{each.name: given.pop(each.name) for each in group.parameters})
            function(**given)

    run.__signature__ = Signature([*parameters, _ENCODING, _HOME])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (*parameters, _ENCODING, _HOME)}
    return run
