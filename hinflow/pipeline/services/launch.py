"""Starts a DAG run and follows it: on the scheduler if that is up, else in a process of its own."""

import json
import logging
import os
import shutil
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.location import Location
from hinflow.base.io.places import has_credentials, without_credentials
from hinflow.base.jvm.java import find_java
from hinflow.base.jvm.maven import jars
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunRecord, StageRecord
from hinflow.errors import GateError, HinflowError, InputError, ServiceError
from hinflow.graph.network.summaries import SUMMARY, read_summary
from hinflow.graph.store.summary import Difference
from hinflow.pipeline.loads.servers import is_up, release_servers
from hinflow.pipeline.runs.failures import LEAST_FREE_BYTES
from hinflow.pipeline.runs.preflight import check_before_run
from hinflow.pipeline.runs.run_index import new_run_id
from hinflow.pipeline.services.airflow_api import AirflowApi
from hinflow.pipeline.services.airflow_home import SERIAL, prepared_environment
from hinflow.pipeline.services.early_spark import EarlySpark
from hinflow.pipeline.services.stack import airflow_url, end_strays, exclusive
from hinflow.pipeline.services.warm_up import warming
from hinflow.pipeline.settings import budgets_of, read_settings
from hinflow.pipeline.stages.finish_run import close_abandoned_runs, report_page, roll_back_abandoned
from hinflow.pipeline.stages.ingest_request import check_namespace
from hinflow.sources.settings import Files, resolving, stated_settings

logger = logging.getLogger(__name__)

Watcher = Callable[[list[StageRecord]], None]
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class RunResult:
    """Where a run put what it made."""

    snapshot: str
    """The published snapshot: a path, or a URI in an object store."""
    results: str
    """The folder of the configured analyses' results."""
    report: str
    """The run's report, an HTML file."""
    difference: Difference | None = field(default=None, repr=False, compare=False)
    """What was new, changed and removed in Neo4j, or in a dry run would be. None if the stages skipped."""


def run(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = (),
    *,
    home: Home | str | os.PathLike[str] | None = None,
    retrain_topics: bool = False,
    accept_changes: bool = False,
    force: bool = False,
    namespace: str | None = None,
    dry_run: bool = False,
    watch: Watcher | None = None,
    ignore_estimate: bool = False,
    encoding: str | None = None,
    as_written: bool = False,
    corrections: Files | None = None,
) -> RunResult:
    """Run the whole pipeline, as `hinflow run` does. It needs Java.

    Args:
        sources: Dumps or a network.yaml, as files, folders, globs or URLs. By default those in hinflow.toml
            or, if it names none, a generated sample.
        home: As for `open_network`.
        retrain_topics: Train the topic model again, and tag every paper anew.
        accept_changes: Let the gates pass a large loss of rows, or many people joined or split.
        force: Run every stage, even if nothing changed.
        namespace: Put this and a colon before the sources' own ids, to keep them apart from others'.
        dry_run: Only work out the `.difference` that the run would make, and write nothing.
        watch: Called with the list of stages, again and again as they progress.
        ignore_estimate: Run even if the estimate of memory or disk does not fit.
        encoding: As for `open_network`. It overrules the one in hinflow.toml.
        as_written: As for `open_network`.
        corrections: As for `open_network`. Later runs apply them too. With no sources, the published graph is
            corrected.

    Returns:
        Where the `.snapshot`, the `.results` and the `.report` are, and the `.difference` made to Neo4j.

    Raises:
        InputError, GateError, ServiceError: The run failed. If only its analysis did, the new snapshot is
            published, and the message says so.

    Example:
        >>> result = hinflow.run()  # or, for your own data, hinflow.run("dblp.v12.json.gz")
        >>> hinflow.open_network(result.snapshot).manifest.generated
        True
    """
    state, encoding = Home.of(home), encoding or stated_encoding()
    given = [sources] if isinstance(sources, str | os.PathLike) else sources
    with resolving(as_written, corrections):
        corrected = stated_settings().corrections
    places = check_before_run(state, [os.fspath(source) for source in given], encoding, corrected)
    form = {
        "sources": [*map(without_credentials, places)] or None,
        "encoding": encoding,
        "as_written": as_written,
        "corrections": [*corrected] or None,
        "retrain_topics": retrain_topics,
        "accept_changes": accept_changes,
        "force": force,
        "ignore_estimate": ignore_estimate,
    }
    check_namespace(namespace)
    if any(map(has_credentials, places)):
        form["downloaded"] = [_downloaded(state, one) if has_credentials(one) else one for one in places]
    record = run_dag(state, "hinflow_ingest", form | {"namespace": namespace, "dry_run": dry_run}, watch)
    return result_of(state, record)


def _downloaded(home: Home, url: str) -> str:
    """Airflow stores a run's form, so a URL with a credential is downloaded before the run starts."""
    from hinflow.sources.source_files import fetch_sources

    return str(fetch_sources([url], home.downloads)[0])


def result_of(home: Home, record: RunRecord) -> RunResult:
    """A run that published nothing gives what is published. A place is empty if nothing is."""
    header = record.header
    published = home.graph(header.graph).published()
    snapshot, results = header.snapshot or published.snapshot, header.results or published.results
    return RunResult(snapshot or "", results or "", str(report_page(home, record)), difference_of(record))


def difference_of(record: RunRecord) -> Difference | None:
    return (
        read_summary(Location.of(record.changes), Difference) if (record.changes / SUMMARY).exists() else None
    )


def run_dag(home: Home, dag_id: str, form: dict[str, Any], watch: Watcher | None = None) -> RunRecord:
    """Run a DAG and those that it triggers, and raise if a stage fails."""
    find_java()
    home.root.mkdir(parents=True, exist_ok=True)
    _raise_if_disk_full(home)
    record = RunRecord(home.runs / new_run_id())
    start = _on_scheduler if is_up(home) else _serially
    with budgets_of(read_settings(home)), start(home, dag_id, form | {"run": record.id}, record) as running:
        while True:
            going = running()
            if watch and record.exists:
                watch(record.stages())
            if not going:
                break
            _raise_if_disk_full(home)
            time.sleep(_POLL_SECONDS)
    _raise_if_failed(home, record)
    return record


@contextmanager
def _serially(
    home: Home, dag_id: str, conf: dict[str, Any], record: RunRecord
) -> Iterator[Callable[[], bool]]:
    with exclusive(home), ExitStack() as alongside:
        end_strays(home)
        close_abandoned_runs(home, "its process ended before it did")
        if analyses := dag_id == "hinflow_ingest" and not conf.get("dry_run"):
            alongside.enter_context(warming(home))
        jars("graphframes")
        environment = prepared_environment(home, read_settings(home).airflow.port)
        record.folder.mkdir(parents=True)
        cause = "it was interrupted"
        with _airflow_log(record).open("wb") as log:
            process = subprocess.Popen(
                [*SERIAL, dag_id],
                env=environment | {"HINFLOW_RUN_CONF": json.dumps(conf)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            spark = EarlySpark(home, record, environment) if analyses else None

            def running() -> bool:
                if spark:
                    spark.poll()
                return process.poll() is None

            yield running
            cause = f"its process ended with status {process.returncode}"
        finally:
            # Asked politely, Airflow would take the signal for a transient fault and try the task again.
            process.kill()
            process.wait()
            alongside.close()
            end_strays(home)
            release_servers(home)
            with suppress(OSError):
                close_abandoned_runs(home, cause)
            roll_back_abandoned(home, local_too=False)


@contextmanager
def _on_scheduler(
    home: Home, dag_id: str, conf: dict[str, Any], record: RunRecord
) -> Iterator[Callable[[], bool]]:
    url = airflow_url(home)
    if url is None:
        raise ServiceError(
            "The scheduler is running, but Airflow's API server is not. Run `hinflow up` again."
        )
    api = AirflowApi(home, url)
    for needed in (dag_id, "hinflow_analyse") if dag_id == "hinflow_ingest" else (dag_id,):
        if api.is_paused(needed):
            raise ServiceError(f"{needed} is paused. Unpause it at {url}/dags/{needed}")
    api.trigger(dag_id, record.id, conf)
    logger.info("Running on the scheduler: %s/dags/%s/runs/%s", url, dag_id, record.id)

    def running() -> bool:
        time.sleep(0.3)
        if not is_up(home):
            raise ServiceError("The scheduler stopped during the run. Run `hinflow up`, or `hinflow down`.")
        state = api.state(dag_id, record.id)
        return state in ("queued", "running") or (state == "success" and not _has_ended(record))

    yield running


def _has_ended(record: RunRecord) -> bool:
    return record.header.ended is not None and all(stage.state != "running" for stage in record.stages())


def _airflow_log(record: RunRecord) -> Path:
    return record.folder / "airflow.log"


def _raise_if_failed(home: Home, record: RunRecord) -> None:
    if not (record.exists and record.header.ended and not record.failed):
        _raise_if_disk_full(home)
    if not record.exists:
        raise ServiceError(f"Airflow could not start the run.\n  Log: {_airflow_log(record)}")
    failed = [stage for stage in record.stages() if stage.state == "failed"]
    if failed:
        lines = [
            f"Task {stage.task} failed: {stage.note}\n  Log: {stage.log or _airflow_log(record)}"
            for stage in failed
        ]
        if any((stage.task, stage.state) == ("publish_snapshot", "done") for stage in record.stages()):
            lines.append("  The snapshot was published before this, so questions see the new graph.")
        if report_page(home, record).exists():
            lines.append(f"  Report: {report_page(home, record)}")
        raise _kind_of(failed[0])("\n".join(lines))
    if record.header.ended is None:
        raise ServiceError(f"The run stopped before its end.\n  Log: {_airflow_log(record)}")


def _raise_if_disk_full(home: Home) -> None:
    """On a full disk every program fails in words of its own, and none can write them down."""
    if shutil.disk_usage(home.root).free < LEAST_FREE_BYTES:
        raise ServiceError(
            f"{home.root}: the disk is full. What is published is whole. Free some space and run again."
        )


def _kind_of(stage: StageRecord) -> type[HinflowError]:
    return {"input": InputError, "gate": GateError}.get(stage.fault or "", ServiceError)
