"""The record of a run: what was asked, how each stage went, and where its outputs are.

Each stage writes a file of its own, so tasks that run side by side never overwrite one another.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec

from hinflow.base.io.location import Location, write_atomically
from hinflow.errors import Obstacle

StageState = Literal["waiting", "running", "done", "skipped", "failed"]
Fault = Literal["input", "gate", "other"]
"""Only a fault that is neither bad input nor a failed gate may pass on another try."""
RunKind = Literal["pipeline", "query", "rdf"]


class StageRecord(msgspec.Struct, frozen=True, omit_defaults=True):
    task: str
    """The Airflow task's id. A gate's is `gate_` and the gate's name."""
    title: str
    state: StageState = "waiting"
    started: float | None = None
    """Seconds since the epoch."""
    seconds: float | None = None
    note: str = ""
    """What it did, why it was skipped, or why it failed."""
    fault: Fault | None = None
    log: str | None = None
    obstacle: Obstacle | None = None
    taken_from: str | None = None
    """The failed run that did the work."""
    warning: str = ""
    expected: float | None = None
    """The seconds that it was estimated to take."""

    @property
    def rejects(self) -> bool:
        """Whether it found fault with the data, and not with the machine."""
        return self.state == "failed" and self.fault in ("input", "gate") and self.obstacle is None


class RunHeader(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    id: str
    """Sorts by time."""
    kind: RunKind
    graph: str
    """`main`, or `sample` for generated data."""
    started: float
    ended: float | None = None
    sources: tuple[str, ...] = ()
    tasks: tuple[str, ...] = ()
    """The DAGs' task ids, in stage order."""
    snapshot: str | None = None
    """The snapshot that the run published, or read."""
    results: str | None = None
    """The results that the run published, or found to be current."""
    load: str | None = None
    """The journal's entry that the run writes."""
    is_published: bool = False
    """Whether its ingest has published, and ended."""


@dataclass(frozen=True)
class RunRecord:
    """A run's folder. `hinflow_analyse` continues the record of the ingest run that it follows."""

    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def exists(self) -> bool:
        return (self.folder / "run.json").exists()

    @property
    def header(self) -> RunHeader:
        return msgspec.json.decode((self.folder / "run.json").read_bytes(), type=RunHeader)

    def write_header(self, header: RunHeader) -> None:
        write_atomically(self.folder / "run.json", msgspec.json.encode(header))

    def update_header(self, **changes: object) -> None:
        self.write_header(msgspec.structs.replace(self.header, **changes))

    def stages(self) -> list[StageRecord]:
        """In stage order. One that is still `waiting` when the run has ended was never reached."""
        return [stage for task in self.header.tasks if (stage := self.stage(task))]

    def stage(self, task: str) -> StageRecord | None:
        try:
            return msgspec.json.decode(
                (self.folder / "stages" / f"{task}.json").read_bytes(), type=StageRecord
            )
        except FileNotFoundError:
            return None

    def write_stage(self, stage: StageRecord) -> None:
        write_atomically(self.folder / "stages" / f"{stage.task}.json", msgspec.json.encode(stage))

    @property
    def failed(self) -> bool:
        return any(stage.state == "failed" for stage in self.stages())

    @property
    def gates(self) -> Path:
        """One verdict a gate, `NAME.json`."""
        return self.folder / "gates"

    @property
    def batch(self) -> Path:
        """The parsed sources, as a snapshot."""
        return self.folder / "batch"

    @property
    def resolved(self) -> Path:
        """The graph's records with the batch's, once it is decided who is who."""
        return self.folder / "resolved"

    @property
    def changes(self) -> Path:
        """What the run would do to Neo4j, worked out before it writes."""
        return self.folder / "changes"

    @property
    def topics(self) -> Path:
        return self.folder / "topics"

    @property
    def snapshot(self) -> Location:
        """The published snapshot, or else the export that awaits its gate or failed it."""
        return Location.of(self.header.snapshot or self.folder / "snapshot")

    @property
    def results(self) -> Location:
        """Holds a folder a job: `translated`, `motifs`, `similarity` and `rules` for a pipeline run,
        `answer` for a query, and `triples`, `rules` and `inferred` for an RDF run.
        """
        return Location.of(self.header.results or self.folder / "results")


def list_runs(runs: Path) -> list[RunRecord]:
    """The runs in a home's `runs` folder, oldest first."""
    return [RunRecord(header.parent) for header in sorted(runs.glob("*/run.json"))]
