"""The command line. Each command imports its libraries when it runs, so `--help` stays quick."""

import atexit
import gc
import io
import json
import logging
import os
import sys
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import typer
from typer.core import TyperGroup

from hinflow import __version__
from hinflow.errors import HinflowError
from hinflow.interfaces.cli import deploy, explore, export, history, inspect, run, services
from hinflow.interfaces.cli.options import HomeOption
from hinflow.interfaces.cli.questions import question_commands
from hinflow.interfaces.questions.declaration import Heading


class _Commands(TyperGroup):
    """With the questions' commands, a `--help` that goes by task, and errors in JSON where JSON is asked."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._made = vars(self).pop("commands")

    @cached_property
    def commands(self) -> dict[str, Any]:  # type: ignore[override]
        self._made |= question_commands()
        return self._made

    def get_command(self, ctx: Any, name: str) -> Any:
        """Making every question's command would delay the one that is asked."""
        return self._made.get(name) or question_commands(only=name).get(name)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading in Heading:
            own = {
                name: each for name, each in self.commands.items() if vars(each)["rich_help_panel"] == heading
            }
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{name:<9}", each.get_short_help_str(200)) for name, each in own.items()]
                )

    def invoke(self, ctx: Any) -> Any:
        wants_json = "--format=json" in ctx.args or ("--format", "json") in pairwise(ctx.args)
        try:
            return super().invoke(ctx)
        except (HinflowError, OSError, typer.TyperException) as error:
            if wants_json and not isinstance(error, BrokenPipeError):
                print(json.dumps({"error": _message(error)}))
            raise


app = typer.Typer(
    cls=_Commands,
    help="Meta-paths, Datalog, similarity and rules on typed graphs. Start with: hinflow run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_OTHER_COMMANDS: dict[Heading, list[Callable[..., None]]] = {
    Heading.BROWSE: [explore.explore, explore.mcp],
    Heading.DATA: [inspect.inspect, inspect.generate, export.export],
    Heading.PIPELINE: [run.run, services.up, services.down, services.status, deploy.deploy],
    Heading.LOADS: [
        history.history,
        history.undo,
        history.withdraw,
        history.prune,
        history.restore,
        history.adopt,
        history.discard,
    ],
}
for _heading, _functions in _OTHER_COMMANDS.items():
    for _function in _functions:
        app.command(rich_help_panel=_heading)(_function)


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return error.format_message() if isinstance(error, typer.TyperException) else str(error)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hinflow {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    home: HomeOption = None,
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    pass


def _allow_any_character() -> None:
    """A file or a pipe gets UTF-8, as --out does. An encoding that the user chose escapes what it lacks."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    if sys.stdout.isatty() or "PYTHONIOENCODING" in os.environ:
        sys.stdout.reconfigure(errors="backslashreplace")
    else:
        # A path keeps its own bytes, so that a script can open it.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")


def main() -> None:
    # Imports make most of a question's objects. Searching them for garbage, then and at exit, costs a fifth
    # of its time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    _allow_any_character()
    progress = logging.getLogger("hinflow")
    progress.addHandler(logging.StreamHandler())
    progress.setLevel(logging.INFO)
    progress.propagate = False
    try:
        app(prog_name="hinflow")
    except HinflowError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(_message(error), file=sys.stderr)
        sys.exit(2 if error.filename else 1)
