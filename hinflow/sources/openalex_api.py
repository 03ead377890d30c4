"""Fetches the works that a filter of OpenAlex's API matches, page by page, into a file of JSON lines."""

import codecs
import logging
import os
import re
from contextlib import suppress
from pathlib import Path
from time import localtime, sleep, strftime, time
from typing import IO, Any

import httpx
import msgspec
from filelock import FileLock
from tenacity import (
    RetryCallState,
    Retrying,
    retry_if_exception_type,
    retry_if_result,
    stop_after_attempt,
    wait_exponential,
)

from hinflow.base.io.downloads import web_client
from hinflow.base.io.location import drafting, write_atomically
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, LimitError, ServiceError, legible

KEY_VARIABLE = "OPENALEX_API_KEY"
MAX_WORKS = 1_000_000
"""What a free key's daily allowance pages through. OpenAlex asks that more be taken from its snapshot."""

_log = logging.getLogger(__name__)
_HOSTS = ("api.openalex.org", "localhost", "127.0.0.1", "::1")
# Without the counts that change daily, an unchanged field gives the same file, and no load.
_SELECT = (
    "id,doi,title,publication_year,type,primary_location,authorships,keywords,referenced_works,"
    "abstract_inverted_index"
)
_PAGING = ("cursor", "page", "per_page", "per-page", "api_key")
_PER_PAGE, _ATTEMPTS = 100, 5
_PAUSE_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 120
_BETWEEN_SECONDS = 0.1
_RESUMED_SECONDS, _RECENT_SECONDS = 3 * 24 * 3600, 24 * 3600
_LISTED_AUTHORS = 100
"""A page gives no more of a work's authors."""
_DRIFT = 0.001
"""The share of works that may stop matching, or move between pages, while the pages are fetched."""


class _Meta(msgspec.Struct):
    count: int = 0
    next_cursor: str | None = None


class _Page(msgspec.Struct):
    meta: _Meta
    results: list[msgspec.Raw]


class _Progress(msgspec.Struct):
    cursor: str = "*"
    size: int = 0
    works: int = 0


class _Work(msgspec.Struct):
    id: str | None = None
    authorships: list[msgspec.Raw] | None = None


def is_works_query(url: httpx.URL) -> bool:
    return url.host in _HOSTS and url.path.rstrip("/").endswith("/works")


def fetch_works(url: httpx.URL, folder: Path, recent_will_do: bool = False) -> Path:
    """Asks for every page again, unless an earlier call broke off: then it goes on from there."""
    query = {name: value for name, value in url.params.items() if name not in _PAGING}
    address = url.copy_with(query=None)
    shown = str(address.copy_with(userinfo=b""))
    if not query:
        raise InputError(f"{shown}: the address has no query. Add one, such as ?filter=topics.id:T10028.")
    if (sample := query.get("sample", "")).isdecimal() and float(sample) > _PER_PAGE:
        raise InputError(
            f"{shown}: a `sample` of over {_PER_PAGE} works cannot be paged by cursor. Use a filter."
        )
    folder.mkdir(parents=True, exist_ok=True)
    if key := url.params.get("api_key") or os.environ.get(KEY_VARIABLE):
        query["api_key"] = key.strip()
    file, part, state = folder / "openalex-works.jsonl", folder / ".part", folder / ".progress.json"
    with FileLock(folder / ".lock"), web_client(timeout=60) as client:
        if recent_will_do and file.exists() and time() - (fetched := file.stat().st_mtime) < _RECENT_SECONDS:
            when = strftime("%H:%M", localtime(fetched))
            _log.info("Using the works that were fetched at %s. To fetch them again, delete %s.", when, file)
            return file
        with part.open("ab") as out:
            pages = _Pages(client, address, {"select": _SELECT, **query, "per_page": str(_PER_PAGE)})
            count = pages.append_to(out, state)
        state.unlink(missing_ok=True)
        _keep_whole(part, file, count, shown)
        part.unlink()
        return file


def _keep_whole(part: Path, file: Path, count: int, shown: str) -> None:
    """Each work once and in the order of the ids, since the server's order moves with the citation counts."""
    starts: dict[str, int] = {}
    at = with_many_authors = 0
    with part.open("rb") as lines:
        for line in lines:
            try:
                work = msgspec.json.decode(line, type=_Work)
            except msgspec.ValidationError:
                work = _Work()  # The reader quarantines it.
            starts[work.id or str(at)], at = at, at + len(line)
            with_many_authors += len(work.authorships or ()) == _LISTED_AUTHORS
        if _falls_short(len(starts), count):
            raise ServiceError(f"{shown}: {_shortfall(len(starts), count)}. Nothing was loaded. Run again.")
        if not starts:
            raise InputError(f"{shown}: no work matches this query.")
        with drafting(file) as draft, draft.open("wb") as out:
            # The mark outranks an encoding that was stated for other sources.
            out.write(codecs.BOM_UTF8)
            for key in sorted(starts):
                lines.seek(starts[key])
                out.write(lines.readline())
    if len(starts) < count:
        note(f"{shown}: {_shortfall(len(starts), count)}, since its works changed meanwhile.")
    if with_many_authors:
        note(
            f"{shown}: the API lists at most {_LISTED_AUTHORS} authors a work, and {with_many_authors:,} of "
            "these works may have more."
        )


def _falls_short(works: int, count: int) -> bool:
    return works < count - int(count * _DRIFT)


def _shortfall(works: int, count: int) -> str:
    return f"the server gave {works:,} of the {count:,} works that it counts"


class _PassingError(Exception):
    def __init__(self, cause: str, asked_seconds: float | None = None) -> None:
        self.cause, self.asked_seconds = cause, asked_seconds


def _pause(attempt: RetryCallState) -> float:
    error = attempt.outcome and attempt.outcome.exception()
    asked = error.asked_seconds if isinstance(error, _PassingError) else None
    return asked or wait_exponential(_PAUSE_SECONDS)(attempt)


class _Pages:
    def __init__(self, client: httpx.Client, address: httpx.URL, query: dict[str, str]) -> None:
        self.client, self.address, self.query = client, address, query
        self.shown = str(address.copy_with(userinfo=b""))

    def append_to(self, out: IO[bytes], state: Path) -> int:
        """Returns the number of works that the server counts."""
        done = _Progress()
        with suppress(FileNotFoundError, msgspec.DecodeError):
            kept = msgspec.json.decode(state.read_bytes(), type=_Progress)
            if time() - state.stat().st_mtime < _RESUMED_SECONDS and kept.size <= out.tell():
                done = kept
        out.truncate(done.size)
        while True:
            try:
                page = self._page(done)
            except InputError:
                # The cursor may be what was refused, so the next run starts afresh.
                state.unlink(missing_ok=True)
                raise
            if page.meta.count > MAX_WORKS:
                raise LimitError(
                    f"{self.shown}: the query matches {page.meta.count:,} works, and the limit is "
                    f"{MAX_WORKS:,}. Narrow the filter, or give OpenAlex's snapshot as the source."
                )
            size = out.write(b"".join(msgspec.json.format(work, indent=-1) + b"\n" for work in page.results))
            out.flush()
            cursor, works = page.meta.next_cursor, done.works + len(page.results)
            if not cursor or not page.results:
                return page.meta.count
            if cursor == done.cursor or works > 2 * MAX_WORKS:
                raise ServiceError(f"{self.shown}: the server's pages do not come to an end.")
            done = _Progress(cursor, done.size + size, works)
            write_atomically(state, msgspec.json.encode(done))
            if works % (20 * _PER_PAGE) == 0:
                _log.info("%s: %s of %s works so far", self.shown, f"{works:,}", f"{page.meta.count:,}")
            sleep(_BETWEEN_SECONDS)

    def _page(self, done: _Progress) -> _Page:
        def ends_early(page: _Page) -> bool:
            """After a time-out of its own, the server ends the list early and reports no fault."""
            goes_on = page.meta.next_cursor and page.results
            return not goes_on and _falls_short(done.works + len(page.results), page.meta.count)

        retrying = Retrying(
            retry=retry_if_exception_type(_PassingError) | retry_if_result(ends_early),
            stop=stop_after_attempt(_ATTEMPTS),
            wait=_pause,
            sleep=sleep,
            retry_error_callback=lambda last: last.outcome and last.outcome.result(),
        )
        try:
            return retrying(self._ask, done.cursor)
        except _PassingError as error:
            cause = error.cause.rstrip(".")
            raise ServiceError(f"{self.shown}: {cause}. Run again to go on from where it stopped.") from None

    def _ask(self, cursor: str) -> _Page:
        try:
            response = self.client.get(self.address, params={**self.query, "cursor": cursor})
            if response.is_success:
                return msgspec.json.decode(response.content, type=_Page)
            cause = f"the server answered {response.status_code} {self._message(response)}"
            raise _PassingError(cause, self._wait(response, cause))
        except (httpx.HTTPError, msgspec.DecodeError, RecursionError) as error:
            raise _PassingError(self._without_key(str(error)) or "timed out") from None

    def _wait(self, response: httpx.Response, cause: str) -> float | None:
        """The seconds that the server asks for. An answer that no wait would change is raised."""
        status, headers = response.status_code, response.headers
        advice = "" if "api_key" in self.query else f" Set {KEY_VARIABLE} to a key, which is free."
        if status not in (403, 408, 429) and status < 500:
            raise InputError(f"{self.shown}: {cause.rstrip('.')}.{advice if status == 401 else ''}")
        spent = headers.get("X-RateLimit-Remaining") == "0"
        asked = headers.get("Retry-After") or (headers.get("X-RateLimit-Reset") if spent else None) or ""
        seconds = float(asked) if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", asked) else None
        if seconds is None and status in (403, 429) and re.search(r"(?i)\bplan\b", response.text):
            raise InputError(
                f"{self.shown}: {cause.rstrip('.')}. Change the query, or use a key whose plan has it."
            )
        if seconds and seconds > _LONGEST_WAIT_SECONDS:
            raise ServiceError(
                f"{self.shown}: the day's allowance is used up for {seconds / 3600:.1f} hours more. "
                f"Run again then, to go on from where it stopped.{advice}"
            )
        return seconds

    def _message(self, response: httpx.Response) -> str:
        said: Any = None
        with suppress(ValueError, AttributeError):
            said = response.json().get("message")
        return response.reason_phrase + (f": {legible(self._without_key(str(said)), 300)}" if said else "")

    def _without_key(self, text: str) -> str:
        return text.replace(self.query["api_key"], "…") if self.query.get("api_key") else text
