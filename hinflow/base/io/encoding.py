"""Decodes a file in its one encoding: the one that the user states, or else the one that chardetng finds."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice

from chardetng_py import detect

from hinflow.base.runtime.notes import note
from hinflow.errors import InputError

UNDECODED = "\ufdd0\ufdd1"
"""Stands for a byte that does not decode, before its two hex digits. No text holds these noncharacters.

It travels with the text to the reader, which alone knows where the record begins and ends.
"""

_stated = ContextVar[str | None]("encoding", default=None)
_MARKING = "hinflow.mark"
_SAMPLE_BLOCKS, _SAMPLE_WORDS = 4, 200
_WORD_END = re.compile(rb"[\x80-\xff]\S*\s?")
_WORD = re.compile(r"\w{0,20}[^\0-\x7f]\w{0,20}")
# chardetng gives the names of the WHATWG standard, which mean these supersets of Python's codecs.
_CODECS = {"Shift_JIS": "cp932", "EUC-KR": "cp949", "Big5": "big5hkscs"}


@contextmanager
def reading_as(encoding: str | None) -> Iterator[None]:
    """Within this block, read files in this encoding, as `--encoding` does for a command.

    It holds for networks, triples, drafts, pairs, rules and programs. A file that starts with a byte-order
    mark is read as that says.

    Args:
        encoding: One of Python's names for an encoding. With None, each file's encoding is detected.

    Returns:
        A context manager.

    Example:
        >>> with hinflow.reading_as("latin-1"):
        ...     hinflow.rules.cycles("family.tsv", min_support=2).empty
        False
    """
    check_encoding(encoding)
    token = _stated.set(encoding)
    try:
        yield
    finally:
        _stated.reset(token)


def stated_encoding() -> str | None:
    return _stated.get()


def check_encoding(name: str | None) -> None:
    try:
        "".encode("utf-8" if name is None else codecs.lookup(name).name)
    except (LookupError, ValueError) as error:
        raise InputError(f"unknown encoding {name!r}. Examples are cp1252, gbk and utf-16.") from error


def as_utf8(chunks: Iterable[bytes], encoding: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(_MARKING)
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        raise InputError(f"{name}: the text is not {encoding}: {error}.") from error


def detected_as_utf8(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """No block may end within a character. The encoding is settled where the text first leaves ASCII."""
    for block in blocks:
        if not block.isascii():
            break
        yield block
    else:
        return
    ahead = [block, *islice(blocks, _SAMPLE_BLOCKS - 1)]
    sample = _sample(b"".join(ahead))
    found = detect(sample, allow_utf8=True)
    encoding = _CODECS.get(found, found)
    if encoding != "UTF-8":
        word = _WORD.search(sample.decode(encoding, "backslashreplace"))
        example = f", which gives {word[0]!r}" if word else ""
        note(
            f"{name} is not UTF-8; reading it as {encoding}{example}. "
            "If that is wrong, state its encoding with --encoding."
        )
    for block in chain(ahead, blocks):
        yield block if block.isascii() else block.decode(encoding, _MARKING).encode()


def is_undecoded(text: str | bytes) -> bool:
    if isinstance(text, str):
        return UNDECODED in text
    # A search for one byte is many times quicker than a search for several.
    return b"\xef" in text and UNDECODED.encode() in text


def why_undecoded(text: str) -> str:
    byte = text.partition(UNDECODED)[2][:2]
    return f"the byte \\x{byte} does not decode. State the file's encoding with --encoding"


def with_escapes(text: str) -> str:
    """For showing: each byte that did not decode is written as in `\\xe9`."""
    return text.replace(UNDECODED, "\\x")


def _sample(text: bytes) -> bytes:
    """The first words that are not ASCII. chardetng is slow, and learns nothing from the rest."""
    words, end = [], 0
    for found in islice(_WORD_END.finditer(text), _SAMPLE_WORDS):
        words.append(text[max(found.start() - 16, end) : found.end()])
        end = found.end()
    return b"".join(words)


def _mark(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "".join(f"{UNDECODED}{byte:02x}" for byte in error.object[error.start : error.end]), error.end


codecs.register_error(_MARKING, _mark)
