"""The files and addresses that a user names: their credentials, and which of them may be read."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from urllib.parse import unquote, urlsplit

from hinflow.errors import InputError, legible

_CREDENTIAL = re.compile(
    r".*(key|key_?id|token|secret|password|passwd|signature|credentials?)"
    r"|(.*[_.-])?(auth|authorization|hmac|jwt|pass|pwd|session|session_?id|sig|ticket)"
    r"|x-(amz|goog)-.*|code|googleaccessid|key-pair-id|policy",
    re.IGNORECASE,
)
_URL = re.compile(r"(?s)(\s*(?!file:)[a-zA-Z][\w+.-]*://)(?:[^/?#]*@)?([^?#]*)(?:\?([^#]*))?(.*)")
_allowed: ContextVar[tuple[str, ...] | None] = ContextVar("allowed", default=None)


def without_credentials(place: str) -> str:
    """A URL loses its login, and each parameter that is named like a key, a token or a signature."""
    if not (url := _URL.fullmatch(place)):
        return place
    scheme, path, query, fragment = url.groups()
    given = query.split("&") if query is not None else []
    kept = [pair for pair in given if not _CREDENTIAL.fullmatch(unquote(pair.partition("=")[0]))]
    return f"{scheme}{path}{'?' if kept else ''}{'&'.join(kept)}{fragment}"


def has_credentials(place: str) -> bool:
    return without_credentials(place) != place


@contextmanager
def only_within(allowed: Iterable[str] | None) -> Iterator[None]:
    """Meanwhile `check_allowed` passes only what lies in these folders and addresses. None passes all."""
    token = _allowed.set(None if allowed is None else tuple(allowed))
    try:
        yield
    finally:
        _allowed.reset(token)


def check_allowed(place: str | Path, named: object = None) -> None:
    """Call it before anything is asked about the place. A refusal quotes `named`, by default the place."""
    allowed = _allowed.get()
    if allowed is not None and not any(_is_within(str(place), outer) for outer in allowed):
        raise InputError(
            f"{legible(without_credentials(str(named or place)), 500)}: a form may not read this, or what it "
            "leads to. Whoever runs this Airflow can add the place to `allow` under [forms] in hinflow.toml."
        )


def _is_within(place: str, outer: str) -> bool:
    place, outer = place.removeprefix("file://"), outer.removeprefix("file://")
    if not (_URL.fullmatch(place) or _URL.fullmatch(outer)):
        return "\0" not in place and Path(os.path.realpath(place)).is_relative_to(os.path.realpath(outer))
    try:
        (server, steps), (outer_server, outer_steps) = _address(place), _address(outer)
    except ValueError:
        return False
    # A server may take an encoded `..`, or one with a parameter, for a step up.
    climbs = any(step.partition(";")[0] == ".." for step in steps)
    return server == outer_server and steps[: len(outer_steps)] == outer_steps and not climbs


def _address(url: str) -> tuple[tuple[object, ...], list[str]]:
    parts = urlsplit(url)
    port = parts.port or {"http": 80, "https": 443}.get(parts.scheme)
    return (parts.scheme, parts.hostname, port), re.findall(r"[^/\\]+", unquote(parts.path))
