"""What a failed run leaves for the next: cleaning up after it, telling of it, and dropping it."""

import shlex
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hinflow.base.io.location import Location
from hinflow.base.runtime.progress import in_time_units
from hinflow.base.state.home import GraphFolder, Home
from hinflow.base.state.run_records import RunRecord, list_runs
from hinflow.errors import InputError, ServiceError
from hinflow.pipeline.loads.transaction import Transaction, is_over
from hinflow.pipeline.runs.checkpoints import Checkpoints, remove
from hinflow.pipeline.stages.stage_table import FIRST, LAST, PARTS, TASKS, Part

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Server

_BULK: dict[Part, tuple[str, ...]] = {
    "ingest": (
        *(f"batch/{name}" for name in ("vertices", "links", "pending", "origins", "records")),
        "resolved/records",
        *(f"changes/{name}" for name in ("steps", "graph", "records")),
        "untagged",
        "topics/tagged",
        "topics/model",
        "topics/stamps.parquet",
        "snapshot",
    ),
    "analysis": ("results",),
}
_LEFT_BY_A_KILL = (".spill-*", ".scratch-*")


def clean_up_after(home: Home, record: RunRecord, withdrawn: bool = False) -> None:
    """For a run that is over. It only removes, so it works on a full disk.

    The checkpoints of what was published or rejected go, as do those of a run that a user has `withdrawn` by
    marking it as failed. Its load is then no longer held. So does the half-made output of a failed stage.
    """
    graph = home.graph(record.header.graph)
    stages = [
        own
        for own in record.stages()
        if own.task in TASKS and TASKS[own.task].part and own.task not in FIRST.values()
    ]
    for stage in stages:
        if stage.state in ("running", "failed") and not stage.rejects:
            drop_half_made(record, graph, stage.task)
    for pattern in _LEFT_BY_A_KILL:
        for left in list(record.folder.rglob(pattern)):
            remove(left)
    for part in PARTS:
        kept, last = Checkpoints(graph, part), record.stage(LAST[part])
        if (claim := kept.claim) is None or claim.run != record.id:
            continue
        rejected = [
            own.task
            for own in stages
            if own.rejects and TASKS[own.task].part == part and own.task != LAST[part]
        ]
        if (last and last.state in ("done", "skipped")) or (part == "ingest" and (withdrawn or rejected)):
            kept.clear()
        for task in (task for task in rejected if task.startswith("gate_")):
            kept.forget(TASKS[task].after or task)


def drop_half_made(record: RunRecord, graph: GraphFolder, task: str) -> None:
    stage = TASKS.get(task)
    if stage and stage.part and not Checkpoints(graph, stage.part).checkpoint(task):
        # Some stages share a folder, which a task that is cleared still needs.
        shared = {name for other, own in TASKS.items() if other != task for name in own.outputs or ()}
        for name in set(stage.outputs or ()) - shared:
            remove(record.folder / name)


def drop_drafts(record: RunRecord, part: Part) -> None:
    for name in _BULK[part]:
        remove(record.folder / name)


def drop_old_drafts(home: Home, part: Part, but: RunRecord | None = None) -> None:
    """A failed run keeps its drafts, to be looked at or to have a task cleared, until the next run."""
    for record in list_runs(home.runs):
        mark = record.folder / f"dropped-{part}"
        # Retention may remove a record at any time.
        with suppress(FileNotFoundError):
            if record == but:
                mark.unlink()
            elif not mark.exists() and _has_drafts(record, part):
                # Marked first where there is room for that, and else with the room that is freed.
                with suppress(OSError):
                    mark.touch()
                drop_drafts(record, part)
                mark.touch()


def _has_drafts(record: RunRecord, part: Part) -> bool:
    header = record.header
    is_past = header.kind == "pipeline" and header.ended is not None
    return (
        is_past and any((record.folder / name).exists() for name in _BULK[part]) and not _is_at_work(record)
    )


def _is_at_work(record: RunRecord) -> bool:
    """A run that has ended works again when one of its tasks is cleared."""
    ended = record.header.ended or 0
    return any(stage.state == "running" and (stage.started or 0) > ended for stage in record.stages())


def refuse_if_dropped(record: RunRecord, part: Part) -> None:
    """For a task that is cleared in Airflow, which would otherwise go on with a part of the output."""
    if (record.folder / f"dropped-{part}").exists():
        raise InputError("This run's drafts have been taken over or dropped. Trigger the DAG again.")


def held_notice(home: Home, ending: RunRecord | None = None) -> str:
    """What failed runs have left, and the ways on. With `ending`, only what that run leaves."""
    lines: list[str] = []
    for kept in _checkpoints(home):
        claim, done = kept.claim, [one.stage for one in kept.in_order() if one.stage.state == "done"]
        if claim is None or not (claim.run == ending.id if ending else is_over(home, claim.run)):
            continue
        if kept.part == "analysis" and not read_the_published(RunRecord(home.runs / claim.run), kept.graph):
            continue
        entry = Transaction(home, kept.graph).held if kept.part == "ingest" else None
        if entry:
            lines.append(
                f"Load {entry.number} is held in Neo4j, and is not published. A run of other sources, "
                "a dry run, an undo or a write-back rolls it back first."
            )
        if titles := [stage.title for stage in done if not stage.task.startswith("gate_")]:
            saved = in_time_units(sum(stage.seconds or 0 for stage in done))
            lines.append(f"Kept for the next run, {saved} of work: {', '.join(titles)}.")
        if entry or titles:
            command = shlex.join(["hinflow", *claim.arguments, *home.options])
            lines += [
                f"  To go on: {command}" if claim.arguments else "  To go on, trigger hinflow_analyse again.",
                f"  To drop it: {shlex.join(['hinflow', 'discard', *home.options])}",
            ]
    return "\n".join(lines)


def read_the_published(record: RunRecord, graph: GraphFolder) -> bool:
    """After an undo, going on with a failed analysis would load the undone sources again."""
    published = graph.published().snapshot
    return bool(record.exists and published and Location.of(published).name == record.snapshot.name)


def discard(home: Home, server_of: Callable[[GraphFolder], "Server"], but: RunRecord | None = None) -> None:
    """Drop all that failed runs have left. The drafts go first, since a rollback needs room."""
    for record in list_runs(home.runs):
        if record != but and record.header.kind == "pipeline" and not is_over(home, record.id):
            raise ServiceError(f"Run {record.id} is still at work. Wait for it to end.")
    drop_kept(home)
    for graph in (home.main, home.sample):
        Transaction(home, graph).roll_back(partial(server_of, graph))


def drop_kept(home: Home) -> None:
    """Every draft and checkpoint. A held load then counts as rejected."""
    for kept in _checkpoints(home):
        kept.clear()
    for part in PARTS:
        drop_old_drafts(home, part)


def _checkpoints(home: Home) -> list[Checkpoints]:
    return [Checkpoints(graph, part) for graph in (home.main, home.sample) for part in PARTS]
