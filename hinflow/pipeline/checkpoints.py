"""The output of finished stages, kept until their run publishes, so that a later run can go on from there.

    graphs/main/held/ingest/claim.json            the run that may use it, and for which input
    graphs/main/held/ingest/TASK/checkpoint.json  written last, so a folder that has one is whole
    graphs/main/held/ingest/TASK/files/           hard links to what the stage left in its run's folder

`held/analysis` is the same. A graph has just these two shelves, so nothing piles up. The links are made as
each stage ends, so a run that meets a full disk, or is killed, has nothing left to do.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

import msgspec

from hinflow.io.location import write_atomically
from hinflow.state.home import GraphFolder
from hinflow.state.run_records import StageRecord

T = TypeVar("T")
Part = Literal["ingest", "analysis"]
PARTS: tuple[Part, ...] = ("ingest", "analysis")


@dataclass(frozen=True)
class Step:
    """A task whose work can be taken over."""

    part: Part
    after: str | None
    """The task on whose output it builds."""
    outputs: tuple[str, ...] = ()
    """Within the run's folder."""
    section: str = ""
    """The settings of an analysis."""


def _gate(part: Part, name: str, judged: str) -> dict[str, Step]:
    return {f"gate_{name}": Step(part, judged, (f"gates/{name}.json", f"gates/validations/{name}.json"))}


def _analysis(task: str, job: str, section: str, after: str | None = None) -> dict[str, Step]:
    return {task: Step("analysis", after, (f"results/{job}",), section), **_gate("analysis", job, task)}


STEPS = {
    "parse": Step("ingest", None, ("batch",)),
    **_gate("ingest", "parsed", "parse"),
    "compare": Step("ingest", "parse", ("changes",)),
    **_gate("ingest", "changes", "compare"),
    "load": Step("ingest", "compare", ("topics",)),
    **_gate("ingest", "loaded", "load"),
    "tag_topics": Step("ingest", "load", ("topics",)),
    **_gate("ingest", "topics", "tag_topics"),
    "store_topics": Step("ingest", "tag_topics"),
    "export": Step("ingest", "store_topics", ("snapshot",)),
    **_gate("ingest", "snapshot", "export"),
    **_analysis("translate_paths", "translated", "datalog"),
    **_analysis("evaluate_motifs", "motifs", "datalog", after="translate_paths"),
    **_analysis("compute_similarity", "similarity", "similarity"),
    **_analysis("mine_rules", "rules", "rules"),
    **_analysis("recommend", "recommendations", "recommendations"),
}


class Claim(msgspec.Struct, frozen=True):
    run: str
    key: str
    """Equal for runs with the same input."""
    forced: bool
    arguments: tuple[str, ...]
    """Those of a `hinflow run` that would go on."""


class Checkpoint(msgspec.Struct, frozen=True):
    run: str
    key: str
    """Of what this stage depends on, besides the claim's input and the stages before it."""
    stage: StageRecord
    files: dict[str, tuple[int, int]]
    """Each one's size and time, which tell of damage."""


@dataclass(frozen=True)
class Shelf:
    graph: GraphFolder
    part: Part

    @property
    def folder(self) -> Path:
        return self.graph.root / "held" / self.part

    @property
    def claim(self) -> Claim | None:
        return self.read("claim", Claim)

    def pass_to(self, claim: Claim) -> None:
        """What was made from other input goes. A forced run takes nothing from one that was not forced."""
        earlier = self.claim
        if earlier is None or earlier.key != claim.key or (claim.forced and not earlier.forced):
            self.clear()
        self.write("claim", claim)

    def clear(self) -> None:
        (self.folder / "claim.json").unlink(missing_ok=True)
        shutil.rmtree(self.folder, ignore_errors=True)

    def checkpoint(self, task: str) -> Checkpoint | None:
        return self.read(f"{task}/checkpoint", Checkpoint)

    def checkpoints(self) -> list[Checkpoint]:
        """In stage order."""
        return [found for task in STEPS if (found := self.checkpoint(task))]

    def files(self, task: str) -> Path:
        return self.folder / task / "files"

    def is_intact(self, checkpoint: Checkpoint) -> bool:
        return _stamps(self.files(checkpoint.stage.task)) == checkpoint.files

    def save(self, stage: StageRecord, key: str, run_folder: Path, outputs: Iterable[str]) -> None:
        files = self.files(stage.task)
        for name in outputs:
            _link(run_folder / name, files / name)
        self.write(f"{stage.task}/checkpoint", Checkpoint(run_folder.name, key, stage, _stamps(files)))

    def restore(self, task: str, run_folder: Path) -> None:
        for name in STEPS[task].outputs:
            remove(run_folder / name)
        _link(self.files(task), run_folder)

    def forget(self, task: str) -> None:
        """With all that builds on it, the latest first, so that a kill leaves none without its basis."""
        for later, step in STEPS.items():
            if step.after == task:
                self.forget(later)
        (self.folder / task / "checkpoint.json").unlink(missing_ok=True)
        shutil.rmtree(self.folder / task, ignore_errors=True)

    def read(self, name: str, kind: type[T]) -> T | None:
        """What is lost or damaged here is only done again."""
        with suppress(OSError, msgspec.DecodeError):
            return msgspec.json.decode((self.folder / f"{name}.json").read_bytes(), type=kind)
        return None

    def write(self, name: str, value: object) -> None:
        write_atomically(self.folder / f"{name}.json", msgspec.json.encode(value))


def remove(place: Path) -> None:
    if place.is_dir():
        shutil.rmtree(place, ignore_errors=True)
    else:
        place.unlink(missing_ok=True)


def _link(source: Path, target: Path) -> None:
    from hinflow.store.journal.steps import link_or_copy

    if source.is_dir():
        target.mkdir(parents=True, exist_ok=True)
        for entry in source.iterdir():
            _link(entry, target / entry.name)
    elif source.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        link_or_copy(source, target)


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    stats = ((file, file.stat()) for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): (stat.st_size, stat.st_mtime_ns) for file, stat in stats}
