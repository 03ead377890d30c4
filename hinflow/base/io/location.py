"""A file or folder on the local disk or in an object store."""

from __future__ import annotations

import errno
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pyarrow import NativeFile, fs

from hinflow.errors import InputError, ServiceError

# Arrow raises OSError for a busy store and for damaged data alike, and tells them apart only in words.
_PASSING = re.compile(
    r"AWS Error (SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|NETWORK_CONNECTION)"
    r"|AWS Error REQUEST_TIMEOUT|HTTP status (5\d\d|408|429)|curlCode"
)
_PASSING_CODES = (errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EMFILE, errno.ENFILE, errno.ENOMEM)


@dataclass(frozen=True)
class Location:
    """An absolute path or a URI such as `s3://bucket/prefix`. It pickles, so Spark tasks can take one."""

    uri: str

    @classmethod
    def of(cls, place: str | os.PathLike[str] | Location) -> Location:
        if isinstance(place, Location):
            return place
        text = os.fspath(place).removeprefix("file://")
        return cls(text.rstrip("/") if "://" in text else str(Path(text).expanduser().absolute()))

    def __truediv__(self, name: str) -> Location:
        return Location(f"{self.uri}/{name}")

    def __str__(self) -> str:
        return self.uri

    @property
    def is_local(self) -> bool:
        return "://" not in self.uri

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    @property
    def path(self) -> str:
        """The path within `filesystem`."""
        return self.uri if self.is_local else self.uri.partition("://")[2]

    @property
    def filesystem(self) -> fs.FileSystem:
        if self.is_local:
            return fs.LocalFileSystem()
        return _object_store("/".join(self.uri.split("/")[:3]))

    def exists(self) -> bool:
        return bool(self.filesystem.get_file_info(self.path).type != fs.FileType.NotFound)

    def children(self, suffix: str = "") -> list[Location]:
        """The entries of this folder in name order; none if it does not exist."""
        found = self.filesystem.get_file_info(fs.FileSelector(self.path, allow_not_found=True))
        return [self / name for name in sorted(info.base_name for info in found) if name.endswith(suffix)]

    def open_stream(self) -> NativeFile:
        """The bytes as stored, whatever the name's ending."""
        return self.filesystem.open_input_stream(self.path, compression=None)

    def read_bytes(self) -> bytes:
        with self.open_stream() as stream:
            return bytes(stream.read())

    def write_bytes(self, content: bytes) -> None:
        """Replace the file in one step: a reader sees the old content or the new, never a part."""
        if not self.is_local:
            with self.filesystem.open_output_stream(self.path, compression=None) as stream:
                stream.write(content)
            return
        write_atomically(Path(self.uri), content)

    def mkdir(self) -> None:
        if self.is_local:
            Path(self.uri).mkdir(parents=True, exist_ok=True)

    def remove_tree(self) -> None:
        if self.exists():
            self.filesystem.delete_dir(self.path)


def may_pass(error: BaseException) -> bool:
    """Whether the storage failed, which says nothing about the data and is worth another try."""
    return getattr(error, "errno", None) in _PASSING_CODES or bool(_PASSING.search(str(error)))


@contextmanager
def drafting(final: Path) -> Iterator[Path]:
    """A hidden path beside `final`, which takes its place once the block succeeds."""
    final.parent.mkdir(parents=True, exist_ok=True)
    draft = final.with_name(f".{final.name}.{uuid.uuid4().hex}")
    try:
        yield draft
        draft.replace(final)
    finally:
        shutil.rmtree(draft) if draft.is_dir() else draft.unlink(missing_ok=True)


def link_or_copy(source: str | Path | Location, target: str | Path) -> None:
    """For a file that never changes, so that a hard link is as good as a copy."""
    place = Location.of(source)
    with suppress(OSError):
        if place.is_local:
            return os.link(place.path, target)
    with place.open_stream() as stream, Path(target).open("wb") as sink:
        return shutil.copyfileobj(stream, sink, 1 << 22)


def write_atomically(file: Path, content: bytes, mode: int = 0o666) -> None:
    with (
        drafting(file) as draft,
        os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as stream,
    ):
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


@cache
def _object_store(bucket: str) -> fs.FileSystem:
    try:
        endpoint = os.environ.get("AWS_ENDPOINT_URL")
        if endpoint and bucket.startswith("s3://"):
            # from_uri would ask AWS for the bucket's region, though the bucket is not there.
            return fs.S3FileSystem(
                endpoint_override=endpoint, region=os.environ.get("AWS_REGION", "us-east-1")
            )
        return fs.FileSystem.from_uri(bucket)[0]
    except (OSError, ValueError) as error:
        kind = ServiceError if may_pass(error) else InputError
        raise kind(f"{bucket}: cannot open this object store: {error}") from error
