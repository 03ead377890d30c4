"""Keeps Neo4j and what is published in step: a load is published, held for another run, or taken back."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from hinflow.errors import InputError
from hinflow.io.location import Location, write_atomically
from hinflow.network.manifest import MANIFEST
from hinflow.pipeline.checkpoints import Shelf
from hinflow.pipeline.publication import publishing_lock
from hinflow.pipeline.run import Run
from hinflow.state.home import GraphFolder, Home, Published
from hinflow.state.run_records import RunRecord

if TYPE_CHECKING:
    from hinflow.store.journal.entries import Entry, Journal
    from hinflow.store.server import Server

logger = logging.getLogger(__name__)

_WHOLE = "whole"


def journal_of(graph: GraphFolder) -> Journal:
    from hinflow.store.journal.entries import Journal

    return Journal(graph)


def unfinished_load(graph: GraphFolder) -> Entry | None:
    """The load whose changes may be in Neo4j, and are not published."""
    if not (graph.root / "journal").exists():
        return None
    entry, snapshot = journal_of(graph).unfinished(), graph.published().snapshot
    if entry and snapshot and entry.facts.state == "open" and Location.of(snapshot).name == entry.facts.run:
        # Its run published it, and had not yet said so here.
        entry.commit()
        return None
    return entry


def held_load(graph: GraphFolder) -> Entry | None:
    """The unfinished load, if all of it was written and nothing has rejected it."""
    entry = unfinished_load(graph)
    return entry if entry and entry.facts.state == "open" and (entry.folder / _WHOLE).exists() else None


def mark_whole(entry: Entry) -> None:
    (entry.folder / _WHOLE).touch()


def unmark_whole(entry: Entry) -> None:
    (entry.folder / _WHOLE).unlink(missing_ok=True)


def roll_back(home: Home, graph: GraphFolder, server: Callable[[], Server]) -> bool:
    """Take back the unfinished load, or finish an undo that was cut short. Returns whether there was one."""
    if unfinished_load(graph) is None:
        return False
    from hinflow.store.journal.take_back import take_back

    with journal_of(graph).lock():
        if (entry := unfinished_load(graph)) is None:
            return False
        if entry.facts.state == "undoing":
            undo(entry, server())
            return True
        logger.info("Rolling back the load of run %s, which was not published", entry.facts.run)
        if (folder := home.runs / entry.facts.run).exists():
            write_atomically(_mark(folder), b"")
        # The server is looked up first, so that a wrong setting costs no held work.
        found = server()
        Shelf(graph, "ingest").forget("compare")
        take_back(entry, found)
    return True


def is_abandoned(home: Home, entry: Entry) -> bool:
    return entry.facts.state == "reverting" or is_over(home, entry.facts.run)


def is_over(home: Home, run_id: str) -> bool:
    record = RunRecord(home.runs / run_id)
    if not record.exists or record.header.ended is not None:
        return True
    if not (record.folder / "airflow.log").exists():
        return False
    # A run with no scheduler holds this lock for as long as it lives.
    with suppress(Timeout), FileLock(home.writer_lock, blocking=False):
        return True
    return False


def undo(entry: Entry, server: Server) -> int:
    """Readers get the earlier snapshot at once, if it is still there. Returns what `take_back` does."""
    from hinflow.store.journal.take_back import check_is_head, take_back

    graph, facts = entry.journal.graph, entry.facts
    with entry.journal.lock():
        if facts.state == "published":
            check_is_head(entry, server)
            entry.update(state="undoing")
        snapshot, results = (
            _if_whole(graph, place) for place in (facts.snapshot_before, facts.results_before)
        )
        if snapshot or facts.snapshot_before is None:
            with publishing_lock(graph):
                graph.publish(Published(snapshot, results))
        return take_back(entry, server)


def own_entry(run: Run) -> Entry | None:
    """The entry that the run writes to. A task that is run again after its load was taken back is refused."""
    if _mark(run.record.folder).exists():
        raise InputError(
            "This run's load was rolled back, or a later run took it over. Trigger the DAG again."
        )
    refuse_if_over(run)
    entry = unfinished_load(run.graph)
    if entry and entry.facts.run != run.record.id:
        raise InputError(f"Neo4j holds the unfinished load of run {entry.facts.run}. Trigger the DAG again.")
    return entry


def refuse_if_over(run: Run) -> None:
    """A task that is cleared in Airflow would publish the run's old snapshot again, over a later graph."""
    if (run.record.folder / "published").exists():
        raise InputError("This run has published its snapshot already. Trigger the DAG again.")


def mark_over(run: Run) -> None:
    """For the end of an ingest, when no retry of a task is to come."""
    if run.did("publish_snapshot"):
        write_atomically(run.record.folder / "published", b"")


def take_over(run: Run, digest: str) -> bool:
    """Go on with an unfinished load of the same batch. Any other is rolled back."""
    with journal_of(run.graph).lock():
        entry = unfinished_load(run.graph)
        if entry and (entry.facts.state, entry.facts.purpose, entry.facts.digest) == ("open", "load", digest):
            if entry.facts.run != run.record.id and (folder := run.home.runs / entry.facts.run).exists():
                write_atomically(_mark(folder), b"")
            entry.update(run=run.record.id)
        else:
            roll_back(run.home, run.graph, lambda: run.server)
            entry = None
        _mark(run.record.folder).unlink(missing_ok=True)
    return entry is not None


def _mark(run_folder: Path) -> Path:
    return run_folder / "rolled-back"


def _if_whole(graph: GraphFolder, stored: str | None) -> str | None:
    place = stored if stored is None or "://" in stored else str(graph.root / stored)
    return place if place and (Location.of(place) / MANIFEST).exists() else None
