"""Takes a stage over from a run that failed after it, or else does it and leaves a checkpoint."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from hinflow import __version__
from hinflow.base.state.run_records import StageRecord
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.pipeline.runs.checkpoints import Checkpoint, Checkpoints, Claim
from hinflow.pipeline.runs.failures import cause_of
from hinflow.pipeline.runs.held_work import drop_old_drafts, refuse_if_dropped
from hinflow.pipeline.runs.run import Done, Run, Skip
from hinflow.pipeline.stages.ingest_request import request_of, stripped
from hinflow.pipeline.stages.results import analysis_settings, digest_of
from hinflow.pipeline.stages.stage_table import FIRST, TASKS, Part

logger = logging.getLogger(__name__)


def resumed(run: Run, task: str, work: Callable[[Run], str]) -> Done:
    stage = TASKS.get(task)
    if run.record.header.kind != "pipeline" or stage is None or stage.part is None:
        return Done(work(run))
    if task == FIRST[stage.part]:
        note = work(run)
        _claim(run, stage.part)
        return Done(note)
    refuse_if_dropped(run.record, stage.part)
    kept = Checkpoints(run.graph, stage.part)
    # A run keeps no checkpoints once a later run has taken its work over.
    if stage.outputs is None or (claim := kept.claim) is None or claim.run != run.record.id:
        return Done(work(run))
    if found := _usable(run, kept, task):
        kept.restore(task, run.record.folder)
        if found.stage.state == "skipped":
            raise Skip(found.stage.note)
        logger.info("Taken over from run %s", found.run)
        return Done(f"taken over from run {found.run}: {found.stage.note}", taken_from=found.run)
    started = time.time()
    kept.forget(task)
    try:
        note = work(run)
    except Skip as skip:
        _save(run, kept, StageRecord(task, "", "skipped", note=str(skip)))
        raise
    _save(run, kept, StageRecord(task, stage.title, "done", started, time.time() - started, note))
    return Done(note)


def _claim(run: Run, part: Part) -> None:
    drop_old_drafts(run.home, part, but=run.record)
    kept, forced = Checkpoints(run.graph, part), run.is_ticked("force")
    if part == "analysis":
        key = digest_of(run.network.manifest.digest, __version__)
    else:
        request, fetched = request_of(run), run.kept("fetched", dict)
        if request.action != "load" or request.dry_run or fetched["unchanged"]:
            kept.clear()
            return
        key = fetched["load"]
    kept.pass_to(Claim(run.record.id, key, forced, _arguments(run)))
    for checkpoint in kept.in_order():
        if checkpoint.key != _key(run, checkpoint.stage.task):
            kept.forget(checkpoint.stage.task)


def _arguments(run: Run) -> tuple[str, ...]:
    """Empty for an analysis that was started by itself."""
    if not run.record.stage("fetch") or (request := request_of(run)).action != "load":
        return ()
    words = ["run", *(run.record.header.sources if stripped(request.sources) else ())]
    words += [word for file in stripped(request.corrections) for word in ("--corrections", file)]
    words += ["--namespace", request.namespace] if request.namespace else []
    words += ["--encoding", request.encoding] if request.encoding else []
    # Once the snapshot is published, these would only have it made again.
    switches = [
        "as_written",
        "accept_changes",
        "ignore_estimate",
        *(() if run.did("publish_snapshot") else ("retrain_topics", "force")),
    ]
    return (*words, *(f"--{name.replace('_', '-')}" for name in switches if run.is_ticked(name)))


def _key(run: Run, task: str) -> str:
    stage, gates = TASKS[task], run.settings.gates
    if not task.startswith("gate_"):
        return digest_of(analysis_settings(run.settings).get(stage.section))
    own = Path(gates.expectations or "")
    compared_with = run.graph.published().results if stage.part == "analysis" else None
    return digest_of(gates, own.read_bytes() if own.is_file() else None, compared_with)


def _usable(run: Run, kept: Checkpoints, task: str) -> Checkpoint | None:
    """Not the run's own: a task that is cleared in Airflow is meant to run again."""
    found = kept.checkpoint(task)
    if found is None or found.run == run.record.id or not kept.is_intact(found):
        return None
    try:
        needs_neo4j = (
            kept.part == "ingest" and task not in ("parse", "resolve") and not task.startswith("gate_")
        )
        return found if not needs_neo4j or _still_stands(run, kept, task) else None
    except InputError as error:
        # A wrong address or a missing password says nothing against the batch.
        raise error.because_of("access") from error.__cause__


def _still_stands(run: Run, kept: Checkpoints, task: str) -> bool:
    """A load outlasts an edit that deletes none of its rows. Its topics and its export outlast no edit."""
    from hinflow.graph.store.database.graph_totals import graph_version
    from hinflow.graph.store.load.missing_rows import missing_from_graph
    from hinflow.graph.store.load.plan_changes import GRAPH, is_current

    if (entry := run.transaction.held) is None or entry.facts.run != run.record.id:
        return task == "compare" and is_current(kept.files(task) / run.record.changes.name, run.server)
    if (version := entry.facts.graph_version) == graph_version(run.server):
        return True
    if task not in ("compare", "load"):
        # With no version, hinflow itself was writing the topics.
        return version is None and task == "tag_topics"
    loaded = Network(kept.files("load") / run.record.changes.name / GRAPH)
    return not any(missing_from_graph(loaded, run.server).values())


def _save(run: Run, kept: Checkpoints, done: StageRecord) -> None:
    stage = TASKS[done.task]
    try:
        if stage.after == FIRST[kept.part] or kept.checkpoint(str(stage.after)):
            kept.save(done, _key(run, done.task), run.record.folder, stage.outputs or ())
    except OSError as error:
        # The stage itself is done, and the next one will meet the fault if it lasts.
        logger.warning("A later run could not take this stage over: %s", cause_of(error))
