"""What a stage is given, and how its outcome is recorded."""

from __future__ import annotations

import logging
import shutil
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from hinflow.base.io.location import Location, write_atomically
from hinflow.base.state.home import GraphFolder, Home
from hinflow.base.state.run_records import RunRecord, StageRecord, StageState
from hinflow.errors.validation import validated
from hinflow.graph.network import Network
from hinflow.pipeline.loads.servers import server_for
from hinflow.pipeline.loads.transaction import Transaction
from hinflow.pipeline.runs.failures import Failure
from hinflow.pipeline.runs.stage_progress import counting, logging_progress
from hinflow.pipeline.settings import Settings, read_settings

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Endpoint, Server

T = TypeVar("T")


class Skip(Exception):  # noqa: N818 - a skip is no error
    """The stage has nothing to do, for the reason given."""


@dataclass(frozen=True)
class Done:
    note: str
    taken_from: str | None = None
    warning: str = ""


@dataclass(frozen=True)
class Run:
    home: Home
    record: RunRecord
    connection: Callable[[], Endpoint | None] = lambda: None
    """Looks up the Neo4j server that the orchestrator knows of, if any."""
    is_shared: bool = False
    """Whether others than the home's owner may have filled in the form."""

    @cached_property
    def settings(self) -> Settings:
        """As they stood when the run began, so that an edit in mid-run cannot split it."""
        if not (self.record.folder / "settings.json").exists():
            self.keep("settings", read_settings(self.home))
        return self.kept("settings", Settings)

    @property
    def graph(self) -> GraphFolder:
        return self.home.graph(self.record.header.graph)

    @property
    def transaction(self) -> Transaction:
        return Transaction(self.home, self.graph)

    @cached_property
    def server(self) -> Server:
        return server_for(self.home, self.graph, self.settings.neo4j, self.connection)

    @cached_property
    def network(self) -> Network:
        return Network(self.record.snapshot)

    def form(self, dag_id: str, kind: type[T]) -> T:
        where = f"The form of {dag_id} is wrong: "
        return validated(
            self.kept(f"forms/{dag_id}", dict), kind, lambda key: where + (key and f"in {key}: ")
        )

    def is_ticked(self, switch: str) -> bool:
        """On the form of any DAG that took part, so that an ingest run's choice holds for its analysis."""
        forms = (msgspec.json.decode(file.read_bytes()) for file in self.record.folder.glob("forms/*.json"))
        return any(form.get(switch) is True for form in forms)

    def keep(self, name: str, value: Any) -> None:
        """Leave a small value for later stages."""
        write_atomically(self.record.folder / f"{name}.json", msgspec.json.encode(value))

    def kept(self, name: str, kind: type[T]) -> T:
        return msgspec.json.decode((self.record.folder / f"{name}.json").read_bytes(), type=kind)

    def did(self, task: str) -> bool:
        stage = self.record.stage(task)
        return stage is not None and stage.state == "done"

    def follow(self, task: str) -> None:
        """Skip, for the same reason, if `task` was skipped."""
        stage = self.record.stage(task)
        if stage is not None and stage.state == "skipped":
            raise Skip(stage.note)

    def output(self, job: str) -> Location:
        """An empty folder for a job's results, beside the published ones."""
        return Location.of(emptied(self.record.folder / "results" / job))


def emptied(folder: Path) -> Path:
    """Clear away what an earlier try of the stage left."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    return folder


def perform(
    record: RunRecord,
    task: str,
    work: Callable[[], str | Done],
    last_try: bool,
    expected: float | None = None,
) -> str:
    """Do a stage's work, and record its state, time, log and the note that it returns."""
    stage = record.stage(task)
    assert stage is not None, f"{task} is no stage of run {record.id}"
    log, started = record.folder / "logs" / f"{task}.log", time.time()

    def enter(state: StageState, note: str, **facts: Any) -> None:
        if note and (now := record.stage(task)) and (now.state, now.started) == ("failed", started):
            # The run was closed while this task was being ended.
            return
        seconds = None if state == "running" else time.time() - started
        facts |= {"log": str(log), "expected": expected}
        record.write_stage(StageRecord(task, stage.title, state, started, seconds, note, **facts))

    enter("running", "")
    try:
        with _logging_to(log), counting(record, task), logging_progress(record, task):
            done = work()
    except Skip as skip:
        enter("skipped", str(skip))
        raise
    except BaseException as error:
        failure = Failure.of(error)
        # On a full disk this write fails too, and must not hide the cause.
        with suppress(OSError):
            if last_try or failure.is_final:
                enter("failed", failure.note, fault=failure.fault, obstacle=failure.obstacle)
            else:
                enter("running", f"trying again after: {failure.note}")
        raise
    done = done if isinstance(done, Done) else Done(done)
    enter("done", done.note, taken_from=done.taken_from, warning=done.warning)
    return done.note


@contextmanager
def _logging_to(log: Path) -> Iterator[None]:
    log.parent.mkdir(parents=True, exist_ok=True)
    logger, handler = logging.getLogger("hinflow"), logging.FileHandler(log, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    except Skip:
        raise
    except BaseException as error:
        logger.error("%s", "".join(traceback.format_exception(error)))
        raise
    finally:
        logger.removeHandler(handler)
        with suppress(OSError):
            handler.close()
