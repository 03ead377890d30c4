"""The one owner of a load's state. It keeps Neo4j and what is published in step.

    begin ─→ open ─→ written ─→ published ─→ undoing ─→ (gone)
               └────────┴─→ reverting ─→ (gone)

The state is that of the journal's last entry. A load that is written, and whose stages are kept for another
run, is *held*. Any other that its run does not publish is rolled back.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from filelock import BaseFileLock, FileLock, Timeout

from hinflow.base.io.location import Location
from hinflow.base.state.home import GraphFolder, Home, Published
from hinflow.base.state.run_records import RunRecord
from hinflow.errors import InputError, ServiceError
from hinflow.graph.network.manifest import MANIFEST
from hinflow.pipeline.runs.checkpoints import Checkpoints

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Server
    from hinflow.graph.store.journal.entries import Entry, Journal, Purpose
    from hinflow.graph.store.ledger.ledger_file import Ledger
    from hinflow.graph.store.summary import Difference

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Transaction:
    """Its properties only read. The store is imported as it is needed, so that a DAG file parses quickly."""

    home: Home
    graph: GraphFolder

    @property
    def journal(self) -> Journal:
        from hinflow.graph.store.journal.entries import Journal

        return Journal(self.graph)

    @property
    def ledger(self) -> Ledger:
        from hinflow.graph.store.ledger.ledger_file import Ledger

        return Ledger(self.graph)

    @property
    def unfinished(self) -> Entry | None:
        """The load whose changes may be in Neo4j, and are not published."""
        return self.journal.unfinished() if (self.graph.root / "journal").exists() else None

    @property
    def held(self) -> Entry | None:
        entry = self.unfinished
        return entry if entry and entry.state == "written" and self._checkpoints.checkpoint("load") else None

    @property
    def abandoned(self) -> Entry | None:
        """The unfinished load, if no run is at work on it."""
        entry = self.unfinished
        return (
            entry if entry and (entry.state == "reverting" or is_over(self.home, entry.facts.run)) else None
        )

    def lock(self) -> BaseFileLock:
        return self.journal.lock()

    def entry_of(self, run: RunRecord) -> Entry | None:
        """The run's unfinished load. A task that is run again when that is no longer its own is refused."""
        self.refuse_if_published(run)
        entry, header = self.unfinished, run.header
        if entry and entry.facts.run != run.id and header.load != entry.id:
            raise InputError(
                f"Neo4j holds the unfinished load of run {entry.facts.run}. Trigger the DAG again."
            )
        last = entry or self.journal.last_published()
        if header.load and not (last and last.facts.run == run.id) and not header.snapshot:
            raise InputError(
                "This run's load was rolled back, or a later run took it over. Trigger the DAG again."
            )
        return entry

    def refuse_if_published(self, run: RunRecord) -> None:
        """A task that is cleared in Airflow would publish the run's old snapshot over a later graph."""
        if run.header.is_published:
            raise InputError("This run has published its snapshot already. Trigger the DAG again.")

    def take_over(self, run: RunRecord, digest: str, server: Callable[[], Server]) -> bool:
        """Go on with a held load of the same sources and settings. Any other is rolled back."""
        with self.lock():
            if (entry := self.held) and entry.facts.digest == digest:
                entry.update(run=run.id)
                run.update_header(load=entry.id)
                return True
            self.start_over(run, server)
        return False

    def start_over(self, run: RunRecord, server: Callable[[], Server]) -> None:
        self.refuse_if_published(run)
        self.roll_back(server)
        run.update_header(load=None)

    def begin(self, run: RunRecord, purpose: Purpose, digest: str, difference: Difference) -> Entry:
        entry = self.journal.begin(purpose, run.id, digest, run.header.sources, difference)
        run.update_header(load=entry.id)
        return entry

    @contextmanager
    def writing(self, run: RunRecord, server: Server) -> Iterator[Entry | None]:
        """For a block of hinflow's own writes. A later run can then tell whether anyone else has written."""
        from hinflow.graph.store.database.graph_totals import graph_version

        with self.lock():
            if entry := self.entry_of(run):
                entry.update(graph_version=None)
            yield entry
            if entry:
                entry.update(graph_version=graph_version(server))
                entry.enter("written")

    def commit(self, run: RunRecord) -> None:
        """For a run that has pointed readers at its snapshot."""
        for entry in self.journal.entries()[-1:]:
            if entry.facts.run == run.id:
                entry.commit()

    def end(self, run: RunRecord, server: Callable[[], Server]) -> str:
        """For a run of which no retry is to come. Returns what became of a load that it did not publish."""
        if (last := run.stage("publish_snapshot")) and last.state == "done":
            run.update_header(is_published=True)
        if self.held:
            return "the load is held"
        # Not another run's, which a report that is run again would otherwise take from under it.
        is_due = (entry := self.unfinished) and (entry.facts.run == run.id or self.abandoned)
        return "rolled the load back" if is_due and self.roll_back(server) else ""

    def make_way(self, server: Server) -> None:
        """For a writer that is no load, and holds the lock."""
        if (entry := self.unfinished) and not self.abandoned:
            raise ServiceError(f"Run {entry.facts.run} is loading into this graph. Wait for it to end.")
        self.roll_back(lambda: server)

    def roll_back(self, server: Callable[[], Server]) -> bool:
        """Take back the unfinished load, or finish an interrupted undo. Returns whether there was one."""
        if not (self.graph.root / "journal").exists():
            return False
        from hinflow.graph.store.journal.take_back import take_back

        with self.lock():
            if (entry := self.unfinished) is None:
                # Before the pointer moves on, which may be all that shows it.
                for last in self.journal.entries()[-1:]:
                    if last.facts.state != "published":
                        last.commit()
                return False
            # The server is looked up first, so that a wrong setting costs no held work.
            found = server()
            if entry.state == "undoing":
                self.undo(entry, found)
            else:
                logger.info("Rolling back the load of run %s, which was not published", entry.facts.run)
                self._checkpoints.forget("load")
                take_back(entry, found)
        return True

    def undo(self, entry: Entry, server: Server) -> int:
        """Readers get the earlier snapshot at once, if it is still there. Returns what `take_back` does."""
        from hinflow.graph.store.journal.take_back import check_is_head, take_back

        facts = entry.facts
        with self.lock():
            if entry.state == "published":
                check_is_head(entry, server)
                entry.enter("undoing")
            snapshot, results = (
                self._if_whole(place) for place in (facts.snapshot_before, facts.results_before)
            )
            if snapshot or facts.snapshot_before is None:
                with self.graph.publishing_lock():
                    self.graph.publish(Published(snapshot, results))
            return take_back(entry, server)

    @property
    def _checkpoints(self) -> Checkpoints:
        return Checkpoints(self.graph, "ingest")

    def _if_whole(self, stored: str | None) -> str | None:
        place = stored if stored is None or "://" in stored else str(self.graph.root / stored)
        return place if place and (Location.of(place) / MANIFEST).exists() else None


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
