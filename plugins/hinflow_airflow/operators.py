"""Operators that run hinflow's stages and keep the run's record."""

import os
import socket
from collections.abc import Callable
from typing import Any

from airflow.sdk import BaseOperator, Context, TriggerRule
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from hinflow.base.io.places import without_credentials
from hinflow.base.state.home import OWNER_VARIABLE, Home
from hinflow.base.state.run_records import RunKind, StageRecord
from hinflow.pipeline.runs.failures import Failure
from hinflow.pipeline.runs.run import Run, Skip
from hinflow.pipeline.runs.run_index import find_record, open_record
from hinflow.pipeline.runs.run_stage import run_stage, work_of
from hinflow.pipeline.stages import finish_run, gate_stage
from hinflow.pipeline.stages.stage_table import STAGES, gate_after
from hinflow_airflow.connections import neo4j_endpoint
from hinflow_airflow.defaults import SNAPSHOT
from hinflow_airflow.links import ReportLink

_KINDS: dict[str, RunKind] = {"hinflow_query": "query", "hinflow_rdf": "rdf"}


class Stage(BaseOperator):
    """Does the work that `STAGES` declares for its task. Only its note passes through Airflow."""

    operator_extra_links = (ReportLink(),)
    ui_color = "#e3f0fb"

    def __init__(
        self,
        *,
        task_id: str,
        title: str | None = None,
        work: Callable[[Run], str] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(task_id=task_id, **kwargs)
        self.title, self.work = STAGES[task_id].title if title is None else title, work or work_of(task_id)
        self.doc_md = f"**{self.title}.** {self.work.__doc__ or ''}"
        # A task still sees the DAG's form. Airflow would validate each task's copy of it at every parse.
        self.params = {}

    def execute(self, context: Context) -> str:
        return execute_stage(self, context, self.work)


class Gate(Stage):
    """Judges the output of the stage that it `follows`. A critical failure stops the run, with no retry."""

    ui_color = "#fdf1d6"

    def __init__(self, *, follows: str, **kwargs: Any) -> None:
        task, declared = gate_after(follows)
        super().__init__(task_id=task, title=declared.title, work=gate_stage.gate(follows), **kwargs)
        self.follows = follows


class Report(Stage):
    """Closes the run and writes its report, however the stages ended."""

    def __init__(self, *, task_id: str = "report", **kwargs: Any) -> None:
        kwargs["trigger_rule"] = TriggerRule.ALL_DONE
        super().__init__(task_id=task_id, **kwargs)


class Announce(Stage):
    """Updates the snapshot asset, and names the run that the analysis is to continue."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(task_id="announce", outlets=[SNAPSHOT], **kwargs)

    def execute(self, context: Context) -> str:
        note = super().execute(context)
        record = run_of(self, context).record
        context["outlet_events"][SNAPSHOT].extra = {"run": record.id, "snapshot": str(record.snapshot)}
        return note


class Finish(BaseOperator):
    """A run takes the state of its last task, and the report succeeds even when it reports a failure."""

    def execute(self, context: Context) -> None:
        def report_failed() -> bool:
            reports = [task for task in finish_run.REPORT_TASKS if task in self.dag.task_ids]
            states = context["ti"].get_task_states(self.dag_id, task_ids=reports, run_ids=[context["run_id"]])
            return "failed" in states.get(context["run_id"], {}).values()

        if not finish_run.conclude(run_of(self, context), self.dag.task_ids, report_failed):
            raise AirflowFailException("A stage failed. Open Report on it.")


def finish() -> BaseOperator:
    """A teardown, since marking a run as failed skips every other task."""
    task = Finish(task_id="finish")
    task.as_teardown(on_failure_fail_dagrun=True)
    return task


def execute_stage(operator: BaseOperator, context: Context, work: Callable[[Run], str]) -> str:
    run, attempt = run_of(operator, context), context["ti"]
    try:
        return run_stage(run, operator.task_id, work, attempt.try_number > attempt.max_tries)
    except Skip as skip:
        raise AirflowSkipException(str(skip)) from None
    except Exception as error:
        if (failure := Failure.of(error)).is_final:
            raise AirflowFailException(failure.note) from None
        raise


def run_of(operator: BaseOperator, context: Context) -> Run:
    """The DAG run's record, which its first task opens."""
    home, dag_id, run_id = Home.of(), operator.dag_id, context["run_id"]
    record = find_record(home, dag_id, run_id)
    if record is None:
        if operator.upstream_task_ids and not isinstance(operator, Report | Finish):
            raise AirflowFailException(
                f"{home.root} on {socket.gethostname()} has no record of this run, which an earlier task "
                "began. Every worker needs the same HINFLOW_HOME, on a disk that they share. "
                "If the run is an old one, its record was removed: trigger the DAG again."
            )
        form = {k: v if dag_id == "hinflow_query" else _public(v) for k, v in context["params"].items()}
        events = context["triggering_asset_events"].get(SNAPSHOT, [])
        named = [str(form.pop("run", "")), *(str(event.extra.get("run")) for event in events)]
        stages = [
            StageRecord(t.task_id, title) for t in operator.dag.tasks if (title := getattr(t, "title", ""))
        ]
        record = open_record(home, dag_id, run_id, _KINDS.get(dag_id, "pipeline"), stages, form, named)
    return Run(home, record, neo4j_endpoint, is_shared=OWNER_VARIABLE not in os.environ)


def _public(value: Any) -> Any:
    """A run that was not triggered through Airflow's API may have a credential in its form."""
    if isinstance(value, list):
        return [*map(_public, value)]
    return without_credentials(value) if isinstance(value, str) else value
