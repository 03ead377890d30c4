"""The output of finished stages, kept until their run publishes, so that a later run can go on from there.

    graphs/main/held/ingest/claim.json            the run that may use it, and for which input
    graphs/main/held/ingest/TASK/checkpoint.json  written last, so a folder that has one is whole
    graphs/main/held/ingest/TASK/files/           hard links to what the stage left in its run's folder

`held/analysis` is the same. A graph has just these two folders, so nothing piles up. The links are made as
each stage ends, so a run that meets a full disk, or is killed, has nothing left to do.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec

from hinflow.base.io.location import link_or_copy, write_atomically
from hinflow.base.state.home import GraphFolder
from hinflow.base.state.run_records import StageRecord
from hinflow.pipeline.stages.stage_table import TASKS, Part

T = TypeVar("T")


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
class Checkpoints:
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

    def in_order(self) -> list[Checkpoint]:
        """In stage order."""
        return [found for task in TASKS if (found := self.checkpoint(task))]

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
        for name in TASKS[task].outputs or ():
            remove(run_folder / name)
        _link(self.files(task), run_folder)

    def forget(self, task: str) -> None:
        """With all that builds on it, the latest first, so that a kill leaves none without its basis."""
        for later, step in TASKS.items():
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
