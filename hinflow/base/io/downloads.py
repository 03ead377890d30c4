"""Downloads over HTTP(S): resumed after a break, checked, and skipped when nothing has changed."""

import hashlib
import logging
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
import msgspec
from filelock import FileLock
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from hinflow.base.io.checksums import sha256
from hinflow.base.io.location import write_atomically
from hinflow.base.io.places import check_allowed
from hinflow.base.runtime import machine
from hinflow.errors import InputError, ServiceError

_log = logging.getLogger(__name__)
_ATTEMPTS = 3
"""In a row that bring no new byte."""
_PAUSE_SECONDS = 1
_MAY_PASS = (httpx.HTTPError, ServiceError)
_PROXY_SCHEMES = "its address must start with http://, https://, socks5:// or socks5h://"
_PROGRESS_SECONDS = 15


class _Validators(msgspec.Struct, frozen=True):
    """How the server tells one version of a file from another."""

    etag: str | None = None
    modified: str | None = None

    @property
    def for_resuming(self) -> str | None:
        return self.etag if self.etag and not self.etag.startswith("W/") else self.modified

    def agrees_with(self, earlier: "_Validators | None") -> bool:
        """A partial answer need not repeat what the first one said (RFC 9110, section 15.3.7)."""
        pairs = ((self.etag, earlier.etag), (self.modified, earlier.modified)) if earlier else ()
        return all(now == then for now, then in pairs if now and then)


class _State(msgspec.Struct):
    format_version: int = 1
    whole: _Validators | None = None
    sha256: str | None = None
    partial: _Validators | None = None


def parse_url(spec: str) -> tuple[httpx.URL, str | None]:
    """The address, and the checksum of its `#sha256=` ending."""
    address, _, fragment = spec.partition("#")
    try:
        url = httpx.URL(address)
    except (httpx.InvalidURL, ValueError) as error:
        raise InputError(f"a source is not a valid URL: {error}.") from error
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError(f"{_shown(url)}: a source's URL must start with http:// or https:// and a host.")
    if fragment and not re.fullmatch(r"sha256=[0-9a-fA-F]{64}", fragment):
        raise InputError(f"{_shown(url)}: a checksum is written #sha256= and 64 hexadecimal digits.")
    return url, fragment.removeprefix("sha256=").lower() or None


def web_client(**options: Any) -> httpx.Client:
    """A client that follows redirects, and uses the proxies that the environment names."""
    # It would log each request's URL, with any key in it.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    each_request = [lambda request: check_allowed(str(request.url), _shown(request.url))]
    try:
        return httpx.Client(follow_redirects=True, event_hooks={"request": each_request}, **options)
    except (ImportError, ValueError, httpx.InvalidURL) as error:
        named = ", ".join(sorted(name for name in os.environ if re.fullmatch("(?i)(https?|all)_proxy", name)))
        # The cause may quote the proxy's password.
        cause = "SOCKS needs `pip install socksio`" if isinstance(error, ImportError) else _PROXY_SCHEMES
        raise InputError(f"The proxy in {named} cannot be used: {cause}.") from None


def download_folder(spec: str, downloads: Path) -> Path:
    return downloads / hashlib.sha256(str(parse_url(spec)[0]).encode()).hexdigest()[:16]


def download(spec: str, downloads: Path) -> Path:
    url, checksum = parse_url(spec)
    folder = download_folder(spec, downloads)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        return _Download(url, checksum, folder).run()


def _shown(url: httpx.URL) -> str:
    """Without the password or signed query, which must not reach a log."""
    return str(url.copy_with(userinfo=b"", query=None))


class _Download:
    def __init__(self, url: httpx.URL, checksum: str | None, folder: Path) -> None:
        self.url, self.checksum, self.shown = url, checksum, _shown(url)
        name = re.sub(r"[^\w.-]", "_", url.path.rpartition("/")[2], flags=re.ASCII)[-100:].lstrip(".")
        self.file, self.part = folder / (name or "download"), folder / ".part"
        self.state_file, self.state = folder / ".state.json", _State()
        self.furthest = 0
        with suppress(FileNotFoundError, msgspec.DecodeError):
            self.state = msgspec.json.decode(self.state_file.read_bytes(), type=_State)

    def run(self) -> Path:
        kept = sha256(self.file) if self.file.exists() else None
        if kept is not None and kept == self.checksum:
            return self.file
        if kept != self.state.sha256 or self.checksum is not None:
            self.state.whole = None
        if self._fetch():
            self._accept()
        return self.file

    def _fetch(self) -> bool:
        """Whether there was anything new to fetch."""
        retrying = Retrying(
            retry=retry_if_exception_type(_MAY_PASS),
            stop=stop_after_attempt(_ATTEMPTS),
            wait=wait_exponential(_PAUSE_SECONDS),
            reraise=True,
        )
        is_new = None
        try:
            with web_client(timeout=60) as client:
                while is_new is None:
                    is_new = retrying(self._advance, client)
        except _MAY_PASS as error:
            raise ServiceError(
                f"{self.shown}: the download failed: {str(error).rstrip('.') or 'timed out'}. "
                "Run again to go on from where it stopped."
            ) from error
        return is_new

    def _advance(self, client: httpx.Client) -> bool | None:
        """None after a break that brought new bytes, which does not count as a failure."""
        self.furthest = max(self.furthest, self._received())
        try:
            return self._attempt(client)
        except _MAY_PASS:
            if self._received() <= self.furthest:
                raise
            return None

    def _received(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def _headers(self) -> dict[str, str]:
        # Byte ranges and checksums refer to the file itself, not to a compressed transfer of it.
        headers = {"Accept-Encoding": "identity"}
        version = self.state.partial.for_resuming if self.state.partial else None
        if self._received() and (version or self.checksum):
            return (
                headers | {"Range": f"bytes={self._received()}-"} | ({"If-Range": version} if version else {})
            )
        whole = self.state.whole or _Validators()
        conditions = {"If-None-Match": whole.etag, "If-Modified-Since": whole.modified}
        return headers | {name: value for name, value in conditions.items() if value}

    def _attempt(self, client: httpx.Client) -> bool:
        with client.stream("GET", self.url, headers=self._headers()) as response:
            status = response.status_code
            if status == 304 and self.state.whole:
                _log.info("%s has not changed.", self.shown)
                return False
            version = _Validators(response.headers.get("ETag"), response.headers.get("Last-Modified"))
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
            continues = span and int(span[1]) == self._received() and version.agrees_with(self.state.partial)
            if status == 416 or (status == 206 and not continues):
                self.part.unlink(missing_ok=True)
                raise ServiceError("the server cannot resume it")
            if status not in (200, 206):
                answer = f"the server answered {status} {response.reason_phrase}"
                if status >= 500 or status in (408, 429):
                    raise ServiceError(answer)
                raise InputError(f"{self.shown}: {answer}.")
            self._receive(response, (self.state.partial if status == 206 else None) or version)
            if span and span[2] != "*" and self._received() < int(span[2]):
                raise ServiceError("the server sent only a part")
        return True

    def _receive(self, response: httpx.Response, version: _Validators) -> None:
        _log.info("%s %s", "Resuming" if response.status_code == 206 else "Downloading", self.shown)
        said = time.monotonic()
        with self.part.open("ab" if response.status_code == 206 else "wb") as stream:
            self.state.partial = version
            self._save()
            for chunk in response.iter_raw():
                stream.write(chunk)
                if time.monotonic() - said > _PROGRESS_SECONDS:
                    said = time.monotonic()
                    _log.info("%s: %s so far", self.shown, machine.in_units(stream.tell()))

    def _accept(self) -> None:
        found = sha256(self.part)
        if self.checksum not in (None, found):
            self.part.unlink()
            raise InputError(
                f"{self.shown}: the download's SHA-256 is {found}, not {self.checksum} as given."
            )
        self.part.replace(self.file)
        self.state = _State(whole=self.state.partial, sha256=found)
        self._save()

    def _save(self) -> None:
        write_atomically(self.state_file, msgspec.json.encode(self.state))
