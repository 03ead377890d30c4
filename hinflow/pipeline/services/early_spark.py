"""Starts a serial run's Spark driver while the ingest stages leave a core idle."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from hinflow.analyses.spark.configuration import is_local, local_master
from hinflow.base.runtime import machine
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import RunRecord
from hinflow.pipeline.driver.shared_driver import start_early
from hinflow.pipeline.driver.spark_submit import submission_of
from hinflow.pipeline.settings import read_settings

# The second is for a long ingest, during which the first driver has tired of waiting.
_CUES = ("parse", "export")


class EarlySpark:
    def __init__(self, home: Home, record: RunRecord, environment: Mapping[str, str]) -> None:
        self._record, self._environment, self._settings = record, environment, read_settings(home)
        self._master = self._settings.spark.master or local_master()
        is_shared = is_local(self._master) and "AIRFLOW_CONN_HINFLOW_SPARK" not in environment
        self._cues = list(_CUES) if is_shared and machine.cores() > 1 else []
        # With no results yet, there is no doubt that the analyses will run.
        if self._cues and home.default_graph.published().results is None:
            self._start()

    def poll(self) -> None:
        """A run on unchanged sources skips the cues, and so starts no driver."""
        stage = self._record.stage(self._cues[0]) if self._cues else None
        if stage and stage.state == "done":
            del self._cues[0]
            self._start()

    def _start(self) -> None:
        submission = submission_of(self._settings, self._master)
        with suppress(OSError):
            environment = {**self._environment, **submission.environment}
            start_early(self._record, self._master, replace(submission, environment=environment))
