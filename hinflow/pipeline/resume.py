"""Takes a stage over from a run that failed after it, or else does it and leaves a checkpoint."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from hinflow import __version__
from hinflow.errors import HinflowError, InputError
from hinflow.pipeline import held_graph
from hinflow.pipeline.checkpoints import STEPS, Checkpoint, Claim, Part, Shelf
from hinflow.pipeline.failures import cause_of
from hinflow.pipeline.held_work import drop_old_drafts, refuse_if_dropped
from hinflow.pipeline.ingest_request import request_of, stripped
from hinflow.pipeline.results import analysis_settings, digest_of
from hinflow.pipeline.run import Done, Run, Skip
from hinflow.state.run_records import StageRecord

logger = logging.getLogger(__name__)

_FIRST: dict[str, Part] = {"fetch": "ingest", "select_snapshot": "analysis"}
_LAST: dict[str, Part] = {
    "publish_snapshot": "ingest",
    "write_back": "analysis",
    "publish_results": "analysis",
}
_RUNS_OWN = ("run", "settings", "fetched", "history", "held", "workload")


def resumed(run: Run, task: str, work: Callable[[Run], str]) -> Done:
    if run.record.header.kind != "pipeline":
        return Done(work(run))
    if task in _FIRST:
        note = work(run)
        _claim(run, _FIRST[task])
        return Done(note)
    part = STEPS[task].part if task in STEPS else _LAST.get(task)
    if part:
        refuse_if_dropped(run.record, part)
    if task not in STEPS or not (shelf := own_shelf(run, STEPS[task].part)):
        return Done(work(run))
    if found := _usable(run, shelf, task):
        shelf.restore(task, run.record.folder)
        if found.stage.state == "skipped":
            raise Skip(found.stage.note)
        logger.info("Taken over from run %s", found.run)
        return Done(f"taken over from run {found.run}: {found.stage.note}", taken_from=found.run)
    return Done(_done_anew(run, shelf, task, work))


def own_shelf(run: Run, part: Part) -> Shelf | None:
    """None for a run that keeps no checkpoints, or whose work a later run has taken over."""
    shelf = Shelf(run.graph, part)
    return shelf if (claim := shelf.claim) and claim.run == run.record.id else None


def _claim(run: Run, part: Part) -> None:
    drop_old_drafts(run.home, part, but=run.record)
    shelf, forced = Shelf(run.graph, part), run.is_ticked("force")
    if part == "analysis":
        key = digest_of(run.network.manifest.digest, __version__)
    else:
        request, fetched = request_of(run), run.kept("fetched", dict)
        if request.action != "load" or request.dry_run or fetched["unchanged"]:
            shelf.clear()
            return
        # The parse merges papers with the published ones, and refuses files that collide.
        parsing = (run.graph.published().snapshot, run.settings.gates.max_collisions)
        key = digest_of(fetched["files"], fetched["digest"], run.is_ticked("retrain_topics"), parsing)
    shelf.pass_to(Claim(run.record.id, key, forced, _arguments(run)))
    for checkpoint in shelf.checkpoints():
        if checkpoint.key != _key(run, checkpoint.stage.task):
            shelf.forget(checkpoint.stage.task)


def _arguments(run: Run) -> tuple[str, ...]:
    """Empty for an analysis that was started by itself."""
    if not run.record.stage("fetch") or (request := request_of(run)).action != "load":
        return ()
    words = ["run", *(run.record.header.sources if stripped(request.sources) else ())]
    words += ["--namespace", request.namespace] if request.namespace else []
    words += ["--encoding", request.encoding] if request.encoding else []
    # Once the snapshot is published, these would only have it made again.
    switches = [
        "accept_changes",
        "ignore_estimate",
        *(() if run.did("publish_snapshot") else ("retrain_topics", "force")),
    ]
    return (*words, *(f"--{name.replace('_', '-')}" for name in switches if run.is_ticked(name)))


def _key(run: Run, task: str) -> str:
    step, gates = STEPS[task], run.settings.gates
    if not task.startswith("gate_"):
        return digest_of(analysis_settings(run.settings).get(step.section))
    own = Path(gates.expectations or "")
    compared_with = run.graph.published().results if step.part == "analysis" else None
    return digest_of(gates, own.read_bytes() if own.is_file() else None, compared_with)


def _usable(run: Run, shelf: Shelf, task: str) -> Checkpoint | None:
    """Not the run's own: a task that is cleared in Airflow is meant to run again."""
    found = shelf.checkpoint(task)
    if found is None or found.run == run.record.id or not shelf.is_intact(found):
        return None
    try:
        return found if held_graph.still_stands(run, shelf, task) else None
    except InputError as error:
        # A wrong address or a missing password says nothing against the batch.
        raise error.because_of("access") from error.__cause__


def _done_anew(run: Run, shelf: Shelf, task: str, work: Callable[[Run], str]) -> str:
    started = time.time()
    shelf.forget(task)
    held_graph.before_stage(run, shelf, task)
    try:
        note = work(run)
    except Skip as skip:
        _save(run, shelf, StageRecord(task, "", "skipped", note=str(skip)))
        raise
    title = stage.title if (stage := run.record.stage(task)) else task
    _save(run, shelf, StageRecord(task, title, "done", started, time.time() - started, note))
    return note


def _save(run: Run, shelf: Shelf, stage: StageRecord) -> None:
    step = STEPS[stage.task]
    try:
        held_graph.after_stage(run, shelf, stage.task)
        if _has_basis(run, shelf, step.after):
            values = _values_kept(run, shelf) if step.part == "ingest" else []
            shelf.save(stage, _key(run, stage.task), run.record.folder, [*step.outputs, *values])
    except (OSError, HinflowError) as error:
        # The stage itself is done, and the next one will meet the fault if it lasts.
        logger.warning("A later run could not take this stage over: %s", cause_of(error))


def _has_basis(run: Run, shelf: Shelf, task: str | None) -> bool:
    """The DAG file of an earlier release lacks some stages."""
    while task and not run.record.stage(task):
        task = STEPS[task].after
    return task is None or shelf.checkpoint(task) is not None


def _values_kept(run: Run, shelf: Shelf) -> list[str]:
    """What the stages since the fetch have left with `Run.keep`."""
    since = (shelf.folder / "claim.json").stat().st_mtime_ns
    files = run.record.folder.glob("[!.]*.json")
    return [file.name for file in files if file.stem not in _RUNS_OWN and file.stat().st_mtime_ns > since]
