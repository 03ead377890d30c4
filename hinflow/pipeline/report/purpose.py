"""What a run was asked to do."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec

from hinflow.base.state.run_records import RunHeader, RunRecord

T = TypeVar("T")

_NEED_CONFIRMING = ("undo", "withdraw", "prune", "discard", "adopt")


@dataclass(frozen=True)
class Purpose:
    action: str
    """`load`, another action of the ingest form, `analyse`, `query` or `rdf`. Empty if the form is lost."""
    is_preview: bool = False
    sources: tuple[str, ...] = ()
    """Of an undo, those of the load that it takes back."""
    detail: str = ""
    """The question, or the number of the load to undo."""


def purpose_of(run: RunRecord, header: RunHeader) -> Purpose:
    if header.kind != "pipeline":
        return Purpose(header.kind, sources=header.sources, detail=stage_value(run, "asked", str) or "")
    form = stage_value(run, "forms/hinflow_ingest", dict[str, Any])
    if form is None:
        analyses = stage_value(run, "forms/hinflow_analyse", dict) is not None
        return Purpose("analyse" if analyses else "", sources=header.sources)
    action = next((name for name in (*_NEED_CONFIRMING, "restore") if _is_filled_in(form.get(name))), "load")
    is_preview = bool(form.get("dry_run")) or (action in _NEED_CONFIRMING and not form.get("confirm"))
    if entry := stage_value(run, "undo", str):
        number, _, loaded_by = entry.partition("-")
        load = stage_value(RunRecord(run.folder.parent / loaded_by), "run", RunHeader)
        return Purpose(action, is_preview, load.sources if load else (), number.lstrip("0"))
    return Purpose(action, is_preview, header.sources)


def stage_value(run: RunRecord, name: str, kind: type[T]) -> T | None:
    """A value that a stage left in the run's folder, unless it is missing or damaged."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode((run.folder / f"{name}.json").read_bytes(), type=kind)
    return None


def _is_filled_in(value: object) -> bool:
    lines = value if isinstance(value, list) else [value]
    return any(str(line or "").strip() for line in lines)
