"""A graph's journal: a folder for each load, and the sources' records as each load left them.

    journal/NUMBER-RUN/entry.json  what it was, and its state
    journal/NUMBER-RUN/steps/      its changes to the graph
    journal/NUMBER-RUN/before/     the graph's own files as they were
    journal/batches/NAME/          what an offline import brought; in format 1, what any load did
    records/DIGEST/                a set of records

The graph's catalog node names the entry that wrote last, so a journal is never applied to another graph.
"""

import hashlib
import shutil
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec
from filelock import BaseFileLock, FileLock

from hinflow.base.io.location import Location, drafting, link_or_copy, write_atomically
from hinflow.base.state.home import GraphFolder
from hinflow.errors import InputError
from hinflow.graph.network import Network, SourceInfo
from hinflow.graph.network.manifest import MANIFEST, read_manifest, write_manifest
from hinflow.graph.network.parquet import parts
from hinflow.graph.network.versions import decode_versioned
from hinflow.graph.store.database.catalog import Catalog, id_constraints, read_catalog, read_head, write_head
from hinflow.graph.store.database.connection import GraphConnection
from hinflow.graph.store.journal.steps import Step, copy_step
from hinflow.graph.store.summary import Difference

FORMAT_VERSION = 2
Purpose = Literal["load", "withdraw", "prune", "restore"]
State = Literal["open", "written", "published", "reverting", "undoing"]
TRANSITIONS: dict[State, tuple[State, ...]] = {
    # Its steps are being made.
    "open": ("written", "reverting"),
    # Neo4j holds it. If its run meets a fault of the machine, it is held for the next.
    "written": ("published", "reverting"),
    "published": ("undoing",),
    # Both end with the entry's removal.
    "reverting": (),
    "undoing": (),
}
TOPIC_FILES = ("topics/model.parquet", "topics.json")


class Before(msgspec.Struct, frozen=True):
    catalog: Catalog
    head: str | None


class Facts(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    purpose: Purpose
    state: State = "open"
    run: str
    """The run that is writing it, or that published it."""
    digest: str
    """Equal for runs that would write the same, so that one may go on where another stopped."""
    started: float
    sources: tuple[str, ...]
    difference: Difference
    snapshot_before: str | None
    results_before: str | None
    before: Before | None = None
    """None until it is about to write to the graph."""
    constraints: tuple[str, ...] = ()
    """The labels that it gave a constraint."""
    records: str | None = None
    """The digest of the records that it leaves."""
    graph_version: str | None = None
    """After hinflow's last write for it. None while hinflow is writing."""
    batch: str | None = None
    """The name of the tables that it imported."""
    brought_batch: bool = False
    """In format 1, whether no earlier entry had loaded the same."""
    imported_topics: bool = False
    imported: dict[str, int | None] | None = None
    """After an offline import, each table's owner. The batch then stands for the steps."""
    earlier_sources: tuple[str, ...] = ()
    """On a journal's first entry, the files that the graph held already."""
    expired: bool = False
    """Whether retention has removed what an undo would need."""


@dataclass(frozen=True)
class Entry:
    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def number(self) -> int:
        return int(self.id.partition("-")[0])

    @property
    def steps(self) -> Path:
        return self.folder / "steps"

    @property
    def journal(self) -> "Journal":
        return Journal(GraphFolder(self.folder.parents[1]))

    @property
    def facts(self) -> Facts:
        file = self.folder / "entry.json"
        try:
            return decode_versioned(file.read_bytes(), Facts, FORMAT_VERSION, f"{file}: journal")
        except msgspec.DecodeError as error:
            raise InputError(
                f"{file}: damaged ({error}). Restore it, or remove its folder to do without its undo."
            ) from error

    def update(self, **changes: object) -> None:
        facts = msgspec.structs.replace(self.facts, **changes)
        write_atomically(self.folder / "entry.json", msgspec.json.encode(facts))

    @property
    def state(self) -> State:
        """The pointer to the snapshot is what publishes a load. A kill may come before the entry says so."""
        facts, snapshot = self.facts, self.journal.graph.published().snapshot
        is_shown = facts.state in ("open", "written") and snapshot and Location.of(snapshot).name == facts.run
        return "published" if is_shown else facts.state

    def enter(self, state: State) -> None:
        assert state in (self.state, *TRANSITIONS[self.state]), f"{self.id} is {self.state}, and not {state}"
        self.update(state=state)

    def announce(
        self, graph: GraphConnection, catalog: Catalog, labels: Iterable[str], steps: Sequence[Step]
    ) -> None:
        """Write down what is about to be done, and put the catalog and this entry's name on the graph."""
        facts, there = self.facts, Before(read_catalog(graph), read_head(graph))
        constraints = {*facts.constraints, *(set(labels) - id_constraints(graph).keys() if labels else ())}
        if self.number == 1 and not facts.before:
            self.update(earlier_sources=tuple(file.path for file in there.catalog.sources))
        self.update(before=facts.before or there, constraints=tuple(sorted(constraints)))
        for step in steps:
            copy_step(step, self.steps)
        if there != Before(catalog, self.id):
            write_head(graph, catalog, self.id)

    def keep_batch(self, batch: Network) -> None:
        """An import has no steps, so it is taken back by its tables."""
        self.update(batch=self.id)
        shutil.rmtree(folder := self.journal.batches / self.id, ignore_errors=True)
        with drafting(folder) as draft:
            for table in (spec.name for spec in batch.schema.tables):
                (draft / table).mkdir(parents=True)
                for part in parts(batch.location / table):
                    link_or_copy(part, draft / table / part.name)
            write_manifest(Location.of(draft), batch.manifest)

    def commit(self) -> None:
        """An entry that changed nothing is no load."""
        if self.facts.before is None:
            self.remove()
        else:
            self.enter("published")

    def remove(self) -> None:
        (self.folder / "entry.json").unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)


@dataclass(frozen=True)
class Journal:
    graph: GraphFolder

    @property
    def folder(self) -> Path:
        return self.graph.root / "journal"

    @property
    def batches(self) -> Path:
        return self.folder / "batches"

    def records(self, digest: str) -> Path:
        return self.graph.root / "records" / digest

    def lock(self) -> BaseFileLock:
        """Held by whatever writes to the graph, so that a rollback waits for a task that is being killed."""
        self.graph.root.mkdir(parents=True, exist_ok=True)
        return FileLock(self.graph.root / "journal.lock", is_singleton=True)

    def entries(self) -> list[Entry]:
        """Oldest first."""
        return [Entry(file.parent) for file in sorted(self.folder.glob("[0-9]*/entry.json"))]

    def unfinished(self) -> Entry | None:
        """The entry whose changes are in the graph, or partly so, and are not published."""
        return next((last for last in self.entries()[-1:] if last.state != "published"), None)

    def last_published(self) -> Entry | None:
        return next((entry for entry in reversed(self.entries()) if entry.state == "published"), None)

    def begin(
        self, purpose: Purpose, run: str, digest: str, sources: Sequence[str], difference: Difference
    ) -> Entry:
        assert self.unfinished() is None, "the last entry must be published or reverted first"
        number = max((entry.number for entry in self.entries()), default=0) + 1
        entry, published = Entry(self.folder / f"{number:06}-{run}"), self.graph.published()
        entry.remove()
        for name in TOPIC_FILES:
            if (self.graph.root / name).exists():
                write_atomically(entry.folder / "before" / name, (self.graph.root / name).read_bytes())
        facts = Facts(
            purpose=purpose,
            run=run,
            digest=digest,
            started=time.time(),
            sources=tuple(sources),
            difference=difference,
            snapshot_before=published.snapshot and published.snapshot.removeprefix(f"{self.graph.root}/"),
            results_before=published.results and published.results.removeprefix(f"{self.graph.root}/"),
        )
        write_atomically(entry.folder / "entry.json", msgspec.json.encode(facts))
        return entry

    def batches_of(self, files: tuple[SourceInfo, ...]) -> list[Network]:
        """What a load of format 1 gave. Several, if the same files were read with several filters."""
        name = hashlib.sha256(msgspec.json.encode(files)).hexdigest()[:16]
        return [Network(folder) for folder in sorted(self.batches.glob(f"{name}-*"))]

    def expire(self, keep: int) -> None:
        """Leave what is needed to undo the last `keep` entries."""
        if self.unfinished():
            return
        for entry in self.entries()[:-keep]:
            if not entry.facts.expired:
                entry.update(expired=True, before=None)
                shutil.rmtree(entry.steps, ignore_errors=True)
                shutil.rmtree(entry.folder / "before", ignore_errors=True)
        self.remove_unneeded()

    def remove_unneeded(self) -> None:
        """The records and batches that neither the graph nor an undo can come back to."""
        every = [entry.facts for entry in self.entries()]
        recent = [facts for facts in every if not facts.expired]
        needed = {facts.records for facts in (*every[-1:], *recent)} | {facts.batch for facts in recent}
        catalogs = [facts.before.catalog for facts in recent if facts.before]
        needed |= {catalog.records for catalog in catalogs}
        if (snapshot := self.graph.published().snapshot) and (Location.of(snapshot) / MANIFEST).exists():
            needed.add(read_manifest(Location.of(snapshot)).records)
        # A graph of format 1 gets its records from its batches.
        has_format_1 = any(catalog.loads for catalog in catalogs) or any(
            not own.records for own in every[-1:]
        )
        for folder in (*self.graph.root.glob("records/*"), *(() if has_format_1 else self.batches.glob("*"))):
            if folder.name not in needed:
                # Renamed first, since a half would pass for the whole.
                shutil.rmtree(
                    folder.replace(folder.with_name(f".{folder.name.lstrip('.')}")), ignore_errors=True
                )
