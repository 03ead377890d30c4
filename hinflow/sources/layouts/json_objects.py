"""JSON objects one after another: a line each, in an array, or within the pages of a service's answers."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache, cached_property, lru_cache
from itertools import chain
from typing import Any, cast

import msgspec

from hinflow.base.io.encoding import is_undecoded
from hinflow.base.io.text import MAX_RECORD_BYTES, count_lines, cut_off, too_long
from hinflow.errors import InputError
from hinflow.sources.fields.field_mapping import Fields, decoded_type, keys_read, known_mappings
from hinflow.sources.fields.map_records import RecordMapper, count_of, label, page_range
from hinflow.sources.fields.usual_headings import mapping_of, usual_fields
from hinflow.sources.layouts.json_shape import ABOUT_PAGE, LISTS, STRING, shape_of
from hinflow.sources.records import Batch, Record, id_text

MAX_NESTING = 32
KERNEL_FROM_LINE = 5000
"""A shorter file is read before the kernel would have been compiled."""

_LOOKAHEAD = 1 << 18
_BETWEEN = re.compile(rb"[\s,\[\]`]*+")
_BETWEEN_ANSWERS = re.compile(rb"(?:[\s,\[\]`]++|null(?=\s*[,\]]))*+")
"""Semantic Scholar answers null for each id of a batch that it does not know."""
_OPENING = re.compile(r'(?P<title>(?:[^\n{]*\n){0,10}?)\s*+(?P<bracket>\[?)(?:[\s,]|null)*+\{\s*"')
# Each match first skips whole strings, so nothing inside one is ever taken for a token.
_NOT_JSON = re.compile(
    rb'((?:[^"A-Z,-]++|-(?!I)|,(?!\s*[}\]])|' + STRING + rb")*+)"
    rb"(?:(?:Number(?:Int|Long|Decimal)|ObjectId|ISODate)\(([^()]*)\)|(NaN|-?Infinity)|,|(.|\Z))",
    re.DOTALL,
)


class AminerRecord(Record, gc=False):
    """With the keys whose values take any form, such as "", "null" and 7, until they are cleaned."""

    given_volume: Any = msgspec.field(default=None, name="volume")
    given_issue: Any = msgspec.field(default=None, name="issue")
    given_pages: Any = msgspec.field(default=None, name="pages")
    page_start: Any = None
    page_end: Any = None
    n_citation: Any = None

    def __post_init__(self) -> None:
        self.citation_count = count_of(self.n_citation)
        if self.given_volume or self.given_issue:
            self.volume, self.issue = label(self.given_volume), label(self.given_issue)
        if first := self.page_start or self.given_pages:
            self.pages = page_range(label(first), label(self.page_end))


_AMINER_KEYS = frozenset(AminerRecord.__struct_encode_fields__)


def keys_of(head: str) -> dict[str, str] | None:
    """The keys of the first records, or None if the text is not JSON objects."""
    opening = _OPENING.match(head)
    return shape_of(head)[1] if opening and "@" not in opening["title"][:1] else None


def recognise(head: str) -> str | None:
    found = _mapping(head)
    return found[0] if found else None


def read(blocks: Iterable[bytes], name: str, head: str, fields: Fields | None = None) -> Iterator[Batch]:
    opening, (paged, keys) = _OPENING.match(head), shape_of(head)
    assert opening is not None
    fields = fields or (_mapping(head) or ("", None))[1]
    unread = [key for key in keys if key not in (keys_read(fields) if fields else _AMINER_KEYS)]
    scanner = _Scanner(name, opening["title"].count("\n") + 1, _decoder(fields), paged)
    title = opening["title"].encode()
    for block in chain(blocks, [None]):
        if block is None:
            batch = scanner.scan(b"", final=True)
        else:
            block, title = block.removeprefix(title), b""
            batch = scanner.whole_lines(block) or scanner.scan(block, final=False)
        batch.unread = unread
        yield batch
    scanner.check_end()


def _mapping(head: str) -> tuple[str, Fields | None] | None:
    """The format's name and its mapping. AMiner's records need none."""
    if not (keys := keys_of(head)):
        return None
    if known := mapping_of(keys):
        return known
    usual = usual_fields(keys, least=0)
    # AMiner's layout is taken only if its own keys give all that the usual headings would.
    core = ("title", "year", "abstract", "venue", "authors", "references")
    is_foreign = any(field not in keys and getattr(usual, field, None) for field in core)
    is_foreign |= bool(usual and usual.author_ids) and "authors" not in keys
    has_text_lists = '"' in (keys.get("authors"), keys.get("references"))
    has_id = "id" in keys or "_id" in keys
    if has_id and not (is_foreign or has_text_lists) and keys.keys() & {"title", "abstract", *core[-2:]}:
        is_array = cast(re.Match[str], _OPENING.match(head))["bracket"]
        return "aminer-json-array" if is_array else "aminer-json-lines", None
    return ("papers-json", usual) if usual else None


class _Decoder:
    """JSON text to records: AMiner's as they stand, and any other through its mapping."""

    def __init__(self, fields: Fields | None) -> None:
        kind = decoded_type(fields) if fields else AminerRecord
        self._strict, self._lax = msgspec.json.Decoder(kind), msgspec.json.Decoder(kind, strict=False)
        self.mapper = RecordMapper(fields) if fields else None

    def lines(self, block: bytes) -> list[Record] | None:
        try:
            found = self._strict.decode_lines(block)
            return list(map(self.mapper, found)) if self.mapper else found
        except (ValueError, RecursionError):
            return None

    def sound(self, text: bytes) -> Record | None:
        try:
            return self._record(self._strict.decode(text))
        except (ValueError, RecursionError):
            return None

    def lenient(self, text: bytes) -> Record:
        """Also reads what MongoDB and Python write: NumberInt(7), NaN, {"$oid": …}."""
        if (record := self.sound(text)) is not None:
            return record
        repaired = _NOT_JSON.sub(
            lambda found: found[1] + (found[2] or (b"null" if found[3] else found[4] or b"")), text
        )
        if (record := self.sound(repaired)) is not None:
            return record
        value = json.loads(repaired, strict=False, object_hook=_unwrapped)
        return self._record(self._lax.decode(json.dumps(value, ensure_ascii=False).encode()))

    def _record(self, value: Any) -> Record:
        return self.mapper(value) if self.mapper else value


_decoder = cache(_Decoder)


class _Scanner:
    """Finds where each record ends, so that a damaged one costs no other."""

    def __init__(self, name: str, line: int, decoder: _Decoder, paged: bool) -> None:
        self.name, self.line, self.decoder, self.paged = name, line, decoder, paged
        self.between = _around_records() if paged else _BETWEEN_ANSWERS if decoder.mapper else _BETWEEN
        self.rest = b""
        self.tried = 0
        """How long the unfinished record was when it was last scanned."""
        self.indent = 0
        """How far the last sound record was indented. Deeper objects are parts of a record."""
        self.started = False
        self.around: int | None = None
        """How many brackets and braces are open around the records."""
        self.opened = 0
        """How many were opened since the last record started, less those that were closed."""
        self.ends_in_record = False

    def check_end(self) -> None:
        if self.ends_in_record:
            raise cut_off(self.name, self.line, "it ends within a record", "delete that record")
        if (self.around or 0) + self.opened > 0:
            raise cut_off(self.name, self.line, "its closing bracket is missing", "close its brackets")

    def whole_lines(self, block: bytes) -> Batch | None:
        """The quick way, for a block in which every line is a sound record."""
        if self.paged or self.rest or not block.startswith(b"{") or is_undecoded(block):
            return None
        lines = list(range(self.line, self.line + count_lines(block)))
        if self.line > KERNEL_FROM_LINE and (columns := self._kernel(block, len(lines))):
            batch = Batch(lines=lines, columns=columns)
        else:
            batch = Batch(self.decoder.lines(block) or [], lines)
            if len(batch.records) != len(lines) or not all(id_text(record.id) for record in batch.records):
                return None
        self._enter_record()
        self.line, self.started = self.line + len(lines), True
        return batch

    @cached_property
    def _kernel(self) -> Callable[[bytes, int], dict[str, Any] | None]:
        if self.decoder.mapper is None:
            from hinflow.sources.layouts.v10_kernel import V10Reader

            return V10Reader().read
        if self.decoder.mapper.fields == known_mappings()["openalex"].fields:
            from hinflow.sources.layouts.openalex_columns import work_columns

            return work_columns
        return lambda *_: None

    def scan(self, block: bytes, final: bool) -> Batch:
        text, batch, counted, at = self.rest + block, Batch(), 0, 0
        # Scanning a long record again for each block would take quadratic time.
        if not final and len(text) < min(2 * self.tried, MAX_RECORD_BYTES):
            self.rest = text
            return batch
        while (start := self._pass_between(text, at)) < len(text):
            self.line += text.count(b"\n", counted, start)
            counted = start
            end = self._take(text, start, batch, final)
            if end is None or end - start > MAX_RECORD_BYTES:
                if len(text) - start > MAX_RECORD_BYTES:
                    raise too_long(self.name, self.line)
                break
            at = end
        self.line += text.count(b"\n", counted, start)
        self.rest, self.tried = text[start:], len(text) - start
        return batch

    def _pass_between(self, text: bytes, at: int) -> int:
        """Where the next record starts."""
        start = _end_of(self.between, text, at)
        self.opened += _left_open(text[at:start])
        return start

    def _enter_record(self) -> None:
        self.around, self.opened = self.opened if self.around is None else self.around, 0

    def _take(self, text: bytes, start: int, batch: Batch, final: bool) -> int | None:
        """Add what starts here to the batch and return its end, or None if more text is needed."""
        line_end = text.find(b"\n", start, start + _LOOKAHEAD)
        line = text[start : max(line_end, start)].rstrip(b" ,\t")
        if line.endswith(b"}") and (record := self.decoder.sound(line)) is not None:
            return self._add(text, start, line, record, batch)
        if balanced := _object().match(text, start):
            try:
                return self._add(text, start, balanced[0], self.decoder.lenient(balanced[0]), batch)
            except (ValueError, RecursionError) as error:
                end = min(balanced.end(), self._next_record(text, start) or len(text))
                self._enter_record()
                batch.reject(self.line, _reason(error), text[start:end])
                return end
        following = self._next_record(text, start)
        if not final and (following is None or len(text) - start < _LOOKAHEAD):
            return None
        return self._reject_unbalanced(text, start, following or len(text), batch)

    def _add(self, text: bytes, start: int, own: bytes, record: Record, batch: Batch) -> int:
        if not self.started:
            self.indent, self.started = min(start - text.rfind(b"\n", 0, start) - 1, 16), True
        self._enter_record()
        batch.add(self.line, record, own)
        return start + len(own)

    def _next_record(self, text: bytes, start: int) -> int | None:
        indent = self.indent if self.started else start - text.rfind(b"\n", 0, start) - 1
        found = re.compile(rb"\n(?=[ \t]{0,%d}(?:\}?, ?|\[)?\{)" % min(indent, 16)).search(text, start)
        if found is None:
            return None
        return _end_of(re.compile(rb"\n[ \t]*\}?"), text, found.start())

    def _reject_unbalanced(self, text: bytes, start: int, end: int, batch: Batch) -> int:
        damaged = text[start:end]
        if not damaged.startswith(b"{"):
            batch.reject(self.line, "not a JSON object", damaged)
            return end
        self._enter_record()
        if end == len(text):
            # Damage in the last record hides whatever closes the file. A cut leaves it unfinished as well.
            is_closed = damaged.rstrip(b"` \t\n").endswith((b"}", b"]"))
            self.ends_in_record = not is_closed or damaged.count(b"{") > damaged.count(b"}")
            self.around = 0
        if damaged.count(b'"title"') > 2:
            raise InputError(
                f"{self.name}:{self.line}: the JSON is damaged in the record that starts with "
                f"{damaged.decode()[:60]!r}, and no line break shows where it ends."
            )
        too_deep = damaged.count(b"{") > MAX_NESTING and damaged.count(b"{") == damaged.count(b"}")
        reason = (
            _reason(RecursionError()) if too_deep else "the record is cut off, or a quote or brace is missing"
        )
        batch.reject(self.line, reason, damaged)
        return end


def _end_of(pattern: re.Pattern[bytes], text: bytes, at: int) -> int:
    found = pattern.match(text, at)
    return found.end() if found else at


@lru_cache(maxsize=8)
def _left_open(between: bytes) -> int:
    bare = re.sub(STRING, b"", between) if b'"' in between else between
    return len(bare.translate(None, b"]}")) - len(bare.translate(None, b"[{"))


@cache
def _object() -> re.Pattern[bytes]:
    pattern = b"(?!)"
    for _ in range(MAX_NESTING):
        pattern = rb'\{(?:[^"{}]++|' + STRING + b"|" + pattern + rb")*+\}"
    return re.compile(pattern)


@cache
def _around_records() -> re.Pattern[bytes]:
    """What stands between the records of pages: brackets, and whatever a page says about itself."""
    about, lists = f'"(?:{ABOUT_PAGE})"'.encode(), f'"(?:{LISTS})"'.encode()
    nested = rb"%s|%s" % (STRING, _object().pattern)
    value = rb'(?:%s|[\w.+-]++|\[(?:[^\[\]{"]++|%s)*+\])(?=\s*[,}])' % (nested, nested)
    opens_page = rb"\{(?=\s*(?:%s\s*:|%s\s*:\s*[\[{]))" % (about, lists)
    return re.compile(
        rb"(?:[\s,\[\]}`]++|%s|%s\s*:(?=\s*[\[{])|%s\s*:\s*%s)*+" % (opens_page, lists, STRING, value)
    )


def _unwrapped(value: dict[str, Any]) -> Any:
    wrapper = len(value) == 1 and value.keys() <= {"$oid", "$numberInt", "$numberLong"}
    return next(iter(value.values())) if wrapper else value


def _reason(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return f"nested deeper than the limit of {MAX_NESTING} levels"
    if isinstance(error, UnicodeEncodeError):
        return f"the escape {error.object[error.start]!a} is half of a surrogate pair, and no character"
    if isinstance(error, json.JSONDecodeError):
        return f"malformed JSON: {error.msg.removesuffix(' at')} at character {error.pos + 1} of the record"
    return f"a field has the wrong type: {error}" if isinstance(error, msgspec.DecodeError) else str(error)
