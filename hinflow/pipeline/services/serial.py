"""Runs a DAG to its end in this one process, with no scheduler. It is run with `python -m`.

The tasks, their retries and their history in Airflow's database are the same as under a scheduler, and each
library is imported once for all of them. The run's form comes as JSON in `HINFLOW_RUN_CONF`.

With no arguments it readies the database for a scheduler.
"""

import gc
import json
import os
import sys
from argparse import Namespace
from typing import Any


def run_dags(dag_id: str, conf: dict[str, Any]) -> bool:
    """Run the DAG, then each DAG that it triggered through an asset, as a scheduler would."""
    from airflow.dag_processing.dagbag import DagBag

    bag = DagBag()
    if bag.import_errors:
        raise SystemExit("\n".join(bag.import_errors.values()))
    fail_abandoned_runs()
    _serve_one_api_version()
    due = [(dag_id, conf)]
    while due:
        name, given = due.pop(0)
        # It takes the present as its logical date. With none, it would delete earlier runs that have none.
        if bag.dags[name].test(run_conf=given).state != "success":
            return False
        due += [(woken, {"run": conf["run"]}) for woken in _take_woken_dags()]
    return True


def _serve_one_api_version() -> None:
    """Airflow would build its tasks' API once for each past release, though the only client is this one."""
    from airflow.api_fastapi.execution_api import routes, versions
    from cadwyn import HeadVersion, Version, VersionBundle

    versions.bundle = VersionBundle(HeadVersion(), Version(versions.bundle.versions[0].value))
    served = routes.execution_api_router.routes
    served[:] = [route for route in served if "_CADWYN_DELETED_ROUTE" not in getattr(route, "tags", ())]


def _take_woken_dags() -> list[str]:
    from airflow.models.asset import AssetDagRunQueue
    from airflow.utils.session import create_session
    from sqlalchemy import delete, select

    with create_session() as session:
        woken = list(session.scalars(select(AssetDagRunQueue.target_dag_id).distinct()))
        session.execute(delete(AssetDagRunQueue))
    return woken


def fail_abandoned_runs() -> None:
    """With no scheduler alive, a run that is still marked as running was killed, and its record is closed."""
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session
    from airflow.utils.state import DagRunState, State, TaskInstanceState
    from sqlalchemy import select

    with create_session() as session:
        for run in session.scalars(select(DagRun).where(DagRun.state == DagRunState.RUNNING)):
            run.set_state(DagRunState.FAILED)
            for task in run.get_task_instances(State.unfinished - {None}, session=session):
                task.state = TaskInstanceState.FAILED


def prepare_for_scheduler() -> None:
    """Register the DAGs too, so that they can be triggered as soon as the API server answers."""
    from airflow.cli.commands.dag_command import dag_reserialize

    fail_abandoned_runs()
    dag_reserialize(Namespace(bundle_name=None, verbose=False))


if __name__ == "__main__":
    # The imports make a million objects that all stay, which the default would search again and again.
    gc.set_threshold(100_000)
    if len(sys.argv) == 1:
        prepare_for_scheduler()
    else:
        passed = run_dags(sys.argv[1], json.loads(os.environ.pop("HINFLOW_RUN_CONF")))
        sys.stdout.flush()
        # All is committed, and freeing every object one by one would keep the user waiting.
        os._exit(0 if passed else 1)
