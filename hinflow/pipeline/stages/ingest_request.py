"""What the form of `hinflow_ingest` asks for: a load, or one of the ways to take loads back."""

import re
from typing import Literal

import msgspec

from hinflow.base.io.encoding import check_encoding
from hinflow.errors import InputError
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.settings import NAMESPACE, anchored
from hinflow.sources.settings import SourceSettings

Action = Literal["load", "undo", "withdraw", "prune", "restore", "adopt"]


class Request(msgspec.Struct, frozen=True):
    sources: tuple[str, ...] | None = None
    downloaded: tuple[str, ...] | None = None
    """The sources again, with the file in place of each URL that `hinflow run` had to download itself."""
    namespace: str | None = None
    dry_run: bool = False
    undo: bool = False
    withdraw: tuple[str, ...] | None = None
    prune: bool = False
    restore: str | None = None
    adopt: bool = False
    confirm: bool = False
    entry: str | None = None
    """The journal's entry that the user was shown before agreeing to undo it."""
    discard: bool = False
    encoding: str | None = None
    as_written: bool = False
    corrections: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        asked = [*self._actions, *(["discard"] if self.discard else [])]
        if len(asked) > 1:
            raise InputError(f"one run does one thing, and this asks to {' and '.join(asked)}")
        check_namespace(self.namespace)
        check_encoding(self.encoding or None)

    @property
    def action(self) -> Action:
        return self._actions[0] if self._actions else "load"

    @property
    def only_shows(self) -> bool:
        """What removes anything is a dry run until it is confirmed."""
        removes = self.discard or self.action in ("undo", "withdraw", "prune", "adopt")
        return self.dry_run or (removes and not self.confirm)

    @property
    def _actions(self) -> list[Action]:
        asked: dict[Action, object] = {
            "load": stripped(self.sources) or stripped(self.corrections),
            "undo": self.undo,
            "withdraw": stripped(self.withdraw),
            "prune": self.prune,
            "restore": (self.restore or "").strip(),
            "adopt": self.adopt,
        }
        return [action for action, value in asked.items() if value]


def request_of(run: Run) -> Request:
    return run.form("hinflow_ingest", Request)


def source_settings(run: Run) -> SourceSettings:
    """Those of hinflow.toml, with what the form adds. Its encoding overrules."""
    configured, request = run.settings.sources, request_of(run)
    corrections = (anchored(file, run.home.root) for file in stripped(request.corrections))
    return msgspec.structs.replace(
        configured,
        encoding=request.encoding or configured.encoding,
        as_written=request.as_written or configured.as_written,
        corrections=(*configured.corrections, *corrections),
    )


def check_namespace(namespace: str | None) -> None:
    if namespace and not re.match(NAMESPACE, namespace):
        raise InputError(f"the namespace {namespace!r} is not up to 40 letters, digits, dots, _ or -")


def stripped(lines: tuple[str, ...] | None) -> list[str]:
    return [line.strip() for line in lines or () if line.strip()]
