"""The Airflow connections through which a deployment names its Neo4j server and its Spark master."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException

from hinflow.analyses.spark.configuration import local_master
from hinflow.errors import ServiceError
from hinflow.pipeline.loads.neo4j_connection import NEO4J_CONNECTION, endpoint_in_environment, endpoint_of

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Endpoint
    from hinflow.pipeline.runs.run import Run

SPARK_CONNECTION = "hinflow_spark"


def find_connection(conn_id: str) -> Connection | None:
    """Airflow also says "not found" when a backend fails, so then each is asked by itself."""
    with suppress(AirflowNotFoundException):
        return Connection.get(conn_id)
    from airflow.sdk.execution_time.supervisor import ensure_secrets_backend_loaded

    for backend in ensure_secrets_backend_loaded():
        try:
            if found := backend.get_connection(conn_id=conn_id):
                return found  # type: ignore[no-any-return,unused-ignore]
        except AirflowNotFoundException:
            continue
        except Exception as error:
            # Only its kind: the message of a URI that does not parse quotes the password.
            raise ServiceError(
                f"The connection {conn_id} could not be looked up: {type(backend).__name__} failed with "
                f"{type(error).__name__}. Check that backend, and that a URI's password is percent-encoded."
            ) from None
    return None


def configured_master(run: Run) -> str:
    """For a task that found no Spark connection.

    When a secrets backend of the API server fails, Airflow only says that there is no such connection. So in
    a shared Airflow local mode must be asked for.
    """
    if run.is_shared and run.settings.spark.master is None:
        raise ServiceError(
            f"The connection {SPARK_CONNECTION} was not found. Add it, or check Airflow's secrets backend. "
            f'To run Spark on the worker, set master = "local[*]" under [spark] in {run.home.settings_file}.'
        )
    return run.settings.spark.master or local_master()


def neo4j_endpoint() -> Endpoint | None:
    try:
        found = find_connection(NEO4J_CONNECTION)
    except ServiceError:
        # A variable that does not parse is bad input, and no retry helps.
        endpoint_in_environment()
        raise
    if found is None:
        return None
    return endpoint_of(
        found.conn_type, found.host, found.port, found.login, found.password, found.schema, found.extra_dejson
    )
