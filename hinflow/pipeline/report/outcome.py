"""How a run went, from its record and its gates' verdicts. Damaged files are shown, never raised."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import msgspec

from hinflow.base.io.location import Location
from hinflow.base.state.home import Published
from hinflow.base.state.run_records import RunHeader, RunRecord, StageRecord
from hinflow.errors import InputError
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.graph.network.manifest import MANIFEST, Manifest, read_manifest
from hinflow.graph.store.summary import Difference
from hinflow.pipeline.quality.verdict import Check, Verdict, read_verdict
from hinflow.pipeline.report.purpose import Purpose, purpose_of, stage_value

_WHAT_TO_DO = {
    "input": "Correct the input or the setting that the message names, then run again.",
    "gate": "Fix the cause, then run again.",
    "other": "The log has the details. Running again is safe, and helps if the fault was a passing one.",
    "memory": "The data is not at fault. Give the run more memory, then run again.",
    "disk": "The data is not at fault. Free some space, then run again.",
    "access": "The data is not at fault. Put the login or the permission right, then run again.",
    "bug": "Running again would fail in the same way. Please report it, with the log.",
}


@dataclass(frozen=True)
class Present:
    """The state of the home as the pages are written, which later runs may have changed since a run's own."""

    published: Mapping[str, Published]
    """By graph."""
    loads: Collection[str | None]
    """The runs whose load has not been undone."""
    held: Mapping[str, str]
    """By run, what it left for the next one, and how to go on."""


@dataclass(frozen=True)
class StageOutcome:
    """A stage, with its verdict if it is a gate."""

    stage: StageRecord
    state: Literal["done", "warned", "skipped", "failed", "running", "waiting", "unreached"]
    verdict: Verdict | None = None
    damage: str | None = None

    @property
    def what_to_do(self) -> str:
        return _WHAT_TO_DO[self.stage.obstacle or self.stage.fault or "other"]


@dataclass(frozen=True)
class Outcome:
    run: RunRecord
    header: RunHeader
    steps: tuple[StageOutcome, ...]
    damage: str | None = None
    """Why the run's own record cannot be read."""
    present: Present | None = None

    @cached_property
    def purpose(self) -> Purpose:
        return purpose_of(self.run, self.header)

    def did(self, task: str) -> bool:
        return any(step.stage.task == task and step.state == "done" for step in self.steps)

    @property
    def published(self) -> bool:
        """Whether it published a graph, or took the published one for its own.

        The stage's record does not tell, since a task that is cleared afterwards fails.
        """
        return bool(self.header.snapshot) or self.did("publish_snapshot") or self.header.is_published

    @property
    def changed_graph(self) -> bool:
        return self.published and self.difference is not None

    @cached_property
    def difference(self) -> Difference | None:
        return stage_value(self.run, "changes/summary", Difference)

    @property
    def changes(self) -> dict[str, int]:
        """The vertices and links that it changed. Topics are left out, since only an undo counts them."""
        tables = self.difference.tables if self.difference and self.published else {}
        tallies = [tally for table, tally in tables.items() if table not in TOPIC_TABLES]
        return {kind: sum(getattr(one, kind) for one in tallies) for kind in ("new", "changed", "removed")}

    @cached_property
    def loads(self) -> list[dict[str, Any]]:
        """The last rows of `hinflow history`, as the run left them."""
        return stage_value(self.run, "history", list[dict[str, Any]]) or []

    @cached_property
    def standing(self) -> Literal["current", "undone", "past"] | None:
        """What has become of the graph that it published or read."""
        if self.present is None or not self.published:
            return None
        was_load = any((load["run"], load["state"]) == (self.run.id, "published") for load in self.loads)
        if was_load and self.run.id not in self.present.loads:
            return "undone"
        now = self.present.published[self.header.graph].snapshot
        return "current" if _name(now) == _name(self.header.snapshot) else "past"

    @property
    def failures(self) -> list[StageOutcome]:
        return [step for step in self.steps if step.state == "failed"]

    @property
    def held(self) -> str:
        return self.present.held.get(self.run.id, "") if self.present else ""

    @property
    def analysis_failed(self) -> bool:
        """Whether the only failures came after the load was published, and before any results were."""
        tasks = [step.stage.task for step in self.steps]
        ingest = tasks[: tasks.index("publish_snapshot") + 1] if "publish_snapshot" in tasks else tasks
        late = all(step.stage.task not in ingest for step in self.failures)
        return bool(self.failures and late and self.header.snapshot and not self.header.results)

    @property
    def awaits_analysis(self) -> bool:
        return self.state == "running" and self.did("publish_snapshot")

    @property
    def verdicts(self) -> list[Verdict]:
        return [step.verdict for step in self.steps if step.verdict]

    @property
    def warnings(self) -> list[tuple[StageOutcome, Check]]:
        return [(step, check) for step in self.steps if step.verdict for check in step.verdict.warnings]

    @property
    def state(self) -> Literal["failed", "running", "warned", "done"]:
        if self.failures or self.damage:
            return "failed"
        if self.header.ended is None:
            return "running"
        return "warned" if any(step.state == "warned" for step in self.steps) else "done"

    @property
    def seconds(self) -> float | None:
        return None if self.header.ended is None else self.header.ended - self.header.started

    @cached_property
    def manifest(self) -> Manifest | None:
        """Of the run's snapshot. The run keeps a copy, which outlasts the snapshot."""
        for place in (self.run.folder, self.header.snapshot, self.run.folder / "snapshot"):
            if manifest := place and manifest_in(Location.of(place)):
                return manifest
        return None

    @property
    def generated(self) -> bool:
        manifest = self.manifest or manifest_in(Location.of(self.run.batch))
        return self.header.graph == "sample" or bool(manifest and manifest.generated)


def outcome_of(run: RunRecord, present: Present | None = None) -> Outcome:
    try:
        header = run.header
    except (OSError, msgspec.DecodeError) as error:
        unknown = RunHeader(id=run.id, kind="pipeline", graph="", started=0)
        return Outcome(run, unknown, (), f"{run.folder / 'run.json'} cannot be read: {error}")
    steps = (_step(run, task, over=header.ended is not None) for task in header.tasks)
    return Outcome(run, header, tuple(steps), present=present)


def manifest_in(folder: Location) -> Manifest | None:
    try:
        return read_manifest(folder) if (folder / MANIFEST).exists() else None
    except (OSError, InputError):
        return None


def _name(snapshot: str | None) -> str | None:
    """It stays the same when the home is moved."""
    return snapshot and Location.of(snapshot).name


def _step(run: RunRecord, task: str, over: bool) -> StageOutcome:
    try:
        stage = run.stage(task) or StageRecord(task, task)
    except (OSError, msgspec.DecodeError) as error:
        return StageOutcome(StageRecord(task, task), "warned", damage=f"Its record cannot be read: {error}")
    if stage.state == "waiting":
        return StageOutcome(stage, "unreached" if over else "waiting")
    if stage.state == "running" and task.startswith("report"):
        return StageOutcome(msgspec.structs.replace(stage, note="wrote this page"), "done")
    file = run.gates / f"{task.removeprefix('gate_')}.json"
    if not task.startswith("gate_") or stage.state not in ("done", "failed") or not file.exists():
        return StageOutcome(stage, stage.state)
    try:
        verdict = read_verdict(file)
    except InputError as error:
        return StageOutcome(stage, "failed" if stage.state == "failed" else "warned", damage=str(error))
    if stage.state == "failed" or not verdict.passed:
        return StageOutcome(stage, "failed", verdict)
    return StageOutcome(stage, "warned" if verdict.warnings else "done", verdict)
