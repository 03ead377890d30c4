"""Who may ask: the check of the Host header, and the token of `hinflow explore`."""

import secrets
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")


def known_host(hosts: Iterable[str]) -> Callable[[Request], object]:
    """Refuses a page of another site whose name was made to resolve to this machine."""
    allowed = {*_LOOPBACK_NAMES, *(host.lower() for host in hosts)}

    async def check(request: Request) -> None:
        try:
            name = urlsplit(f"//{request.headers.get('host', '')}").hostname
        except ValueError:
            name = None
        if name not in allowed:
            way_out = "If the name is this server's, add it to `hosts` under [explorer] in hinflow.toml."
            raise HTTPException(400, f"The explorer does not answer to this Host. {way_out}")

    return check


class Token:
    """A script sends it as a bearer token. A browser brings it once in the address, and gets a cookie."""

    def __init__(self, port: int) -> None:
        self.value = secrets.token_urlsafe(24)
        self._cookie = f"hinflow-explorer-{port}"
        self._tickets: list[str] = []

    def ticket(self) -> str:
        """Stands for the token once. A browser's command line, which other users can read, gets this."""
        self._tickets.append(secrets.token_urlsafe(24))
        return self._tickets[-1]

    async def __call__(self, request: Request) -> None:
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if (brought := request.query_params.get("token")) is not None and "/api/" not in request.url.path:
            if used := [ticket for ticket in self._tickets if _same(brought, ticket)]:
                self._tickets.remove(used[0])
            if used or _same(brought.strip(), self.value):
                cookie = f"{self._cookie}={self.value}; Path=/; HttpOnly; SameSite=Lax"
                raise HTTPException(303, headers={"Location": "./", "Set-Cookie": cookie})
        shown = bearer if scheme.lower() == "bearer" else request.cookies.get(self._cookie, "")
        if not _same(shown, self.value):
            cause = "This needs the token that `hinflow explore` printed."
            raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})


def _same(shown: str, secret: str) -> bool:
    return secrets.compare_digest(shown.encode(errors="replace"), secret.encode())
