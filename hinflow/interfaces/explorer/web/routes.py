"""The application that Airflow and `hinflow explore` both serve."""

import asyncio
import html
import zlib
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import msgspec
from fastapi import Depends, FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from hinflow.errors import HinflowError, InputError, did_you_mean
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import (
    DRAWN,
    KINDS,
    PAGE_ROUTES,
    SAVED_ROWS,
    SHOWN_ROWS,
    About,
    Declared,
    Job,
    served_questions,
)
from hinflow.interfaces.explorer.web.desk import Desk
from hinflow.interfaces.explorer.web.openapi import openapi_document

MOST_REQUEST_BYTES = 2 << 20
_SNAPSHOT = "X-Snapshot"
_TYPES = {"css": "text/css", "js": "text/javascript", "html": "text/html"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "private, no-cache",
}
_SHUT = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="color-scheme" content="light dark">
<meta name="viewport" content="width=device-width, initial-scale=1"><title>hinflow</title>
<body style="font: 16px/1.5 system-ui; max-width: 30rem; margin: 20vh auto; padding: 0 1rem">
<h1 style="font-size: 1.4rem">hinflow explorer</h1><p>{cause}</p>{way_in}</body></html>"""


@dataclass(frozen=True)
class Site:
    """What differs between the two servers."""

    guards: Sequence[Callable[..., Any]]
    """Dependencies of every route."""
    way_in: str
    """HTML for someone who is not let in."""
    reports: str
    """The address of the list of reports."""
    airflow: Callable[[], str | None]
    """The address of Airflow's UI, if it runs."""


def explorer_app(desk: Desk, site: Site) -> FastAPI:
    app = FastAPI(dependencies=[Depends(guard) for guard in site.guards], openapi_url=None)
    static = {
        file.name: file.read_bytes() for file in (files("hinflow.interfaces.explorer") / "static").iterdir()
    }

    async def answer(request: Request, question: Job, csv: bool = False) -> Response:
        snapshot = ""
        try:
            snapshot = desk.snapshot()
            content = await _while_awaited(request, desk.answer(snapshot, question, csv))
        except HinflowError as error:
            return _json({"error": str(error)}, messages.FAULT)
        except RefusalError as error:
            told: dict[str, Any] = {"error": str(error)}
            if error.status == messages.TOO_HEAVY:
                rows = error.rows or (SAVED_ROWS if csv else SHOWN_ROWS)
                told |= question.elsewhere([*desk.options, *["--out", "answer.csv"] * csv], rows)
            return _json(told, error.status, _naming(snapshot))
        if isinstance(question, About):
            content = msgspec.json.encode(msgspec.json.decode(content) | _surroundings(desk, site, snapshot))
        return Response(content, 200, _HEADERS | _naming(snapshot), "text/csv" if csv else "application/json")

    @app.get("/")
    async def page() -> Response:
        return await asset("index.html")

    @app.get("/static/{name}")
    async def asset(name: str) -> Response:
        if name not in static:
            raise HTTPException(404, "There is no such page.")
        return Response(static[name], headers=_HEADERS, media_type=_TYPES[name.rpartition(".")[2]])

    @app.get("/api/about")
    async def about(request: Request) -> Response:
        return await answer(request, About())

    @app.get("/api/search")
    async def search(request: Request) -> Response:
        arguments = served_questions()["search"].checked({"q": "", **request.query_params}, "service")
        reply = await answer(request, Declared("search", arguments))
        if reply.status_code != 200:
            return reply
        return _json(msgspec.json.decode(reply.body)["rows"], 200, {_SNAPSHOT: reply.headers[_SNAPSHOT]})

    @app.get("/api/v1/openapi.json")
    def openapi() -> Response:
        return _json(openapi_document(), 200)

    @app.post("/api/v1/{name}")
    async def ask(name: str, request: Request) -> Response:
        """The pages add `view=page` for what they draw, or `view=csv` to save it."""
        questions, view = served_questions(), request.query_params.get("view")
        if name not in (DRAWN if view else questions):
            raise HTTPException(404, f"There is no such question.{did_you_mean(name, questions)}")
        arguments = msgspec.json.decode(await _body(request) or b"{}", type=dict[str, Any])
        asked = Declared(name, questions[name].checked(arguments, "service"), "page" if view else "rows")
        return await answer(request, asked, csv=view == "csv")

    @app.post("/api/{kind}")
    async def ask_for_page(kind: str, request: Request) -> Response:
        if kind not in PAGE_ROUTES:
            raise HTTPException(404, "There is no such question.")
        question = msgspec.json.decode(await _body(request), type=KINDS[kind])
        return await answer(request, question, csv=request.query_params.get("view") == "csv")

    @app.exception_handler(InputError)
    async def wrong(_: Request, error: InputError) -> Response:
        return _json({"error": str(error)}, messages.BAD_INPUT)

    @app.exception_handler(msgspec.DecodeError)
    @app.exception_handler(UnicodeError)
    async def malformed(_: Request, error: Exception) -> Response:
        return _json({"error": f"The question is malformed: {error}."}, messages.BAD_INPUT)

    @app.exception_handler(ClientDisconnect)
    async def left(_: Request, __: Exception) -> Response:
        return Response(status_code=messages.BAD_INPUT)

    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        if "/api/" in request.url.path:
            return _json({"error": error.detail}, error.status_code, error.headers)
        way_in = site.way_in if error.status_code in (401, 403) else ""
        shut = _SHUT.format(
            cause=html.escape(str(error.detail)).replace("`", "<code>", 1).replace("`", "</code>", 1),
            way_in=way_in,
        )
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
        return Response(shut, error.status_code, {**_HEADERS, **policy, **(error.headers or {})}, "text/html")

    return app


async def _while_awaited(request: Request, work: Coroutine[None, None, bytes]) -> bytes:
    """The work is cancelled if the client leaves first."""

    async def leaving() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    answering, watching = asyncio.create_task(work), asyncio.create_task(leaving())
    try:
        await asyncio.wait([answering, watching], return_when=asyncio.FIRST_COMPLETED)
        if not answering.done():
            raise ClientDisconnect
        return answering.result()
    finally:
        answering.cancel()
        watching.cancel()


def _naming(snapshot: str) -> dict[str, str]:
    """By this an open page notices that another snapshot is published, or none."""
    return {_SNAPSHOT: f"{zlib.crc32(snapshot.encode(errors='replace')):x}"}


def _surroundings(desk: Desk, site: Site, snapshot: str) -> dict[str, Any]:
    """Reports and `hinflow_query` are about the published snapshot, and not about a `--network`."""
    if desk.given:
        return {"name": desk.given.spec.partition("?")[0].rpartition("@")[2], "published": False}
    name = snapshot.rstrip("/").rpartition("/")[2]
    return {"name": name, "published": True, "reports": site.reports, "airflow": site.airflow()}


async def _body(request: Request) -> bytes:
    # Another site's form can post plain text with the user's cookie, but not JSON.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "Send the question as application/json.")
    body = bytearray()
    async for part in request.stream():
        body += part
        if len(body) > MOST_REQUEST_BYTES:
            raise HTTPException(413, f"A question may have {MOST_REQUEST_BYTES >> 20} MiB at most.")
    return bytes(body)


def _json(value: Any, status: int, headers: Any = None) -> Response:
    return Response(msgspec.json.encode(value), status, _HEADERS | dict(headers or {}), "application/json")
