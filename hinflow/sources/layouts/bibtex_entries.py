"""Parts BibTeX's text into entries and their fields. No character is scanned more than three times."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hinflow.base.io.text import MAX_RECORD_BYTES, cut_off, line_blocks, too_long
from hinflow.sources.records import QuarantinedRecord

MAX_NESTING = 32

_START = re.compile(
    r"^[ \t]*+%.*"
    r"|(?<!\w)@[ \t]*+(?P<type>[A-Za-z]++)\s*+(?P<opening>[{(])"
    r"(?=[^,=@]{0,200}+(?:,(?:[\s,]++|%.{0,200}+)*+[\w:.-]++\s*+)?=)",
    re.MULTILINE,
)
"""An entry up to its first field, or a line that is commented out."""
_NO_ENTRY = re.compile(r"(?im)^[ \t]*+@(?!comment|preamble)[a-z]*+\s*+(?:[{(]|\Z)")
_KEY = re.compile(r"\s*+((?:[^,={}\n]|\{[^{},]*+\})*+)(?:,|$)", re.MULTILINE)
_BETWEEN = re.compile(r"(?:\s++|%.*+|,[^={}\n%)]{0,200}+\n|,)*+")
"""After a comma, the rest of the line may be a remark."""
_FIELD = re.compile(r'([^={}"\n,]++)\s*+=\s*+')
_BARE = {"}": re.compile(r'[^,{}"#%\n]*+'), ")": re.compile(r'[^,{}"#%\n)]*+')}
_JOIN = re.compile(r"\s*+#\s*+")
_MARKS, _EVERY_BRACE = re.compile(r'\\.|[{}"]'), re.compile(r'\\"|[{}"]')
_DAMAGED = "the entry is cut off, or a brace, quote or comma is missing"


class Entry(NamedTuple):
    line: int
    type: str
    """In lower case, as are the names of fields."""
    key: str
    fields: dict[str, list[str]]
    """The parts that `#` joins, each within its braces or quotes if it has any."""
    text: str


class _UnclosedError(ValueError):
    """The text ends within the entry."""


def has_entry(head: str) -> bool:
    """Whether a line starts with an entry."""
    lines = (found.end() - 1 for found in re.finditer(r"(?m)^[ \t]*+@", head))
    return any(_START.match(head, at) for at in lines)


def entries(blocks: Iterable[bytes], name: str) -> Iterator[Entry | QuarantinedRecord]:
    """A damaged entry costs no other, unless the file ends within it."""
    pieces = _pieces(blocks, name)
    following = next(pieces, None)
    while following:
        (line, text), following = following, next(pieces, None)
        start, end = _START.match(text), 0
        if start and (start["type"] or "comment").lower() not in ("comment", "preamble"):
            try:
                entry = _entry(line, start, text, following[1] if following else "")
            except ValueError as error:
                if isinstance(error, _UnclosedError) and not following:
                    raise cut_off(name, line, "its last entry is never closed") from None
                yield QuarantinedRecord(line, str(error), text)
                continue
            if (end := len(entry.text)) > len(text) and following:
                text, following = text + following[1], next(pieces, None)
            if re.search(r'(?m)^[^%=\n]*+=\s*+[{"]', text[end:].partition("@")[0]):
                yield QuarantinedRecord(line, "a closing brace too many ends the entry early", text)
                continue
            yield entry
        if fieldless := _NO_ENTRY.search(text, end):
            line, text = line + text.count("\n", 0, fieldless.start()), text[fieldless.start() :]
            if not following and not re.search("[})]", text):
                raise cut_off(name, line, "its last entry is never closed")
            yield QuarantinedRecord(line, "the entry starts with no field", text)


def _pieces(blocks: Iterable[bytes], name: str) -> Iterator[tuple[int, str]]:
    """The text from each entry's start to the next one's, with its line."""
    line, rest, searched = 1, "", 0
    for _, block in line_blocks(blocks, name):
        rest, done = rest + block.decode(), 0
        # A start shows only with its first field, which may lie in this block.
        for start in _START.finditer(rest, rest.rfind("\n", 0, max(searched - 4096, 0)) + 1):
            if start["type"] and start.start():
                if start.start() - done > MAX_RECORD_BYTES:
                    raise too_long(name, line)
                yield line, rest[done : start.start()]
                line, done = line + rest.count("\n", done, start.start()), start.start()
        rest, searched = rest[done:], len(rest) - done
        if searched > MAX_RECORD_BYTES:
            raise too_long(name, line)
    yield line, rest


def _entry(line: int, start: re.Match[str], text: str, following: str) -> Entry:
    """A value may end in a backslash, as a path does, or quote another entry."""
    faults = []
    for tried, marks in ((text, _MARKS), (text, _EVERY_BRACE), (text + following, _MARKS)):
        try:
            return _parsed(line, start, tried, marks)
        except ValueError as error:
            faults.append(error)
    raise faults[0]


def _parsed(line: int, start: re.Match[str], text: str, marks: re.Pattern[str]) -> Entry:
    closing, fields = "}" if start["opening"] == "{" else ")", dict[str, list[str]]()
    key = _KEY.match(text, start.end())
    at = _end(_BETWEEN, text, key.end() if key else start.end())
    while not text.startswith(closing, at):
        if not (field := _FIELD.match(text, at)):
            raise ValueError(_DAMAGED) if closing in text[at:] else _UnclosedError(_DAMAGED)
        parts, joined = [], field
        while True:
            at = joined.end()
            end = (
                _closed(text, at, marks)
                if text.startswith(("{", '"'), at)
                else _end(_BARE[closing], text, at)
            )
            parts.append(text[at:end].rstrip())
            if not (more := _JOIN.match(text, end)):
                break
            joined = more
        fields.setdefault(field[1].strip().lower(), parts)
        at = _end(_BETWEEN, text, end)
    return Entry(line, start["type"].lower(), key[1].strip() if key else "", fields, text[: at + 1])


def _end(pattern: re.Pattern[str], text: str, at: int) -> int:
    return found.end() if (found := pattern.match(text, at)) else at


def _closed(text: str, start: int, marks: re.Pattern[str]) -> int:
    """Where the value ends that opens here with a brace or a quote."""
    depth, closing = int(text[start] == "{"), "}" if text[start] == "{" else '"'
    for mark in marks.finditer(text, start + 1):
        depth += (mark[0] == "{") - (mark[0] == "}")
        if depth > MAX_NESTING:
            raise ValueError(f"nested deeper than the limit of {MAX_NESTING} levels")
        if depth < 0:
            raise ValueError(_DAMAGED)
        if not depth and mark[0] == closing:
            return mark.end()
    raise _UnclosedError(_DAMAGED)
