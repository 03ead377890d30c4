"""One try of one task, with all that every stage gets: budgets, an estimate, checkpoints and a record."""

import time
from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name

from hinflow.base.io.places import only_within
from hinflow.errors import InputError
from hinflow.pipeline.loads.servers import server_for
from hinflow.pipeline.runs.failures import obstacle_of, with_evidence
from hinflow.pipeline.runs.held_work import discard, drop_half_made, held_notice
from hinflow.pipeline.runs.resume import resumed
from hinflow.pipeline.runs.run import Done, Run, Skip, perform
from hinflow.pipeline.settings import anchored, budgets_of
from hinflow.pipeline.sizing.check_resources import (
    check_analyses_fit,
    check_load_fits,
    check_sources_fit,
    expected_seconds,
)
from hinflow.pipeline.stages.ingest_request import request_of, stripped
from hinflow.pipeline.stages.publication import store_of
from hinflow.pipeline.stages.stage_table import STAGES, TASKS


def work_of(task: str) -> Callable[[Run], str]:
    work: Callable[[Run], str] = resolve_name(f"hinflow.pipeline.stages.{STAGES[task].work}")
    return work


def run_stage(run: Run, task: str, work: Callable[[Run], str], last_try: bool) -> str:
    expected = expected_seconds(run, task)
    return perform(run.record, task, lambda: _explained(run, task, work), last_try, expected)


def _explained(run: Run, task: str, work: Callable[[Run], str]) -> Done:
    started = time.time()
    try:
        return _within_budgets(run, task, work)
    except Skip:
        raise
    except Exception as error:
        told = with_evidence(error, run.record.folder, sorted(run.graph.neo4j.glob("neo4j*.log")), started)
        if obstacle_of(told) == "disk":
            # The record of the failure needs room.
            drop_half_made(run.record, run.graph, task)
        if told is error:
            raise
        raise told from error


def _within_budgets(run: Run, task: str, work: Callable[[Run], str]) -> Done:
    try:
        settings = run.settings
    except InputError:
        if not task.startswith("report"):
            raise
        # It is to tell of the slip in the settings.
        return Done(work(run))
    with budgets_of(settings), only_within(_allowed_places(run, task)):
        if task in TASKS and TASKS[task].part == "ingest" and request_of(run).discard:
            return _discarded(run, task)
        return _checked(run, task, work)


def _allowed_places(run: Run, task: str) -> list[str] | None:
    """What the run's form may have it read. None, for anything, where the home's owner chose the places."""
    if not run.is_shared:
        return None
    configured = run.settings.pipeline.sources
    allowed = [*configured, *run.settings.sources.corrections, *run.settings.forms.allow]
    if run.record.header.kind != "pipeline":
        return allowed
    if task not in ("fetch", "parse"):
        return None
    request = request_of(run)
    if request.action == "restore":
        return [*allowed, str(store_of(run, run.home.main) / "snapshots")]
    named = {
        anchored(source, run.home.root)
        for source in stripped((*(request.sources or ()), *(request.corrections or ())))
    }
    return allowed if request.downloaded or not named.issubset(configured) else None


def _checked(run: Run, task: str, work: Callable[[Run], str]) -> Done:
    warning = check_load_fits(run) if task == "load" else ""
    done = resumed(run, task, work)
    if task == "fetch":
        return check_sources_fit(run, done)
    return check_analyses_fit(run, done) if task == "select_snapshot" else replace(done, warning=warning)


def _discarded(run: Run, task: str) -> Done:
    if task != "fetch":
        raise Skip("no source is read")
    held = held_notice(run.home).partition("\n  ")[0].replace("\n", " ") or "Nothing is held."
    if request_of(run).only_shows:
        return Done(f"nothing is dropped until the form is confirmed. {held}")
    discard(
        run.home, lambda graph: server_for(run.home, graph, run.settings.neo4j, run.connection), run.record
    )
    return Done("dropped what failed runs had left")
