"""The explorer on loopback, behind a token."""

import socket
from collections.abc import Callable
from concurrent.futures import wait

import uvicorn
from fastapi import Response

from hinflow.base.state.daemon import LOOPBACK, claim_port
from hinflow.errors import InputError
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import About, Declared
from hinflow.interfaces.explorer.web.access import Token, known_host
from hinflow.interfaces.explorer.web.desk import Desk
from hinflow.interfaces.explorer.web.report_files import report_file
from hinflow.interfaces.explorer.web.routes import Site, explorer_app

_TOKEN_FORM = """<form><label>Token <input name="token" type="password" size="32" autofocus required></label>
<button>Open</button></form>"""


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, desk: Desk) -> None:
        super().__init__(config)
        self._desk = desk

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """The workers go first, so that the requests which wait for them end at once."""
        self._desk.close()
        await super().shutdown(sockets)


def serve(
    desk: Desk, port: int | None, airflow: Callable[[], str | None], announce: Callable[[str, Token], None]
) -> None:
    """Until a signal ends it. `announce` gets the address, once search and the first page answer."""
    address = LOOPBACK, claim_port(port, "The explorer", "--port")
    # With the protocol named, asyncio turns off Nagle's algorithm, which would delay every reply by 40 ms.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    with listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(256)
        first = [
            desk.submit(desk.snapshot(), question) for question in (Declared("search", {"q": "a"}), About())
        ]
        token = Token(address[1])
        site = Site([known_host(desk.settings.hosts), token], _TOKEN_FORM, "reports/index.html", airflow)
        app = explorer_app(desk, site)

        @app.get("/reports/{page:path}")
        def report(page: str) -> Response:
            return report_file(desk.home.reports, page, "")

        config = uvicorn.Config(
            app, log_level="warning", access_log=False, ws="none", lifespan="off", timeout_graceful_shutdown=3
        )
        for reply in wait(first).done:
            if isinstance(error := reply.exception(), RefusalError):
                raise InputError(str(error))
        announce(f"http://{LOOPBACK}:{address[1]}/", token)
        _Server(config, desk).run([listener])
