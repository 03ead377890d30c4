"""How a run went, from its record and its gates' verdicts. Damaged files are shown, never raised."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import msgspec

from hinflow.errors import InputError
from hinflow.io.location import Location
from hinflow.network.manifest import MANIFEST, Manifest, read_manifest
from hinflow.quality.verdict import Check, Verdict, read_verdict
from hinflow.state.run_records import RunHeader, RunRecord, StageRecord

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
class Step:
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
    steps: tuple[Step, ...]
    damage: str | None = None
    """Why the run's own record cannot be read."""

    @property
    def failures(self) -> list[Step]:
        return [step for step in self.steps if step.state == "failed"]

    @property
    def held(self) -> str:
        """What the run left for the next one, and how to go on."""
        try:
            return msgspec.json.decode((self.run.folder / "held.json").read_bytes(), type=str)
        except (OSError, msgspec.DecodeError):
            return ""

    @property
    def verdicts(self) -> list[Verdict]:
        return [step.verdict for step in self.steps if step.verdict]

    @property
    def warnings(self) -> list[tuple[Step, Check]]:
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


def outcome_of(run: RunRecord) -> Outcome:
    try:
        header = run.header
    except (OSError, msgspec.DecodeError) as error:
        unknown = RunHeader(id=run.id, kind="pipeline", graph="", started=0)
        return Outcome(run, unknown, (), f"{run.folder / 'run.json'} cannot be read: {error}")
    steps = (_step(run, task, over=header.ended is not None) for task in header.tasks)
    return Outcome(run, header, tuple(steps))


def manifest_in(folder: Location) -> Manifest | None:
    try:
        return read_manifest(folder) if (folder / MANIFEST).exists() else None
    except (OSError, InputError):
        return None


def _step(run: RunRecord, task: str, over: bool) -> Step:
    try:
        stage = run.stage(task) or StageRecord(task, task)
    except (OSError, msgspec.DecodeError) as error:
        return Step(StageRecord(task, task), "warned", damage=f"Its record cannot be read: {error}")
    if stage.state == "waiting":
        return Step(stage, "unreached" if over else "waiting")
    if stage.state == "running" and task.startswith("report"):
        return Step(msgspec.structs.replace(stage, note="wrote this page"), "done")
    file = run.gates / f"{task.removeprefix('gate_')}.json"
    if not task.startswith("gate_") or stage.state not in ("done", "failed") or not file.exists():
        return Step(stage, stage.state)
    try:
        verdict = read_verdict(file)
    except InputError as error:
        return Step(stage, "failed" if stage.state == "failed" else "warned", damage=str(error))
    if stage.state == "failed" or not verdict.passed:
        return Step(stage, "failed", verdict)
    return Step(stage, "warned" if verdict.warnings else "done", verdict)
