"""The Airflow connections through which a deployment names its Neo4j server and its Spark master."""

from __future__ import annotations

from typing import TYPE_CHECKING

from airflow.sdk import Connection
from airflow.sdk.exceptions import AirflowNotFoundException

if TYPE_CHECKING:
    from hinflow.store.server import Endpoint

NEO4J_CONNECTION = "hinflow_neo4j"
SPARK_CONNECTION = "hinflow_spark"


def find_connection(conn_id: str) -> Connection | None:
    try:
        return Connection.get(conn_id)
    except AirflowNotFoundException:
        return None


def neo4j_endpoint() -> Endpoint | None:
    connection = find_connection(NEO4J_CONNECTION)
    if connection is None:
        return None
    from airflow.providers.neo4j.hooks.neo4j import Neo4jHook

    from hinflow.store.server import Endpoint

    uri = Neo4jHook(NEO4J_CONNECTION).get_uri(connection)  # type: ignore[arg-type]
    scheme, _, address = uri.partition("://")
    if connection.extra_dejson.get("encrypted") and "+" not in scheme:
        uri = f"{scheme}+s://{address}"
    return Endpoint(uri, connection.login or "neo4j", connection.password or "", connection.schema or "neo4j")
