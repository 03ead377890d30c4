"""Ends a run: closes its record, writes its report, sends the failure notice and clears old runs."""

import json
import logging
import shutil
import subprocess
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from filelock import FileLock

from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunRecord, StageRecord, list_runs
from hinflow.errors import HinflowError
from hinflow.pipeline.loads.load_history import loads_of
from hinflow.pipeline.loads.servers import is_remote, release_servers, server_for
from hinflow.pipeline.loads.transaction import Transaction
from hinflow.pipeline.runs.failures import cause_of
from hinflow.pipeline.runs.held_work import clean_up_after, drop_drafts, held_notice, read_the_published
from hinflow.pipeline.runs.retention import prune_published, prune_runs
from hinflow.pipeline.runs.run import Run, Skip
from hinflow.pipeline.settings import budgets_of, read_settings
from hinflow.pipeline.stages.analysis import current_results
from hinflow.pipeline.stages.publication import store_of

if TYPE_CHECKING:
    from hinflow.pipeline.report.outcome import Present

logger = logging.getLogger(__name__)

REPORT_TASKS = ("report", "report_ingest")
_NOTICE_SECONDS = 60
_LOADS_SHOWN = 20


def report_page(home: Home, record: RunRecord) -> Path:
    return home.reports / record.id / "index.html"


def report(run: Run) -> str:
    """It runs whether the stages passed or failed."""
    record = run.record
    stages = record.stages()
    this = max(index for index, stage in enumerate(stages) if stage.task in REPORT_TASKS)
    _fail_the_dead(record, stages[:this], "its process was killed")
    clean_up_after(run.home, record)
    ingesting = stages[this].task == "report_ingest"
    rollback = _end_ingest(run) if ingesting else ""
    # A run that is cleared in Airflow must not have its old snapshot analysed, over later results.
    if ingesting and not record.failed and read_the_published(record, run.graph):
        results = None if run.is_ticked("force") else current_results(run)
        if results is None:
            record.update_header(ended=None)
            _write_report(run.home, record, with_data_docs=False)
            return "the analysis will complete it"
        record.update_header(results=str(results))
    _close(run)
    return rollback + str(report_page(run.home, record))


def conclude(run: Run, tasks: Collection[str], report_failed: Callable[[], bool] = lambda: False) -> bool:
    """Whether a DAG's `tasks` passed. Marking a run as failed skips its report, so this closes such a run.

    It also closes one whose report failed, as on a full disk. That is nobody's verdict on the load.
    """

    def own() -> list[StageRecord]:
        return [stage for stage in run.record.stages() if stage.task in tasks]

    if run.record.header.ended is None and any(stage.state in ("waiting", "running") for stage in own()):
        marked = not report_failed()
        _fail_the_dead(run.record, own(), "the run was stopped in Airflow" if marked else "its process died")
        clean_up_after(run.home, run.record, withdrawn=marked)
        if "report_ingest" in tasks:
            _end_ingest(run)
        _close(run)
    return all(stage.state != "failed" for stage in own())


def _end_ingest(run: Run) -> str:
    """Takes back what the run wrote and did not publish, unless that is held. Returns the start of a note."""
    try:
        outcome = run.transaction.end(run.record, lambda: run.server)
        run.keep("history", loads_of(run.graph)[-_LOADS_SHOWN:])
        return outcome and f"{outcome}; "
    except (HinflowError, OSError) as error:
        logger.warning("The load is not rolled back yet: %s", cause_of(error))
        return "could not roll the load back, which the next run will do first; "
    finally:
        release_servers(run.home)


def roll_back_abandoned(home: Home, local_too: bool) -> None:
    """For a caller who knows that no task is running.

    A held load waits for a run of the same batch. A part of one may wait in a local server that is stopped,
    since nobody can read that.
    """
    try:
        transaction = Transaction(home, home.main)
        if (local_too or is_remote(home.main)) and transaction.unfinished and not transaction.held:
            with budgets_of(settings := read_settings(home)):
                transaction.roll_back(lambda: server_for(home, home.main, settings.neo4j))
    except (HinflowError, OSError) as error:
        logger.warning("An unfinished load is still in Neo4j. The next run sees to it. (%s)", cause_of(error))


def announce(run: Run) -> str:
    """Triggers `hinflow_analyse`, unless the published results are current."""
    if run.record.header.ended is not None:
        raise Skip("the published results are current" if run.record.header.snapshot else "no new snapshot")
    return "triggered hinflow_analyse"


def close_abandoned_runs(home: Home, cause: str) -> None:
    """For a caller who knows that no task of this home is running."""
    for record in list_runs(home.runs):
        if record.exists and _is_open(home, record):
            # First, as it frees the room that the rest needs.
            clean_up_after(home, record)
            _fail_the_dead(record, record.stages(), cause)
            if record.header.ended is None and not record.failed:
                record.write_stage(_failed(record.stages()[-1], f"{cause}, before the analysis began"))
            try:
                _close(Run(home, record))
            except Exception as error:
                # An old run's trouble must not keep a new one from starting.
                logger.warning("Run %s has no report: %s", record.id, cause_of(error))


def _is_open(home: Home, record: RunRecord) -> bool:
    """It has not ended, or was killed between ending and saying so in its report."""
    ended, page = record.header.ended, report_page(home, record)
    return ended is None or (page.exists() and page.stat().st_mtime < ended)


def _fail_the_dead(record: RunRecord, stages: list[StageRecord], cause: str) -> None:
    """Mark as failed a stage whose process died before it could say so itself."""
    for stage in stages:
        if stage.state == "running":
            record.write_stage(_failed(stage, stage.note.removeprefix("trying again after: ") or cause))
    waiting = [stage for stage in stages if stage.state == "waiting"]
    if waiting and not record.failed:
        record.write_stage(_failed(waiting[0], cause))


def _failed(stage: StageRecord, cause: str) -> StageRecord:
    return msgspec.structs.replace(stage, state="failed", note=cause, fault="other")


def _close(run: Run) -> None:
    first_close = run.record.header.ended is None
    run.record.update_header(ended=time.time())
    try:
        _write_report(run.home, run.record, with_data_docs=True)
    finally:
        if run.record.failed and first_close:
            _send_notice(run)
    if not run.record.failed or run.did("publish_snapshot"):
        # Their bulk is in the snapshot.
        drop_drafts(run.record, "ingest")
    if (run.record.folder / "settings.json").exists():
        _clear_old(run)


def _write_report(home: Home, record: RunRecord, with_data_docs: bool) -> None:
    from hinflow.pipeline.report.build import build_index, build_report

    out = home.reports / record.id
    if with_data_docs and any(record.gates.glob("*.json")):
        from hinflow.pipeline.quality.gx.data_docs import build_data_docs

        try:
            build_data_docs(record.gates, out / "data-docs")
        except Exception as error:
            # They repeat what the report says, which matters most when something is wrong.
            logger.warning("Run %s has no Data Docs: %s", record.id, cause_of(error))
            shutil.rmtree(out / "data-docs", ignore_errors=True)
    with _history_lock(home):
        runs, present = list_runs(home.runs), _present(home)
        build_report(record, out, [other for other in runs if other.id < record.id], present)
        build_index(runs, home.reports, present)


def update_reports(home: Home) -> None:
    """For a change that is no run, after which a report might offer what is gone."""
    from hinflow.pipeline.report.build import build_index

    if runs := list_runs(home.runs):
        with _history_lock(home):
            build_index(runs, home.reports, _present(home))


def _present(home: Home) -> "Present | None":
    from hinflow.pipeline.report.outcome import Present

    graphs = (home.main, home.sample)
    try:
        failed = [record for record in list_runs(home.runs) if record.failed]
        return Present(
            published={graph.name: graph.published() for graph in graphs},
            loads={load.run for graph in graphs for load in loads_of(graph) if load.state == "published"},
            held={record.id: held_notice(home, record) for record in failed},
        )
    except (HinflowError, OSError, msgspec.DecodeError) as error:
        # The damage may be what the report is to tell of.
        logger.warning("The reports cannot say what is published: %s", cause_of(error))
        return None


def _history_lock(home: Home) -> FileLock:
    """Runs of different DAGs may end together, one reading the records that the other removes."""
    return FileLock(home.runs / ".lock")


def _clear_old(run: Run) -> None:
    pipeline = run.settings.pipeline
    with _history_lock(run.home):
        prune_runs(run.home, pipeline.keep_runs)
        try:
            prune_published(run.home, run.graph, store_of(run, run.graph), pipeline.keep_snapshots)
            if run.record.stage("publish_snapshot"):
                run.transaction.journal.expire(pipeline.keep_snapshots)
        except (OSError, HinflowError) as error:
            # The store's trouble may be what the report tells of. The next run tries again.
            logger.warning("Old snapshots and results were not removed: %s", cause_of(error))


def _send_notice(run: Run) -> None:
    """The facts go to the command's input as JSON, so no text from the data becomes part of a command."""
    try:
        command = run.settings.pipeline.on_failure
    except HinflowError:
        return
    if not command:
        return
    failed = [stage for stage in run.record.stages() if stage.state == "failed"]
    notice = {
        "run": run.record.id,
        "failures": [{"task": stage.task, "cause": stage.note, "log": stage.log} for stage in failed],
        "report": str(report_page(run.home, run.record)),
    }
    try:
        subprocess.run(command, input=json.dumps(notice), text=True, timeout=_NOTICE_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        logger.warning("The on_failure command did not succeed: %s", error)
