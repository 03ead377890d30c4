"""The operator that hands a stage to spark-submit."""

import inspect
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import Connection, Context

from hinflow.analyses.spark.configuration import is_local
from hinflow.base.runtime.folders import bundled
from hinflow.pipeline.driver import shared_driver, spark_submit
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.stages.stage_table import STAGES
from hinflow_airflow.connections import SPARK_CONNECTION, configured_master, find_connection
from hinflow_airflow.links import ReportLink
from hinflow_airflow.operators import execute_stage

_SUBMIT_OPTIONS = set(inspect.signature(SparkSubmitOperator.__init__).parameters)


class SparkStage(SparkSubmitOperator):
    """Submits `spark_jobs/TASK_ID.py`, unless the stage that it builds on was skipped.

    In local mode the run's stages share a driver. On a cluster each is an application of its own, which holds
    no executor between stages. If `instead` returns a note, it has done the work, and nothing is submitted.
    """

    operator_extra_links = (ReportLink(),)
    ui_color = "#fde4d8"

    def __init__(
        self,
        *,
        task_id: str,
        instead: Callable[[Run], str | None] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(task_id=task_id, conn_id=SPARK_CONNECTION, name=f"hinflow {task_id}", **kwargs)
        self.title, self.follows, self.instead = STAGES[task_id].title, str(STAGES[task_id].after), instead
        self.params = {}  # As in `Stage`.
        self._driver: shared_driver.Driver | None = None
        self._has_own_options = bool(_SUBMIT_OPTIONS & {*kwargs, *(kwargs.get("default_args") or ())})

    def execute(self, context: Context) -> Any:
        return execute_stage(self, context, lambda run: self._submit(run, context))

    def on_kill(self) -> None:
        if self._driver is not None:
            self._driver.daemon.stop(patience=1)
        elif self._hook is not None:
            super().on_kill()

    def _submit(self, run: Run, context: Context) -> str:
        run.follow(self.follows)
        if self.instead and (note := self.instead(run)) is not None:
            return note
        connection = find_connection(SPARK_CONNECTION)
        master = (connection.host or "") if connection else configured_master(run)
        submission = spark_submit.prepare(run, self.task_id, master)
        if is_local(master) and not (self._has_own_options or (connection and _says_more(connection))):
            return self._on_shared_driver(run, master, submission)
        # Set here, after Airflow has rendered its templates, so that no path is read as one.
        self.application = str(bundled("spark_jobs") / f"{self.task_id}.py")
        self.application_args, self.jars = list(submission.arguments), submission.jars
        self.conf, self.env_vars, self._hook = submission.conf, submission.environment, None
        with nullcontext() if connection else _lent_connection(master):
            return spark_submit.outcome(run, self.task_id, lambda: SparkSubmitOperator.execute(self, context))

    def _on_shared_driver(self, run: Run, master: str, submission: spark_submit.Submission) -> str:
        with shared_driver.free_driver(run.record) as self._driver:
            try:
                job = partial(shared_driver.run_job, self._driver, master, submission)
                return spark_submit.outcome(run, self.task_id, job)
            finally:
                self._driver = None


def _says_more(connection: Connection) -> bool:
    """A cluster's host may be called `local`, and only Airflow's own hook knows what the extras mean."""
    return bool(connection.port or connection.extra_dejson)


@contextmanager
def _lent_connection(master: str) -> Iterator[None]:
    """With no connection Airflow would choose YARN, so one is set for the task."""
    variable = f"AIRFLOW_CONN_{SPARK_CONNECTION.upper()}"
    os.environ[variable] = json.dumps({"conn_type": "spark", "host": master})
    try:
        yield
    finally:
        del os.environ[variable]
