"""The command line. Each command imports its libraries when it runs, so `--help` stays quick."""

import atexit
import gc
import io
import logging
import os
import sys

import typer

from hinflow import __version__
from hinflow.cli import (
    connectivity,
    datalog,
    deploy,
    explore,
    export,
    history,
    inspect,
    recommend,
    rules,
    run,
    services,
    similarity,
)
from hinflow.cli.options import HomeOption
from hinflow.errors import HinflowError

app = typer.Typer(
    help="Meta-paths, Datalog, similarity and rules on typed graphs. Start with: hinflow run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("inspect")(inspect.inspect)
app.command("export")(export.export)
app.command("merges")(inspect.merges)
app.command("generate")(inspect.generate)
app.command("run")(run.run)
app.command("history")(history.history)
app.command("undo")(history.undo)
app.command("withdraw")(history.withdraw)
app.command("prune")(history.prune)
app.command("restore")(history.restore)
app.command("adopt")(history.adopt)
app.command("discard")(history.discard)
app.command("up")(services.up)
app.command("down")(services.down)
app.command("status")(services.status)
app.command("deploy")(deploy.deploy)
app.command("explore")(explore.explore)
app.command("recommend")(recommend.recommend)
app.command("similar")(similarity.similar)
app.command("why")(similarity.why)
app.command("rank")(similarity.rank)
app.command("cluster")(similarity.cluster)
app.command("connect")(connectivity.connect)
app.command("shuffle")(connectivity.shuffle)
app.command("discover")(connectivity.discover)
app.add_typer(rules.app, name="rules")
app.command("translate")(datalog.translate)
app.command("paths")(datalog.paths)
app.command("query")(datalog.query)
app.command("influence")(datalog.influence)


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
        print(f"{error.filename}: {error.strerror}." if error.filename else error, file=sys.stderr)
        sys.exit(2 if error.filename else 1)
