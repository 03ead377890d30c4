"""Where hinflow keeps its state."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from hinflow.base.io.location import write_atomically
from hinflow.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

_DEFAULT = "~/.hinflow"
OWNER_VARIABLE = "_HINFLOW_STARTED_FOR"
"""Marks each process that hinflow starts for a home, so that `down` finds those whose parent died.

An Airflow without it is not the home's own, and others may use it.
"""


class Published(msgspec.Struct, frozen=True):
    """What a graph's readers see. Replacing this one file is the act of publishing.

    Each place is a URI, or a path relative to the graph's folder, so a home can be moved.
    """

    snapshot: str | None = None
    results: str | None = None


@dataclass(frozen=True)
class GraphFolder:
    """One graph with all that derives from it."""

    root: Path

    @property
    def name(self) -> str:
        return self.root.name

    @property
    def neo4j(self) -> Path:
        return self.root / "neo4j"

    @property
    def topics(self) -> Path:
        return self.root / "topics"

    def published(self) -> Published:
        """The published snapshot and results, as absolute paths or URIs."""
        pointer = self.root / "published.json"
        if not pointer.exists():
            return Published()
        try:
            stored = msgspec.json.decode(pointer.read_bytes(), type=Published)
        except msgspec.DecodeError as error:
            raise InputError(f"{pointer}: damaged ({error}). Remove it, and run `hinflow adopt`.") from error
        return Published(self._absolute(stored.snapshot), self._absolute(stored.results))

    def publish(self, published: Published) -> None:
        stored = Published(self._relative(published.snapshot), self._relative(published.results))
        write_atomically(self.root / "published.json", msgspec.json.encode(stored))

    def publishing_lock(self) -> BaseFileLock:
        from filelock import FileLock

        self.root.mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / "published.lock")

    def _absolute(self, place: str | None) -> str | None:
        return place if place is None or "://" in place else str(self.root / place)

    def _relative(self, place: str | None) -> str | None:
        return place and place.removeprefix(f"{self.root}/")


@dataclass(frozen=True)
class Home:
    """The folder named by `--home` or `HINFLOW_HOME`, by default `~/.hinflow`."""

    root: Path

    @classmethod
    def of(cls, root: str | os.PathLike[str] | Home | None = None) -> Home:
        if isinstance(root, Home):
            return root
        folder = Path(root or os.environ.get("HINFLOW_HOME") or _DEFAULT).expanduser().absolute()
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: the home must be a folder, and this is a file.")
        return cls(folder)

    @property
    def options(self) -> list[str]:
        """What a command needs to find this home."""
        return [] if self.root == Path(_DEFAULT).expanduser() else ["--home", str(self.root)]

    @property
    def main(self) -> GraphFolder:
        """The graph that the user's sources add to."""
        return GraphFolder(self.root / "graphs" / "main")

    @property
    def sample(self) -> GraphFolder:
        """The generated sample's own graph, which never mixes with real data."""
        return GraphFolder(self.root / "graphs" / "sample")

    @property
    def default_graph(self) -> GraphFolder:
        """The user's own graph, unless only the sample has been published."""
        only_sample = not self.main.published().snapshot and self.sample.published().snapshot
        return self.sample if only_sample else self.main

    def graph(self, name: str) -> GraphFolder:
        return self.sample if name == "sample" else self.main

    @property
    def settings_file(self) -> Path:
        return self.root / "hinflow.toml"

    @property
    def writer_lock(self) -> Path:
        return self.root / "writer.lock"

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def downloads(self) -> Path:
        return self.root / "downloads"

    @property
    def airflow(self) -> Path:
        return self.root / "airflow"

    @property
    def cache(self) -> Path:
        """What can be made again, such as a dump's tables. Safe to delete."""
        return self.root / "cache"
