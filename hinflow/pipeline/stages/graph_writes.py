"""The stages that work out a change to Neo4j and make it: a load, an undo, a withdrawal or a restore."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from hinflow.base.io.location import Location, write_atomically
from hinflow.base.io.places import check_allowed
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.summaries import read_summary, write_summary
from hinflow.pipeline.loads.load_history import graph_with_history, next_to_undo
from hinflow.pipeline.loads.own_database import adopt, check_database, check_snapshot
from hinflow.pipeline.loads.servers import remember_server
from hinflow.pipeline.runs.run import Run, Skip
from hinflow.pipeline.settings import anchored, with_credentials
from hinflow.pipeline.stages.ingest_request import request_of, stripped

if TYPE_CHECKING:
    from hinflow.graph.store.journal.entries import Entry
    from hinflow.graph.store.load.next_records import Change
    from hinflow.graph.store.summary import Difference

DRY_RUN = "a dry run: nothing is written"
UNCHANGED = "neither the sources nor the graph changed"
MODEL = "topics/model.parquet"
"""In the graph's folder, and in a snapshot."""


class Fetched(msgspec.Struct, frozen=True):
    files: tuple[str, ...] = ()
    digest: str = ""
    """Of the sources' content, and of the settings and release that turn them into a graph."""
    load: str = ""
    """Equal for runs that would write the same, so that one may go on where another stopped."""
    unchanged: bool = False
    namespace: str | None = None
    corrections: tuple[str, ...] = ()


def prepare_action(run: Run) -> str:
    """For a run that reads no source: checks what it is to take back, or to restore."""
    request = request_of(run)
    graph = run.home.main if request.action in ("restore", "adopt") else graph_with_history(run.home)
    named = stripped((request.restore or "", *(request.withdraw or ())))
    run.record.update_header(
        graph=graph.name, sources=tuple(anchored(place, run.home.root) for place in named)
    )
    if request.action == "undo":
        if (run.record.folder / "undo.json").exists():
            # Cleared in Airflow, it must finish the undo that it began, and not take back a further load.
            return f"to undo load {_to_undo(run).number}"
        entry = next_to_undo(graph)
        if request.entry not in (None, entry.id):
            raise InputError(f"Load {entry.number} has become the last one meanwhile. Nothing was undone.")
        run.keep("undo", entry.id)
        if run.transaction.unfinished != entry:
            run.transaction.roll_back(lambda: run.server)
        return f"to undo load {entry.number}"
    if request.action == "restore":
        _check_allowed(Location.of(run.record.header.sources[0]))
        check_snapshot(run.record.header.sources[0])
    elif request.action != "adopt" and graph.published().snapshot is None:
        raise InputError(f"There is nothing to {request.action}: no load is published.")
    run.transaction.start_over(run.record, lambda: run.server)
    return f"to {request.action} {', '.join(named)}".strip()


def _check_allowed(snapshot: Location) -> None:
    check_allowed(str(snapshot))
    for entry in Path(snapshot.path).rglob("*") if snapshot.is_local else ():
        check_allowed(entry)


def rows_due(run: Run) -> Network | None:
    """The rows that Neo4j must hold once the run has loaded."""
    action = request_of(run).action
    if action == "restore":
        return Network(run.record.header.sources[0])
    return None if action in ("undo", "adopt") else Network(run.record.changes / "graph")


def compare(run: Run) -> str:
    """Derives what the change of the sources' records means for Neo4j. It writes nothing there."""
    if request_of(run).action == "load":
        run.follow("parse")
    return str(_plan(run))


def load(run: Run) -> str:
    """Writes the difference to the journal, and then to Neo4j. A large first batch is tagged beforehand."""
    request, fetched, transaction = request_of(run), run.kept("fetched", Fetched), run.transaction
    if fetched.unchanged:
        raise Skip(UNCHANGED)
    if request.only_shows:
        raise Skip(DRY_RUN if request.dry_run else "nothing is removed until the form is confirmed")
    from hinflow.graph.store.load.plan_changes import carry_out, is_current, is_import
    from hinflow.graph.store.summary import Difference
    from hinflow.pipeline.stages.gate_stage import judged
    from hinflow.pipeline.stages.topic_stages import tag_before_import

    transaction.refuse_if_published(run.record)
    with transaction.lock():
        if request.action == "undo":
            return _undo(run)
        if request.action == "adopt":
            remember_server(run.graph, run.server)
            return adopt(transaction, run.server)
        plan = run.record.changes
        # A retry finds a part written, or someone has written since the comparison.
        if transaction.unfinished or not is_current(plan, run.server):
            _plan(run)
            judged(run, "compare")
        rows, difference = rows_due(run), read_summary(Location.of(plan), Difference)
        assert rows
        tagged = tag_before_import(run, rows) if request.action == "load" and is_import(plan) else None
        remember_server(run.graph, run.server)
        entry = transaction.begin(run.record, request.action, fetched.load, difference)
        with transaction.writing(run.record, run.server):
            carry_out(plan, run.server, entry, rows, tagged)
            if request.action == "restore" and (model := rows.location / MODEL).exists():
                write_atomically(run.graph.root / MODEL, model.read_bytes())
    return f"{'offline' if is_import(plan) else 'online'} load of vertices and links: {difference}"


def _plan(run: Run) -> Difference:
    from hinflow.graph.store.load.describe_steps import describe_undo
    from hinflow.graph.store.load.plan_changes import plan_change, plan_restore
    from hinflow.graph.store.summary import Difference

    action, out = request_of(run).action, run.record.changes
    if action in ("undo", "adopt"):
        is_due = action == "undo" and _to_undo(run) in run.transaction.journal.entries()
        return write_summary(
            Location.of(out), describe_undo(_to_undo(run)) if is_due else Difference(tables={})
        )
    if action != "restore":
        check_database(run.home, run.graph, run.server)
    run.transaction.start_over(run.record, lambda: run.server)
    if action == "restore":
        return plan_restore(Network(run.record.header.sources[0]), run.server, out)
    return plan_change(run.graph, run.server, out, change_of(run), run.record.resolved)


def change_of(run: Run) -> Change:
    from hinflow.graph.store.load.next_records import Change

    fetched = run.kept("fetched", Fetched)
    return Change(Network(run.record.batch) if fetched.files else None, _withdrawn(run), fetched.corrections)


def _withdrawn(run: Run) -> list[str]:
    """The graph knows a URL by the file that it was downloaded to."""
    from hinflow.base.io.downloads import download_folder
    from hinflow.sources.source_files import is_url

    sources, downloads = with_credentials(run.home, stripped(request_of(run).withdraw)), run.home.downloads
    return [
        str(download_folder(one, downloads)) if is_url(one) else anchored(one, run.home.root)
        for one in sources
    ]


def _to_undo(run: Run) -> Entry:
    from hinflow.graph.store.journal.entries import Entry

    return Entry(run.transaction.journal.folder / run.kept("undo", str))


def _undo(run: Run) -> str:
    entry, kept = _to_undo(run), 0
    if run.transaction.unfinished != entry:
        run.transaction.roll_back(lambda: run.server)
    if entry in entry.journal.entries():
        if entry != next_to_undo(run.graph):
            raise InputError(f"Load {entry.number} is no longer the last one. Nothing was undone.")
        kept = run.transaction.undo(entry, run.server)
    stays = f"; {kept:,} nodes and links stay, as a user has added to them" if kept else ""
    return f"took back load {entry.number}{stays}"
