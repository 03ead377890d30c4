"""dblp.xml. No parser sees the file's DTD or an entity: cleaning resolves dblp's, which are HTML's."""

import re
from collections.abc import Iterable, Iterator
from html.entities import html5
from itertools import chain
from typing import Any

from hinflow.base.io.encoding import is_undecoded
from hinflow.base.io.text import MAX_RECORD_BYTES, count_lines, cut_off, too_long
from hinflow.base.runtime.threads import in_threads
from hinflow.base.text.names import bare_orcid
from hinflow.errors import InputError
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.normalise_text import unescaped
from hinflow.sources.layouts.dblp_columns import (
    DOI_LINK,
    OF_PEOPLE,
    PART,
    PUBLICATIONS,
    STATUSES,
    plain_columns,
)
from hinflow.sources.records import Batch, Named, Record

_THREADS = 2
_LEAST_HALVED = 1 << 16
_ROOT = re.compile(r"<dblp(?:person)?(?:\s[^<>]*)?>")
_START = re.compile(rf"<({'|'.join((*PUBLICATIONS, *OF_PEOPLE))})[\s>]".encode())
_COMMENT = re.compile(rb"<!--.*?(?:-->|\Z)", re.DOTALL)
_DECLARATION = re.compile(r"""<!ENTITY\s+([^\s%]+)\s+(?:(["'])(.*?)\2)?""", re.DOTALL)
_SHORT_TEXT = re.compile(r"(?:[^&<%]|&#\w+;){0,100}")


def recognise(head: str) -> str | None:
    return "dblp-xml" if re.search(r"(?m)^\s*<", head[:1024]) and _root(head) else None


def read(blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
    root = _root(head)
    assert root is not None
    prolog = head[: root.end()]
    entities, skip = _own_entities(prolog, name), len(prolog.encode())
    pieces = _whole_records(blocks, name, skip, prolog.count("\n") + 1)
    # NumPy and Arrow release the interpreter, so these threads read while the caller's cleans.
    return chain.from_iterable(
        in_threads(lambda piece: _batches(*piece, entities), pieces, _THREADS, ahead=_THREADS + 1)
    )


def _whole_records(blocks: Iterable[bytes], name: str, skip: int, line: int) -> Iterator[tuple[bytes, int]]:
    rest = b""
    for block in blocks:
        rest, skip = rest + block[skip:], max(skip - len(block), 0)
        if cut := _last_start(rest, len(block)):
            if cut > MAX_RECORD_BYTES:
                raise too_long(name, line)
            yield rest[:cut], line
            line, rest = line + count_lines(rest[:cut]), rest[cut:]
        if len(rest) > MAX_RECORD_BYTES:
            raise too_long(name, line + rest.count(b"\n", 0, len(rest) - len(rest.lstrip())))
    if b"</dblp" not in rest:
        raise cut_off(
            name, line, "the closing </dblp> is missing", "end it with </dblp> after a whole record"
        )
    yield rest, line


def _root(head: str) -> re.Match[str] | None:
    found = _ROOT.search(head)
    return (
        found
        if found and not re.search(r"(?m)^[ \t]*+[{\[@#]|<[A-Za-z]", _bare(head[: found.start()]))
        else None
    )


def _bare(prolog: str) -> str:
    return re.sub(r"(?s)<!--.*?(?:-->|\Z)|<!DOCTYPE.*", "", prolog)


def _own_entities(prolog: str, name: str) -> dict[bytes, bytes]:
    """Those that the file declares beyond HTML's. Each must be a short text."""
    entities = {}
    for found in _DECLARATION.finditer(prolog):
        if found[3] is None or not (f"{found[1]};" in html5 or _SHORT_TEXT.fullmatch(found[3])):
            raise InputError(
                f"{name}:{prolog.count(chr(10), 0, found.start()) + 1}: the entity {found[1][:40]} names a "
                "file, a URL, another entity or over 100 characters. hinflow expands no such entity."
            )
        if f"{found[1]};" not in html5:
            entities[f"&{found[1]};".encode()] = found[3].encode()
    return entities


def _last_start(text: bytes, new: int) -> int:
    """Where the last record starts that is in no comment, or 0. Only the `new` bytes can hold it."""
    opened = text.rfind(b"<!--") if b"!" in text else -1
    closed = text.find(b"-->", opened) if opened >= 0 else 0
    if closed < 0:
        return opened
    for window in (1 << 12, new + 32):
        if starts := [found.start() for found in _START.finditer(text, max(len(text) - window, closed))]:
            return starts[-1]
    return 0


def _batches(text: bytes, line: int, entities: dict[bytes, bytes]) -> list[Batch]:
    if entities:
        text = re.sub(rb"&[^&;\s]+;", lambda found: entities.get(found[0], found[0]), text)
    if not is_undecoded(text) and (batch := plain_columns(text, line)):
        return [batch]
    # So that one unusual record leaves few others to lxml.
    half = len(text) // 2
    if half < _LEAST_HALVED or not (cut := _last_start(text[:half], half)):
        return [parsed_records(text, line)]
    return _batches(text[:cut], line, {}) + _batches(text[cut:], line + count_lines(text[:cut]), {})


def parsed_records(text: bytes, line: int) -> Batch:
    """Any XML, through lxml. Each record is parsed alone, so a damaged one costs no other."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_pis=True)
    text = _COMMENT.sub(lambda found: b"\n" * found[0].count(b"\n"), text)
    starts, batch, done, counted = list(_START.finditer(text)), Batch(), 0, 0
    for start, following in zip(
        [*starts, None], [*(s.start() for s in starts[1:]), len(text), 0], strict=False
    ):
        at = start.start() if start else len(text)
        if b"<title" in (between := text[done:at]):
            own = line + text.count(b"\n", counted, at - len(between.lstrip()))
            batch.reject(own, "the record starts with no tag that dblp uses", between)
        if start is None:
            break
        line, counted = line + text.count(b"\n", counted, at), at
        end = re.compile(rb"</%s\s*>" % start[1]).search(text, at, following)
        done = end.end() if end else following
        if start[1].decode() in OF_PEOPLE:
            batch.unused[drop_reasons.NOT_A_PAPER] += 1
            continue
        try:
            element = etree.fromstring(text[at:done].replace(b"&", b"&amp;"), parser)
            batch.add(line, _record(element), text[at:done])
        except etree.XMLSyntaxError as error:
            cause = re.sub(r"( line \d+)?, line \d+, column \d+$| line \d+", "", error.msg)
            batch.reject(line, f"malformed XML: {cause}" if end else "the record is cut off", text[at:done])
    return batch


def _record(element: Any) -> Record:
    def texts(*tags: str) -> list[str]:
        return ["".join(child.itertext()) for child in element.iterchildren(*tags)]

    def first(*tags: str) -> str | None:
        return next(iter(texts(*tags)), None)

    status, venue = element.get("publtype", "").split(), first("journal", "booktitle")
    record = Record(
        id=unescaped(element.get("key", "")),
        title=first("title"),
        year=first("year"),
        authors=[*map(_author, element.iterchildren("author"))],
        venue=venue and re.sub(PART, "", venue),
        references=[unescaped(key) for key in texts("cite") if key != "..."],
        doi=next((link for link in texts("ee") if re.search(DOI_LINK, link)), None),
        kind=next((kind for word, kind in STATUSES.items() if word in status), element.tag),
        volume=first("volume"),
        issue=first("number"),
        pages=first("pages"),
    )
    record.leave_out(drop_reasons.EDITOR, len(texts("editor")))
    return record


def _author(element: Any) -> Named:
    return Named(name="".join(element.itertext()), orcid=bare_orcid(element.get("orcid")))
