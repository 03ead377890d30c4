"""What a failed run leaves for the next: settling it, telling of it, and dropping it."""

import shlex
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hinflow.errors import InputError, ServiceError
from hinflow.io.location import Location
from hinflow.pipeline.checkpoints import PARTS, STEPS, Part, Shelf, remove
from hinflow.pipeline.rollback import held_load, is_over, roll_back, unfinished_load, unmark_whole
from hinflow.runtime.progress import in_time_units
from hinflow.state.home import GraphFolder, Home
from hinflow.state.run_records import RunRecord, list_runs

if TYPE_CHECKING:
    from hinflow.store.server import Server

_BULK: dict[Part, tuple[str, ...]] = {
    "ingest": (
        *(f"batch/{name}" for name in ("vertices", "links", "pending", "origins")),
        "changes/steps",
        "untagged",
        "topics/tagged",
        "topics/model",
        "snapshot",
    ),
    "analysis": ("results",),
}
_LEFT_BY_A_KILL = (".spill-*", ".scratch-*", ".merged-*")
_PUBLISHING = {"ingest": "publish_snapshot", "analysis": "publish_results"}


def settle(home: Home, record: RunRecord, withdrawn: bool = False) -> None:
    """For a run that is over. It only removes, so it works on a full disk.

    What was published or rejected is let go, as is the load of a run that a user has `withdrawn` by marking
    it as failed. So is the half-made output of a stage that met a fault.
    """
    graph = home.graph(record.header.graph)
    stages = [stage for stage in record.stages() if stage.task in STEPS or stage.task in _PUBLISHING.values()]
    rejected = [stage.task for stage in stages if stage.rejects]
    for stage in stages:
        if stage.state in ("running", "failed") and not stage.rejects:
            drop_half_made(record, graph, stage.task)
    for pattern in _LEFT_BY_A_KILL:
        for left in list(record.folder.rglob(pattern)):
            remove(left)
    turned_down = withdrawn or any(task in STEPS and STEPS[task].part == "ingest" for task in rejected)
    if turned_down and (entry := unfinished_load(graph)) and entry.facts.run == record.id:
        unmark_whole(entry)
    for part in PARTS:
        shelf, last = Shelf(graph, part), record.stage(_PUBLISHING[part])
        if (claim := shelf.claim) is None or claim.run != record.id:
            continue
        if (last and last.state in ("done", "skipped")) or (part == "ingest" and turned_down):
            shelf.clear()
            continue
        for task in rejected:
            if task.startswith("gate_") and STEPS[task].part == part:
                shelf.forget(STEPS[task].after or task)


def drop_half_made(record: RunRecord, graph: GraphFolder, task: str) -> None:
    if task in STEPS and not Shelf(graph, STEPS[task].part).checkpoint(task):
        # The load and the tagging share their folder, which a task that is cleared still needs.
        shared = {name for other, step in STEPS.items() if other != task for name in step.outputs}
        for name in set(STEPS[task].outputs) - shared:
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
    for shelf in _shelves(home):
        claim, done = shelf.claim, [one.stage for one in shelf.checkpoints() if one.stage.state == "done"]
        if claim is None or not (claim.run == ending.id if ending else is_over(home, claim.run)):
            continue
        if shelf.part == "analysis" and not read_the_published(RunRecord(home.runs / claim.run), shelf.graph):
            continue
        entry = held_load(shelf.graph) if shelf.part == "ingest" else None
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
        roll_back(home, graph, partial(server_of, graph))


def drop_kept(home: Home) -> None:
    """Every draft and checkpoint. A held load then counts as rejected."""
    for shelf in _shelves(home):
        if entry := held_load(shelf.graph):
            unmark_whole(entry)
        shelf.clear()
    for part in PARTS:
        drop_old_drafts(home, part)


def _shelves(home: Home) -> list[Shelf]:
    return [Shelf(graph, part) for graph in (home.main, home.sample) for part in PARTS]
