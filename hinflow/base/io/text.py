"""Turns text as people save it into UTF-8 with LF line ends and no byte-order mark."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from hinflow.base.io.archives import Member, is_workbook, members
from hinflow.base.io.encoding import as_utf8, detected_as_utf8, is_undecoded, stated_encoding, why_undecoded
from hinflow.errors import InputError, LimitError

MAX_RECORD_BYTES = 16 << 20
BLOCK_BYTES = 1 << 19
ANY_BYTES = "latin-1"
"""The encoding for a look at a file's format, which shows in ASCII. It takes any byte, with no warning."""

_HEAD_BYTES = 1 << 16
XML_ENCODING = re.compile(rb"""\A(\s*<\?xml[^>]*?)\s+encoding\s*=\s*["']([\w.:-]+)["']""")
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_DATA = {
    rb"version https://git-lfs\.": "a Git LFS pointer, not the data that it points to. Run `git lfs pull`",
    rb"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body|title|meta|script|h1)[\s>]": (
        "an HTML page, such as a server's error or login page, not data. Download the file itself"
    ),
    rb"SQLite format 3": "an SQLite database. Save its tables as CSV",
    rb"\x93NUMPY|\x80[\x02-\x05][\x95c}\](]": "a NumPy array or a Python pickle. Save it as CSV or Parquet",
    rb"MATLAB \d|\x89HDF": "a MATLAB or HDF5 file. Save its tables as CSV or Parquet",
    rb"ARROW1|FEA1": "an Arrow or Feather file. Save it as Parquet",
    rb"%PDF-": "a PDF document, not data",
    rb"\xd0\xcf\x11\xe0": "an Office document, such as a workbook. Save it as CSV",
}


def read_text(file: Path, encoding: str | None = None) -> str:
    """The whole of a small text file."""
    pieces, size = [], 0
    for member in members(file):
        for block in fully_decoded(utf8_blocks(member.stream, member.name, encoding), member.name):
            pieces.append(block)
            if (size := size + len(block)) > MAX_RECORD_BYTES:
                raise LimitError(f"{file}: larger than the limit of {MAX_RECORD_BYTES >> 20} MiB.")
    return b"".join(pieces).decode()


def utf8_blocks(stream: IO[bytes], name: str, encoding: str | None = None) -> Iterator[bytes]:
    """Valid UTF-8, in blocks that end with a line unless the line is longer than a block.

    A byte-order mark outranks `encoding`. A byte that does not decode is marked as `UNDECODED`. A Git LFS
    pointer, an HTML page or binary content is refused as such.
    """
    start = stream.read(BLOCK_BYTES)
    chunks: Iterator[bytes] = chain([start], iter(partial(stream.read, BLOCK_BYTES), b""))
    if encoding := next((own for mark, own in _MARKS.items() if start.startswith(mark)), encoding):
        chunks = as_utf8(chunks, encoding, name)
    first = next(chunks)
    _refuse_what_is_not_data(start[:4096], first[:4096], name)
    chunks = chain([first], chunks)
    if first.count(b"\r") > 2 * first.count(b"\n") + (b"\n" in first):
        chunks = (chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") for chunk in chunks)
    for block in _aligned(chunks) if encoding else detected_as_utf8(_aligned(chunks), name):
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n")
        if b"\xef" in block:
            # Files that were joined keep their marks.
            block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        yield block


def fully_decoded(blocks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """For a text that has no records to set aside: it is refused at the first byte that did not decode."""
    line = 1
    for block in blocks:
        if is_undecoded(block):
            at, text = next(
                own for own in enumerate(block.decode().split("\n"), line) if is_undecoded(own[1])
            )
            raise InputError(f"{name}:{at}: {why_undecoded(text)}, or save the file as UTF-8.")
        line += count_lines(block)
        yield block


def xml_encoding(member: Member) -> str | None:
    """The code page that an XML declaration states. Editors that save in one leave a declared UTF there."""
    if not (found := XML_ENCODING.match(member.start(256))):
        return None
    try:
        "".encode(name := codecs.lookup(found[2].decode()).name)
    except LookupError as error:
        raise InputError(f"{member.name}:1: unknown encoding {found[2].decode()!r}.") from error
    return None if name in ("utf-8", "utf-16", "ascii") else name


def with_head(blocks: Iterator[bytes]) -> tuple[str, Iterator[bytes]]:
    """The start of a text, from which its format is told, and all its blocks. The first holds the head."""
    start = b""
    while len(start) < _HEAD_BYTES and (block := next(blocks, None)) is not None:
        start += block
    # The incremental decoder holds back a last character that is not whole.
    return codecs.getincrementaldecoder("utf-8")().decode(start[:_HEAD_BYTES]), chain([start], blocks)


def first_head(file: Path) -> tuple[str, str] | None:
    """The name and the head of the first text in a file. Parquet and workbooks have none."""
    with closing(members(file)) as texts:
        for member in texts:
            if member.start(4) == b"PAR1" or is_workbook(member):
                return None
            blocks = utf8_blocks(member.stream, member.name, stated_encoding() or ANY_BYTES)
            return member.name, with_head(blocks)[0]
    return None


def line_blocks(blocks: Iterable[bytes], name: str) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines, each with the number of its first line."""
    number, unfinished = 1, b""
    for block in blocks:
        if len(unfinished) + (block.find(b"\n") + 1 or len(block)) > MAX_RECORD_BYTES:
            raise too_long(name, number)
        unfinished += block
        if block.endswith(b"\n"):
            yield number, unfinished
            number, unfinished = number + count_lines(unfinished), b""
    if unfinished:
        yield number, unfinished + b"\n"


def lines(blocks: Iterable[bytes], name: str) -> Iterator[str]:
    """Each line without its end. Only LF ends a line; `str.splitlines` would also split inside a title."""
    return chain.from_iterable(block[:-1].decode().split("\n") for _, block in line_blocks(blocks, name))


def too_long(name: str, line: int) -> LimitError:
    return LimitError(f"{name}:{line}: this record is longer than the limit of {MAX_RECORD_BYTES >> 20} MiB.")


def cut_off(name: str, line: int, sign: str, way_out: str = "end it after a whole record") -> InputError:
    return InputError(
        f"{name}:{line}: the file is cut off: {sign}. Nothing was loaded. Download or export it again. "
        f"If you cut it yourself, {way_out}."
    )


def _refuse_what_is_not_data(raw: bytes, head: bytes, name: str) -> None:
    for signature, what in _NOT_DATA.items():
        if re.match(signature, raw) or re.match(signature, head):
            raise InputError(f"{name}: this is {what}.")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > min(max(len(head) // 25, 32), len(head) // 3):
        raise InputError(
            f"{name}: this is binary data of an unknown format. If it is UTF-16 with no byte-order mark, "
            "state that with --encoding utf-16-le or utf-16-be."
        )


def _aligned(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        # No code page uses a space or a comma as part of a longer character.
        end = chunk.rfind(b"\n") + 1 or max(chunk.rfind(b" "), chunk.rfind(b",")) + 1
        if not end and len(rest) > MAX_RECORD_BYTES:
            end = len(chunk)
        if end:
            yield b"".join((rest, memoryview(chunk)[:end]))
            rest = b""
        rest += chunk[end:]
    # DOS ends a text with Ctrl-Z.
    if rest := rest.rstrip(b"\x1a"):
        yield rest


def count_lines(block: bytes) -> int:
    # Five times as fast as bytes.count, which is a tenth of the time to parse JSON.
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
