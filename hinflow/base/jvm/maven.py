"""Downloads pinned jars from a Maven repository, once for all of a user's homes.

Each list in `pins/` holds a resolved dependency tree with checksums. Resolving afresh would take minutes,
and could pick versions that were never tested.
"""

import hashlib
import logging
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import httpx
from filelock import FileLock
from tenacity import retry, retry_if_exception_type, retry_if_result, stop_after_attempt, wait_exponential

from hinflow.base.io.downloads import web_client
from hinflow.base.io.location import write_atomically
from hinflow.base.runtime.folders import shared_cache
from hinflow.errors import ServiceError

logger = logging.getLogger(__name__)

REPOSITORY_VARIABLE = "HINFLOW_MAVEN_REPOSITORY"
_ATTEMPTS = 4
_PASSING_STATUSES = (429, 500, 502, 503, 504)


@dataclass(frozen=True)
class Pin:
    path: str
    """The jar's path within a Maven repository."""
    sha256: str

    @property
    def file(self) -> Path:
        return shared_cache() / "jars" / self.path


def jars(name: Literal["neo4j", "graphframes"]) -> list[Path]:
    """The class path for `name`. Only the first call needs the network."""
    lines = (Path(__file__).parent / "pins" / f"{name}.sha256").read_text().splitlines()
    return fetch(name, [Pin(path, sha256) for sha256, path in map(str.split, lines)])


def fetch(name: str, pins: list[Pin]) -> list[Path]:
    if not all(pin.file.exists() for pin in pins):
        shared_cache().mkdir(parents=True, exist_ok=True)
        with FileLock(shared_cache() / f"{name}.lock"):
            _download_all(name, [pin for pin in pins if not pin.file.exists()])
    return [pin.file for pin in pins]


def _download_all(name: str, pins: list[Pin]) -> None:
    from jgo.constants import MAVEN_CENTRAL_URL

    repository = os.environ.get(REPOSITORY_VARIABLE) or MAVEN_CENTRAL_URL
    pool = ThreadPoolExecutor(8)
    with web_client(base_url=repository, timeout=httpx.Timeout(120, connect=15)) as client:
        try:
            for done, _ in enumerate(pool.map(lambda pin: _download(client, pin), pins), start=1):
                if done % 50 == 0 or done == len(pins):
                    logger.info("Downloading %s, once only: %d of %d jars", name, done, len(pins))
        except (httpx.HTTPError, _WrongJarError) as error:
            shown = client.base_url.copy_with(username=None, password=None)
            raise ServiceError(
                f"Cannot download {name} from the Maven repository {shown}: {error}. "
                f"Check the network, or name a mirror in {REPOSITORY_VARIABLE}."
            ) from error
        finally:
            pool.shutdown(cancel_futures=True)


class _WrongJarError(Exception):
    pass


@retry(
    retry=retry_if_exception_type((httpx.ReadError, httpx.ReadTimeout, httpx.RemoteProtocolError))
    | retry_if_result(lambda response: response.status_code in _PASSING_STATUSES),
    stop=stop_after_attempt(_ATTEMPTS),
    wait=wait_exponential(2),
    retry_error_callback=lambda last: last.outcome and last.outcome.result(),
)
def _get(client: httpx.Client, pin: Pin) -> httpx.Response:
    return client.get(pin.path)


def _download(client: httpx.Client, pin: Pin) -> None:
    response = _get(client, pin)
    if response.is_error:
        raise _WrongJarError(f"it answered {response.status_code} for {pin.file.name}")
    if hashlib.sha256(response.content).hexdigest() != pin.sha256:
        raise _WrongJarError(f"{pin.file.name} does not have its pinned checksum")
    write_atomically(pin.file, response.content)
