"""`hinflow history`, and the ways back: `undo`, `withdraw`, `prune`, `restore`, `adopt` and `discard`."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hinflow.errors import HinflowError, InputError, legible
from hinflow.interfaces.cli.formats import Format, chosen_format
from hinflow.interfaces.cli.options import FormatOption, HomeOption, OutOption

if TYPE_CHECKING:
    from hinflow.graph.store.summary import Difference
    from hinflow.pipeline.services.launch import RunResult

YesOption = Annotated[bool, typer.Option("--yes", "-y", help="Go ahead without asking.")]
DryRunOption = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and write nothing.")]


def history(form: FormatOption = None, out: OutOption = None, home: HomeOption = None) -> None:
    """List the loads that built the graph, and say which can be undone."""
    from hinflow.base.state.home import Home
    from hinflow.interfaces.cli.output import emit
    from hinflow.pipeline.loads.load_history import graph_with_history, how_far_back
    from hinflow.pipeline.services import graph_actions

    form, loads = chosen_format(form, out), graph_actions.history()
    emit(loads.drop_columns("run") if form is Format.TABLE else loads, form, out)
    _say(how_far_back(graph_with_history(Home.of())) if len(loads) else "Nothing has been loaded yet.")
    say_what_is_held()


def discard(yes: YesOption = False, home: HomeOption = None) -> None:
    """Drop the work that a failed run kept for the next, and roll its load back. It says what, and asks.

    What is published stays as it is.

    \b
    Example:
      hinflow discard --yes
    """
    from hinflow.base.state.home import Home
    from hinflow.pipeline.runs.held_work import held_notice
    from hinflow.pipeline.services.discard_held import discard_held

    if held := held_notice(Home.of()):
        _say("\n".join(line for line in held.splitlines() if "To drop it" not in line))
        _ask(yes, "Drop it?")
    discard_held(Home.of())
    _say("Nothing is held now." if held else "Nothing is held.")


def say_what_is_held() -> None:
    from hinflow.base.state.home import Home
    from hinflow.pipeline.runs.held_work import held_notice

    # It may follow another error, which it must not hide.
    with suppress(HinflowError, OSError):
        if held := held_notice(Home.of()):
            _say(held)


def undo(
    yes: YesOption = False,
    dry_run: DryRunOption = False,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Take the last load back, in Neo4j and in what is published. It says what it will remove, and asks.

    What you added in Cypher stays. Repeat it to go further back.

    \b
    Example:
      hinflow undo --yes
    """
    from hinflow.base.state.home import Home
    from hinflow.graph.store.load.describe_steps import describe_undo
    from hinflow.pipeline.loads.load_history import graph_with_history, how_far_back, next_to_undo
    from hinflow.pipeline.services.graph_actions import act

    form, graph = chosen_format(form, out), graph_with_history(Home.of())
    say_what_is_held()
    entry = next_to_undo(graph)
    _say(
        f"Undoing load {entry.number} ({entry.facts.purpose} {', '.join(entry.facts.sources)}".strip()
        + ") will do this:"
    )
    if dry_run:
        emit_difference(describe_undo(entry), form, out)
        return
    _confirm(describe_undo(entry), yes)
    emit_result(watched(partial(act, Home.of(), {"undo": True, "entry": entry.id}, False)), form, out)
    _say(how_far_back(graph))


def withdraw(
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="As `hinflow history` names them.")
    ],
    yes: YesOption = False,
    dry_run: DryRunOption = False,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Remove what a source gave, and no other source gives. It says what it will remove, and asks.

    \b
    Example:
      hinflow withdraw acm.txt
    """
    from hinflow.pipeline.services import graph_actions

    _remove(partial(graph_actions.withdraw, sources), yes, dry_run, chosen_format(form, out), out)


def prune(
    yes: YesOption = False,
    dry_run: DryRunOption = False,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Remove the papers that have left their source. It says what it will remove, and asks.

    \b
    Example:
      hinflow prune --dry-run
    """
    from hinflow.pipeline.services import graph_actions

    _remove(graph_actions.prune, yes, dry_run, chosen_format(form, out), out)


def restore(
    snapshot: Annotated[str, typer.Argument(help="A snapshot's folder or URI.")],
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Taken, but not needed: nothing is removed.")
    ] = False,
    dry_run: DryRunOption = False,
    form: FormatOption = None,
    out: OutOption = None,
    home: HomeOption = None,
) -> None:
    """Rebuild an empty or lost Neo4j from a snapshot, and publish it.

    \b
    Example:
      hinflow restore /backups/20260301T030000Z-4be1a2 --home ~/dblp
    """
    from hinflow.pipeline.services import graph_actions

    form = chosen_format(form, out)
    _say(
        "A restore removes nothing from Neo4j, and needs it empty. A snapshot does not carry pending "
        "references, the topic model, written-back results or the history of loads: run the sources again "
        "for the first three."
    )
    result = watched(lambda watch: graph_actions.restore(snapshot, dry_run=dry_run, watch=watch))
    emit_result(result, form, out, dry_run)


def adopt(
    yes: YesOption = False, form: FormatOption = None, out: OutOption = None, home: HomeOption = None
) -> None:
    """Publish the graph that Neo4j holds, and go on from there. It asks first.

    Use it when the published snapshot is damaged, or when you have replaced the database on purpose.

    \b
    Example:
      hinflow adopt --yes
    """
    from hinflow.base.state.home import Home
    from hinflow.pipeline.services.graph_actions import act

    form = chosen_format(form, out)
    _say(
        "This replaces what is published by what Neo4j holds. If this home did not load that graph, its "
        "earlier loads cannot be undone afterwards, and any other home that uses the database is shut out."
    )
    _ask(yes, "Go ahead?")
    emit_result(watched(partial(act, Home.of(), {"adopt": True}, False)), form, out)


def watched(start: "Callable[..., RunResult]", with_difference: bool = False) -> "RunResult":
    """Run a DAG with its stages on show. `start` takes `watch`."""
    from hinflow.interfaces.cli.progress import showing_stages

    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)

    def describe(difference: "Difference") -> Iterable[str]:
        # A collision ends the run with no result, so its difference is shown on the way.
        return difference_lines(difference) if with_difference or difference.collisions else ()

    try:
        with showing_stages(describe) as watch:
            return start(watch=watch)
    except KeyboardInterrupt:
        say_what_is_held()
        raise
    except HinflowError as error:
        _say(str(error))
        say_what_is_held()
        raise typer.Exit(error.exit_code) from error


def emit_result(result: "RunResult", form: Format, out: Path | None, dry_run: bool = False) -> None:
    from hinflow.interfaces.cli.output import emit_record

    if dry_run and result.difference:
        emit_difference(result.difference, form, out)
        _say(f"Nothing was written. Report: {result.report}")
    else:
        emit_record(
            {"snapshot": result.snapshot, "results": result.results, "report": result.report}, form, out
        )


def emit_difference(difference: "Difference", form: Format, out: Path | None) -> None:
    import msgspec
    import pyarrow as pa

    from hinflow.interfaces.cli.output import emit, emit_json, emit_lines

    if form is Format.JSON:
        emit_json(difference, out)
    elif form is Format.TABLE:
        emit_lines(difference_lines(difference), out)
    else:
        rows = [
            {"table": table, **msgspec.structs.asdict(tally)} for table, tally in difference.tables.items()
        ]
        emit(pa.Table.from_pylist(rows), form, out)


def difference_lines(difference: "Difference") -> Iterator[str]:
    touched = {table: t for table, t in difference.tables.items() if t.new or t.changed or t.removed}
    for table, tally in touched.items():
        yield f"{table}: {tally.new:,} new, {tally.changed:,} changed, {tally.removed:,} removed"
        yield from (f"  {one.change:<8} {one.text}" for one in difference.examples if one.table == table)
    if not touched:
        yield "No vertex or link is new, changed or removed."
    if moves := difference.moves:
        yield f"People who are joined, split or renamed: {moves.people:,}"
        yield from (f"  {legible(str(move), 200)}" for move in moves.largest)
    if difference.kept:
        yield f"{difference.kept:,} more would go, had a user not added to them."


def _remove(
    action: "Callable[..., RunResult]", yes: bool, dry_run: bool, form: Format, out: Path | None
) -> None:
    if dry_run or not yes:
        shown = watched(partial(action, dry_run=True))
        assert shown.difference
        if dry_run:
            emit_result(shown, form, out, dry_run)
            return
        _confirm(shown.difference, yes)
    emit_result(watched(action, with_difference=yes), form, out)


def _confirm(difference: "Difference", yes: bool) -> None:
    _say("\n".join(difference_lines(difference)))
    _ask(yes, "Go ahead?")


def _ask(yes: bool, question: str) -> None:
    if yes:
        return
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if not sys.stdin or sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was changed. Answer y, or give --yes.")


def _say(text: str) -> None:
    print(text, file=sys.stderr)
