"""A graph's ledger: one statement of what Neo4j held after a given transaction.

    ledger/known.json     after transaction N it held this snapshot, changed by these steps of the journal
    ledger/exported.json  the same for an export that is not yet published

A statement is used only while N is the database's last transaction. hinflow moves it on past a write of its
own only if N has grown by just the commits that it made. So whatever else writes, and any write that is
killed or taken back, leaves a statement that is merely out of date, and the next run scans Neo4j.
"""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import msgspec
from msgspec.structs import replace

from hinflow.base.io.checksums import read_sha256, sha256
from hinflow.base.io.location import Location, write_atomically
from hinflow.base.runtime.threads import in_threads
from hinflow.base.state.home import GraphFolder
from hinflow.errors import InputError
from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.parquet import parts
from hinflow.graph.store.database.connection import GraphConnection
from hinflow.graph.store.database.transactions import Position
from hinflow.graph.store.journal.entries import Entry, Journal
from hinflow.graph.store.journal.steps import read_steps
from hinflow.graph.store.ledger.known_graph import KnownGraph

logger = logging.getLogger(__name__)

FORMAT_VERSION = 2


class _Statement(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    position: Position
    declared: NetworkSchema
    digest: str | None = None
    """The snapshot's. With none, the entry's batch was imported."""
    checked: tuple[str, ...] = ()
    entry: str | None = None
    steps: int = 0


@dataclass(frozen=True)
class Ledger:
    graph: GraphFolder

    @property
    def folder(self) -> Path:
        return self.graph.root / "ledger"

    def known(self, graph: GraphConnection) -> KnownGraph | None:
        """None unless Neo4j is as stated, and the files that the statement names are whole."""
        if (stated := self._current(graph)) is None:
            return None
        entry = Entry(Journal(self.graph).folder / stated.entry) if stated.entry else None
        try:
            steps = tuple(read_steps(entry.steps)) if entry else ()
            base = self._base(stated, entry)
            whole = base and _is_whole(base)
        except (InputError, OSError):
            return None
        if not (base and whole and len(steps) == stated.steps):
            return None
        return KnownGraph(
            stated.position, base, stated.declared, stated.digest is None, stated.checked, steps
        )

    def holds(self, graph: GraphConnection) -> bool:
        """Whether nobody else has written since the statement."""
        return self._current(graph) is not None

    @contextmanager
    def following(self, graph: GraphConnection, entry: Entry | None = None) -> Iterator[None]:
        """For a block that writes the entry's steps through `graph`, or, with no entry, only results."""
        stated = self._current(graph)
        if stated is None or (
            entry and (stated.entry or entry.id, stated.steps) != (entry.id, _steps(entry))
        ):
            yield
            return
        with graph.counting() as commits:
            yield
            mark = graph.set_mark() if commits.count else stated.position.mark
        position = Position(stated.position.database, stated.position.transaction + commits.count, mark)
        if not (commits.as_planned and graph.position() == position):
            logger.info(
                "Someone else may have written to Neo4j meanwhile, so the next export reads all of it"
            )
        elif entry and _steps(entry):
            self._write("known", replace(stated, position=position, entry=entry.id, steps=_steps(entry)))
        else:
            self._write("known", replace(stated, position=position))

    def note_import(self, entry: Entry, declared: NetworkSchema, position: Position) -> None:
        stated = _Statement(position=position, declared=declared, entry=entry.id, steps=_steps(entry))
        self._write("known", stated)

    def note_export(
        self, digest: str, declared: NetworkSchema, position: Position, checked: Iterable[str] = ()
    ) -> None:
        self._write(
            "exported",
            _Statement(position=position, declared=declared, digest=digest, checked=tuple(checked)),
        )

    def adopt(self, digest: str, checked: Iterable[str]) -> None:
        """The export with this digest has been published, by a run that `checked` these sources."""
        exported = self._read("exported")
        if exported and exported.digest == digest:
            self._write("known", replace(exported, checked=tuple(sorted({*exported.checked, *checked}))))

    def forget(self) -> None:
        (self.folder / "known.json").unlink(missing_ok=True)

    def _current(self, graph: GraphConnection) -> _Statement | None:
        stated = self._read("known")
        return stated if stated and stated.position == graph.position() else None

    def _base(self, stated: _Statement, entry: Entry | None) -> Network | None:
        if stated.digest is None:
            batch = entry and entry.facts.batch
            return Network(Journal(self.graph).batches / batch) if batch else None
        published = self.graph.published().snapshot
        return (
            snapshot
            if published and (snapshot := Network(published)).manifest.digest == stated.digest
            else None
        )

    def _read(self, name: str) -> _Statement | None:
        """One that is damaged, or of another release, is as good as none."""
        try:
            stated = msgspec.json.decode((self.folder / f"{name}.json").read_bytes(), type=_Statement)
        except (FileNotFoundError, msgspec.DecodeError):
            return None
        return stated if stated.format_version == FORMAT_VERSION else None

    def _write(self, name: str, stated: _Statement) -> None:
        write_atomically(self.folder / f"{name}.json", msgspec.json.encode(stated))


def _steps(entry: Entry) -> int:
    return len(read_steps(entry.steps))


def _is_whole(base: Network) -> bool:
    tables = [spec.name for spec in base.schema.tables]
    stated = {file: own for file, own in base.manifest.checksums.items() if file.rpartition("/")[0] in tables}
    files = {f"{table}/{part.name}": part for table in tables for part in parts(base.location / table)}
    return dict(zip(files, in_threads(_checksum, files.values()), strict=True)) == stated


def _checksum(file: Location) -> str:
    return sha256(Path(file.path)) if file.is_local else read_sha256(file)
