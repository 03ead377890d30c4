"""Opens gzip, bz2, xz, Zstandard, zip and tar by their content, within one another, as streams."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from hinflow.errors import InputError, LimitError

MAX_DEPTH = 4
MAX_EXPANSION = 200
"""Unpacked bytes for each packed byte, beyond the allowance. Real records pack about 4 to 1."""
EXPANSION_ALLOWANCE = 32 << 20

_SIGNATURE_BYTES = 512
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda stream: io.BufferedReader(_Zstandard(stream)),
}
_UNREAD_ARCHIVES = {b"7z\xbc\xaf\x27\x1c": "7z", b"Rar!\x1a\x07": "RAR"}
_NOTES = re.compile(
    r"(readme|licen[cs]e|copying|changelog|citation\.cff|(md5|sha\d+)sums?|thumbs\.db|desktop\.ini)\b.*"
    r"|.*\.(md|rst|pdf|dtd|md5|sha\d+)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Member:
    name: str
    """The file's path, followed within an archive by `/` and the member's own."""
    stream: IO[bytes]

    def start(self, size: int) -> bytes:
        """The first bytes, which remain to be read."""
        return cast(io.BufferedReader, self.stream).peek(size)[:size]


def members(file: Path) -> Generator[Member, None, None]:
    """The plain files that `file` holds, or else itself. Read each before asking for the next.

    A workbook counts as a plain file.
    Damage raises InputError, from this generator or from a member's `read`. Notes such as a README are
    left out, and nothing is extracted to disk under its own name.
    """
    try:
        stream = file.open("rb")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}.") from error
    with stream:
        yield from _Unpacking().open(str(file), stream, depth=0)


def is_workbook(member: Member) -> bool:
    """`members` opens every other zip."""
    return member.start(8).startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


def is_incidental(relative: str) -> bool:
    """Whether a file in a folder or an archive is hidden, or a note about the data beside it."""
    path = PurePosixPath(relative)
    hidden = any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)
    return hidden or bool(_NOTES.fullmatch(path.name))


class _Unpacking:
    def __init__(self) -> None:
        self.bytes_at: Counter[int] = Counter()

    def open(self, name: str, source: IO[bytes], depth: int) -> Iterator[Member]:
        if depth > MAX_DEPTH:
            raise LimitError(
                f"{name}: archives are nested more than {MAX_DEPTH} deep. Unpack the file first."
            )
        stream = io.BufferedReader(_Guarded(name, source, lambda size: self._count(name, depth, size)))
        head = stream.peek(_SIGNATURE_BYTES)[:_SIGNATURE_BYTES]
        for signature, decompress in _COMPRESSIONS.items():
            if re.match(signature, head):
                with decompress(stream) as inner:
                    yield from self.open(name, inner, depth + 1)
                return
        for signature, kind in _UNREAD_ARCHIVES.items():
            if head.startswith(signature):
                raise InputError(f"{name}: this is a {kind} archive, which hinflow does not open. Unpack it.")
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip(name, stream, depth)
        elif re.match(rb"ustar(\x00|  \x00)", head[257:]):
            yield from self._tar(name, stream, depth)
        else:
            yield Member(name, stream)

    def _zip(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with ExitStack() as stack, _explaining(name):
            if depth:
                # A zip's directory is at its end, and seeking within another archive would unpack it again.
                copy = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(stream, copy)
                stream = copy
            archive = stack.enter_context(zipfile.ZipFile(stream))
            inside = set(archive.namelist())
            if inside & {"xl/workbook.xml", "xl/workbook.bin"} or inside >= {"mimetype", "content.xml"}:
                stream.seek(0)
                yield Member(name, stream)
                return
            if "[Content_Types].xml" in inside:
                raise InputError(f"{name}: this is an Office document, and no workbook.")
            for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
                if entry.flag_bits & 1:
                    raise InputError(f"{name}: the archive is encrypted. Unpack it first.")
                if not entry.is_dir() and not is_incidental(entry.filename):
                    with archive.open(entry) as inner:
                        yield from self.open(f"{name}/{entry.filename}", inner, depth + 1)

    def _tar(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with _explaining(name), tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader) as archive:
            for entry in archive:
                if entry.isfile() and not is_incidental(entry.name) and (inner := archive.extractfile(entry)):
                    yield from self.open(f"{name}/{entry.name.removeprefix('./')}", inner, depth + 1)
        # The checksum of a compressed tar follows the tar's own end.
        while stream.read(1 << 20):
            pass

    def _count(self, name: str, depth: int, size: int) -> None:
        self.bytes_at[depth] += size
        if self.bytes_at[depth] > EXPANSION_ALLOWANCE + MAX_EXPANSION * self.bytes_at[0]:
            raise LimitError(
                f"{name}: unpacks to more than {MAX_EXPANSION} times its size, which no real dump does. "
                "If you trust it, unpack it first."
            )


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a missing or damaged header for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if str(error) == "end of file header":
                raise
            raise tarfile.ReadError(str(error)) from error


class _Zstandard(io.RawIOBase):
    """Frame after frame. The library's own reader takes a file that is cut off for a whole one."""

    _PIECE = 1 << 10
    """Of packed bytes at a time. They unpack to 32 MiB at most, so the limit is met before memory is."""

    def __init__(self, source: IO[bytes]) -> None:
        import zstandard

        self._source, self._damage = source, zstandard.ZstdError
        self._decompressor = zstandard.ZstdDecompressor(max_window_size=1 << 31)
        self._frame: Any = None
        self._packed, self._unpacked = b"", memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._unpacked:
            if not (packed := self._packed or self._source.read(self._PIECE)):
                if self._frame is not None:
                    raise EOFError
                return 0
            frame = self._frame or self._decompressor.decompressobj()
            try:
                self._unpacked = memoryview(frame.decompress(packed))
            except self._damage as error:
                raise EOFError(error) from error
            self._frame, self._packed = (None, frame.unused_data) if frame.eof else (frame, b"")
        size = min(len(buffer), len(self._unpacked))
        buffer[:size], self._unpacked = self._unpacked[:size], self._unpacked[size:]
        return size


class _Guarded(io.RawIOBase):
    """Counts what is read, and explains a failure where it happens."""

    def __init__(self, name: str, source: IO[bytes], count: Callable[[int], None]) -> None:
        self._name, self._source, self._count = name, source, count

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return isinstance(getattr(self._source, "raw", None), io.FileIO) and self._source.seekable()

    def seek(self, offset: int, whence: int = 0) -> int:
        if not self.seekable():
            raise io.UnsupportedOperation("seek")
        return self._source.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        with _explaining(self._name):
            size: int = self._source.readinto(buffer)  # type: ignore[attr-defined]
        self._count(size)
        return size


@contextmanager
def _explaining(name: str) -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise InputError(f"{name}: hinflow cannot open this kind of zip ({error}). Unpack it.") from error
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError) as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{name}: {error.strerror}.") from error
        cause = (
            "its directory is missing" if "not a zip file" in str(error) else str(error) or "it ends early"
        )
        raise InputError(
            f"{name}: the archive is cut off or damaged ({cause}). Download it again."
        ) from error
