"""Serves the explorer and the home's reports to those whom Airflow lets read hinflow's DAGs."""

import html
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from hinflow_airflow.links import PREFIX, page_url

_DAGS = ("hinflow_ingest", "hinflow_analyse", "hinflow_query", "hinflow_rdf")
_NOT_PERMITTED = "This needs Airflow's permission to read hinflow's DAGs. Ask your administrator for it."


async def lazy_app(scope: Any, receive: Any, send: Any) -> None:
    """Every Airflow process loads the plugins, but only the API server should import the API's modules."""
    await _app()(scope, receive, send)


@cache
def _app() -> Any:
    from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
    from fastapi import Depends, FastAPI, HTTPException, Request, Response
    from fastapi.responses import PlainTextResponse, RedirectResponse

    from hinflow.base.state.home import Home
    from hinflow.interfaces.explorer.web.report_files import no_report, report_file
    from hinflow.pipeline.runs.run_index import find_record

    def may_read(request: Request, user: GetUserDep) -> None:
        try:
            for dag_id in _DAGS:
                requires_access_dag("GET", param_dag_id=dag_id)(request, user)
        except HTTPException as error:
            raise HTTPException(error.status_code, _NOT_PERMITTED) from error

    app = FastAPI(dependencies=[Depends(may_read)], openapi_url=None)
    app.mount("/explorer", _explorer(may_read))

    @app.exception_handler(HTTPException)
    def refused(request: Request, error: HTTPException) -> Response:
        is_signed_out = error.status_code in (401, 403) and error.detail != _NOT_PERMITTED
        if not (is_signed_out and "text/html" in request.headers.get("accept", "")):
            return PlainTextResponse(error.detail, error.status_code)
        page = quote(request.scope["path"].partition(f"{PREFIX}/")[2])
        back = page_url(f"{page}?{request.url.query}".removesuffix("?"))
        login = page_url("").removesuffix(f"{PREFIX}/") + "/api/v2/auth/login"
        return RedirectResponse(f"{login}?{urlencode({'next': back})}")

    @app.get("/find")
    def find(dag: str, run: str) -> Response:
        home = Home.of()
        record = find_record(home, dag, run)
        if record is None or not (home.reports / record.id / "index.html").exists():
            return no_report(dag=dag, run=run)
        return RedirectResponse(page_url(f"reports/{record.id}/index.html"))

    @app.get("/reports/{page:path}")
    def report(page: str) -> Response:
        return report_file(Home.of().reports, page, "explorer/")

    return app


def _explorer(may_read: Any) -> Any:
    """A mounted application does not inherit dependencies, so it is given the check itself."""
    from airflow.sdk import conf

    from hinflow.base.state.home import Home
    from hinflow.interfaces.explorer.web.access import known_host
    from hinflow.interfaces.explorer.web.desk import Desk
    from hinflow.interfaces.explorer.web.routes import Site, explorer_app
    from hinflow_airflow.defaults import settings

    own, root = settings().explorer, page_url("").removesuffix(f"{PREFIX}/")
    named = urlsplit(conf.get("api", "base_url", fallback="") or "").hostname
    way_in = (
        f'<p><a href="{html.escape(root)}/" target="_blank">Sign in to Airflow</a>, then reload this page.'
    )
    guards = [known_host([*own.hosts, *filter(None, [named])]), may_read]
    return explorer_app(
        Desk(Home.of(), own), Site(guards, way_in, page_url("reports/index.html"), lambda: root)
    )
