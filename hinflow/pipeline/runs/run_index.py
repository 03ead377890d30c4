"""Gives each DAG run its record."""

import hashlib
import re
import secrets
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from hinflow.base.io.location import write_atomically
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunHeader, RunKind, RunRecord, StageRecord

RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{6}")


def new_run_id() -> str:
    now = datetime.now(UTC)
    # The fraction of the second comes first, so that ids sort by time.
    return f"{now:%Y%m%dT%H%M%SZ}-{now.microsecond // 3907:02x}{secrets.token_hex(2)}"


def find_record(home: Home, dag_id: str, dag_run_id: str) -> RunRecord | None:
    try:
        record = RunRecord(home.runs / _index_entry(home, dag_id, dag_run_id).read_text())
    except FileNotFoundError:
        return None
    return record if record.exists else None


def open_record(
    home: Home,
    dag_id: str,
    dag_run_id: str,
    kind: RunKind,
    stages: Sequence[StageRecord],
    form: Mapping[str, Any],
    named: Sequence[str] = (),
) -> RunRecord:
    """`named` are ids that the trigger proposed: a new run's, or those of ingest runs that await analysis."""
    records = [RunRecord(home.runs / name) for name in named if RUN_ID.fullmatch(name)]
    awaiting = [record for record in records if _awaits(record, stages)]
    # Airflow starts one run for all the snapshots that were published meanwhile. Real data goes first.
    awaiting.sort(key=lambda record: (record.header.graph == "main", record.id))
    for overtaken in awaiting[:-1]:
        _add_stages(overtaken, [_overtaken(stage, awaiting[-1]) for stage in stages])
        overtaken.update_header(ended=time.time())
    if awaiting:
        record = awaiting[-1]
    else:
        unused = [record for record in records if not record.exists]
        record = unused[-1] if unused else RunRecord(home.runs / new_run_id())
        record.write_header(RunHeader(id=record.id, kind=kind, graph="main", started=time.time()))
    write_atomically(record.folder / "forms" / f"{dag_id}.json", msgspec.json.encode(form))
    _add_stages(record, stages)
    write_atomically(_index_entry(home, dag_id, dag_run_id), record.id.encode())
    return record


def forget_removed_records(home: Home) -> None:
    for entry in (home.runs / ".index").glob("[!.]*"):
        if not (home.runs / entry.read_text()).exists():
            entry.unlink(missing_ok=True)


def _awaits(record: RunRecord, stages: Sequence[StageRecord]) -> bool:
    if not record.exists:
        return False
    header = record.header
    return header.ended is None and header.snapshot is not None and stages[0].task not in header.tasks


def _overtaken(stage: StageRecord, by: RunRecord) -> StageRecord:
    return msgspec.structs.replace(stage, state="skipped", note=f"run {by.id} was analysed instead")


def _add_stages(record: RunRecord, stages: Sequence[StageRecord]) -> None:
    for stage in stages:
        record.write_stage(stage)
    record.update_header(tasks=(*record.header.tasks, *(stage.task for stage in stages)))


def _index_entry(home: Home, dag_id: str, dag_run_id: str) -> Path:
    # A run id is free text from the trigger form, so it never becomes a file name.
    return home.runs / ".index" / hashlib.sha256(f"{dag_id}/{dag_run_id}".encode()).hexdigest()
