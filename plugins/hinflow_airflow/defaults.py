"""What all of hinflow's DAGs share."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import Asset, Param, TriggerRule

from hinflow.base.runtime import machine
from hinflow.base.runtime.folders import check_version
from hinflow.base.state.home import Home
from hinflow.pipeline.settings import Settings, settings_for_dags
from hinflow_airflow import VERSION

SNAPSHOT = Asset("hinflow_snapshot", group="hinflow")


def settings() -> Settings:
    return settings_for_dags(Home.of(), VERSION)


def dag_defaults(doc: str | None) -> dict[str, Any]:
    """`doc` is the DAG file's docstring: a line that describes it, its page in Markdown, and its version."""
    stated = re.search(r"This file belongs to hinflow (\S+)\.", doc or "")
    check_version("This DAG file", stated[1] if stated else None)
    pipeline = settings().pipeline
    return {
        "description": (doc or "").partition("\n")[0],
        "doc_md": doc,
        "tags": ["hinflow"],
        "start_date": datetime(2026, 1, 1, tzinfo=UTC),
        "catchup": False,
        # One writer at a time: a second run waits in Airflow's queue.
        "max_active_runs": 1,
        "max_active_tasks": max(2, machine.cores() // 4),
        "default_args": {
            "owner": "hinflow",
            "retries": pipeline.retries,
            "retry_delay": timedelta(seconds=pipeline.retry_seconds),
            "execution_timeout": timedelta(minutes=pipeline.timeout_minutes),
            # Each stage decides for itself whether it applies, so a skip does not spread.
            "trigger_rule": TriggerRule.NONE_FAILED,
        },
    }


def switch(title: str, description: str) -> Param:
    return Param(False, type="boolean", title=title, description=description)


def optional_text(title: str, description: str, **schema: Any) -> Param:
    return Param(None, type=["null", "string"], title=title, description=description, **schema)


def places(title: str, description: str) -> Param:
    return Param(None, type=["null", "array"], items={"type": "string"}, title=title, description=description)


def accept_changes() -> Param:
    return switch(
        "Accept a large change", "Let the gates pass a loss of rows, or a joining of people, that you intend."
    )


def ignore_estimate() -> Param:
    return switch("Ignore the estimate", "Run even if the estimate of memory or disk does not fit.")


def share(default: float, title: str, description: str) -> Param:
    return Param(default, type="number", minimum=0, maximum=1, title=title, description=description)
