"""Turns away a form that holds a credential, before Airflow writes it to the run and to its audit log."""

import json
import re
from contextlib import suppress
from typing import Any

from hinflow.base.io.places import has_credentials

_TRIGGER = re.compile(r"/dags/hinflow_(ingest|rdf)/dagRuns/?$")
_REFUSAL = (
    "An address in this form holds a login, key or token, which Airflow would store. Take it out. A run gets "
    "it from the same address under `sources` or `allow` in hinflow.toml, or from OPENALEX_API_KEY."
)


class RefuseCredentials:
    def __init__(self, app: Any) -> None:
        self.app = app

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope.get("method") != "POST" or not _TRIGGER.search(scope["path"]):
            await self.app(scope, receive, send)
            return
        from fastapi import Request
        from fastapi.responses import JSONResponse

        body = await Request(scope, receive).body()
        unread = [{"type": "http.request", "body": body}]

        async def receive_again() -> Any:
            return unread.pop() if unread else await receive()

        app = JSONResponse({"detail": _REFUSAL}, 400) if _holds_credentials(body) else self.app
        await app(scope, receive_again, send)


def _holds_credentials(body: bytes) -> bool:
    """A malformed request is left for Airflow to refuse."""
    with suppress(ValueError, TypeError, KeyError, AttributeError):
        fields = json.loads(body)["conf"].values()
        lines = (line for field in fields for line in (field if isinstance(field, list) else [field]))
        return any(has_credentials(str(line)) for line in lines)
    return False
