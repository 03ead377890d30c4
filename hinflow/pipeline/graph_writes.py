"""The stages that work out a change to Neo4j and make it: a load, an undo, a withdrawal or a restore."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hinflow.errors import GateError, InputError
from hinflow.io.location import Location
from hinflow.io.places import check_allowed
from hinflow.network import Network
from hinflow.network.summaries import read_summary, write_summary
from hinflow.pipeline.ingest_request import request_of, stripped
from hinflow.pipeline.load_history import graph_with_history, next_to_undo
from hinflow.pipeline.own_database import adopt, check_database, check_snapshot
from hinflow.pipeline.publication import ledger_of
from hinflow.pipeline.rollback import (
    journal_of,
    own_entry,
    refuse_if_over,
    roll_back,
    take_over,
    undo,
    unfinished_load,
)
from hinflow.pipeline.run import Run, Skip
from hinflow.pipeline.servers import remember_server
from hinflow.pipeline.settings import anchored, with_credentials

if TYPE_CHECKING:
    from hinflow.store.journal.entries import Entry
    from hinflow.store.summary import Difference

DRY_RUN = "a dry run: nothing is written"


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
        if unfinished_load(graph) != entry:
            roll_back(run.home, graph, lambda: run.server)
        return f"to undo load {entry.number}"
    if request.action == "restore":
        _check_allowed(Location.of(run.record.header.sources[0]))
        check_snapshot(run.record.header.sources[0])
    elif request.action != "adopt" and graph.published().snapshot is None:
        raise InputError(f"There is nothing to {request.action}: no load is published.")
    roll_back(run.home, graph, lambda: run.server)
    return f"to {request.action} {', '.join(named)}".strip()


def _check_allowed(snapshot: Location) -> None:
    check_allowed(str(snapshot))
    for entry in Path(snapshot.path).rglob("*") if snapshot.is_local else ():
        check_allowed(entry)


def batch_of(run: Run) -> Network | None:
    """The rows that the run brings to the graph."""
    action = request_of(run).action
    if action == "load":
        return Network(run.record.batch)
    return Network(run.record.header.sources[0]) if action == "restore" else None


def compare(run: Run) -> str:
    """Works out what would be new, changed and removed in Neo4j. It writes nothing there."""
    if request_of(run).action == "load":
        run.follow("parse")
    return str(_plan(run))


def write(run: Run, digest: str) -> str:
    from hinflow.store.load.plan_changes import carry_out, is_current
    from hinflow.store.summary import Difference

    request, journal, plan = request_of(run), journal_of(run.graph), run.record.changes
    if request.only_shows:
        raise Skip(DRY_RUN if request.dry_run else "nothing is removed until the form is confirmed")
    refuse_if_over(run)
    with journal.lock():
        if request.action == "undo":
            return _undo(run)
        if request.action == "adopt":
            remember_server(run.graph, run.server)
            return adopt(run.graph, run.server)
        take_over(run, digest)
        # A retry finds a part written, and a DAG file of an earlier release has no stage that compares.
        difference = (
            read_summary(Location.of(plan), Difference) if is_current(plan, run.server) else _plan(run)
        )
        _refuse_collisions(run, difference)
        remember_server(run.graph, run.server)
        sources = run.record.header.sources
        entry = own_entry(run) or journal.begin(request.action, run.record.id, digest, sources, difference)
        summary = carry_out(plan, run.server, entry, batch_of(run))
    run.keep("load", summary)
    return str(summary)


def _plan(run: Run) -> Difference:
    from hinflow.store.load.plan_changes import plan_load, plan_undo
    from hinflow.store.load.restore_snapshot import plan_restore
    from hinflow.store.load.withdraw_source import plan_withdrawal
    from hinflow.store.summary import Difference

    action, journal, out = request_of(run).action, journal_of(run.graph), run.record.changes
    if action == "undo":
        undone = (entry := _to_undo(run)) not in journal.entries()
        return write_summary(Location.of(out), Difference(tables={}) if undone else plan_undo(entry))
    if action == "adopt":
        return write_summary(Location.of(out), Difference(tables={}))
    if action != "restore":
        check_database(run.home, run.graph, run.server)
    if (batch := batch_of(run)) is None:
        return plan_withdrawal(_withdrawn(run), journal, run.server, out)
    if action == "load":
        return plan_load(batch, run.server, out, ledger_of(run.graph))
    return plan_restore(batch, run.server, out)


def _withdrawn(run: Run) -> list[str]:
    """The graph knows a URL by the file that it was downloaded to."""
    from hinflow.io.downloads import download_folder
    from hinflow.sources.source_files import is_url

    sources, downloads = with_credentials(run.home, stripped(request_of(run).withdraw)), run.home.downloads
    return [
        str(download_folder(one, downloads)) if is_url(one) else anchored(one, run.home.root)
        for one in sources
    ]


def _to_undo(run: Run) -> Entry:
    from hinflow.store.journal.entries import Entry

    return Entry(journal_of(run.graph).folder / run.kept("undo", str))


def _undo(run: Run) -> str:
    entry, kept = _to_undo(run), 0
    if unfinished_load(run.graph) != entry:
        roll_back(run.home, run.graph, lambda: run.server)
    if entry in entry.journal.entries():
        if entry != next_to_undo(run.graph):
            raise InputError(f"Load {entry.number} is no longer the last one. Nothing was undone.")
        kept = undo(entry, run.server)
    stays = f"; {kept:,} nodes and links stay, as a user has added to them" if kept else ""
    return f"took back load {entry.number}{stays}"


def _refuse_collisions(run: Run, difference: Difference) -> None:
    from hinflow.quality.gates.changes import WAY_OUT, in_words

    for table, found in difference.collisions.items():
        if found.count > run.settings.gates.max_collisions:
            raise GateError(f"{table}: {in_words(found)}. {WAY_OUT}")
