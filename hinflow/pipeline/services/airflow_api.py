"""The few calls that hinflow makes to a running Airflow."""

from contextlib import suppress
from typing import Any
from urllib.parse import quote

import httpx

from hinflow.base.state.home import Home
from hinflow.errors import ServiceError
from hinflow.pipeline.services.airflow_home import USER, password


class AirflowApi:
    def __init__(self, home: Home, url: str) -> None:
        # No proxy stands between two processes on one machine, whatever the environment says.
        self._client = httpx.Client(base_url=url, timeout=60, trust_env=False)
        self._home = home

    def is_healthy(self, component: str) -> bool:
        part = "metadatabase" if component == "api-server" else component.replace("-", "_")
        try:
            return bool(self._client.get("/api/v2/monitor/health").json()[part]["status"] == "healthy")
        except (httpx.HTTPError, ValueError):
            return False

    def wake_task_api(self) -> None:
        """The part that serves tasks builds its routes at its first request, which takes seconds."""
        with suppress(httpx.HTTPError):
            self._client.get("/execution/health")

    def is_paused(self, dag_id: str) -> bool:
        return bool(self.call("GET", f"dags/{dag_id}")["is_paused"])

    def trigger(self, dag_id: str, run_id: str, conf: dict[str, Any]) -> None:
        self.call(
            "POST", f"dags/{dag_id}/dagRuns", {"dag_run_id": run_id, "logical_date": None, "conf": conf}
        )

    def state(self, dag_id: str, run_id: str) -> str:
        return str(self.call("GET", f"dags/{dag_id}/dagRuns/{quote(run_id, safe='')}")["state"])

    def call(self, method: str, route: str, body: dict[str, Any] | None = None) -> Any:
        try:
            response = self._client.request(method, f"/api/v2/{route}", json=body)
            if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
                self._log_in()
                response = self._client.request(method, f"/api/v2/{route}", json=body)
        except httpx.HTTPError as error:
            raise ServiceError(
                f"Airflow at {self._client.base_url} does not answer ({error}). See `hinflow status`."
            ) from error
        if response.is_error:
            raise ServiceError(f"Airflow refused {method} {route}: {response.text}")
        return response.json()

    def _log_in(self) -> None:
        response = self._client.post("/auth/token", json={"username": USER, "password": password(self._home)})
        self._client.headers["Authorization"] = f"Bearer {response.raise_for_status().json()['access_token']}"
