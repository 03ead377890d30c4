"""Tagged text: a line a field, such as `#*` for the title and `#%` for a reference."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from hinflow.base.io.text import MAX_RECORD_BYTES, cut_off, lines, too_long
from hinflow.sources.aminer.normalise_text import unescaped
from hinflow.sources.fields.map_records import count_of
from hinflow.sources.records import Batch, Named, Record

_BATCH_RECORDS = 2000
_FIELDS = {"#*": "title", "#@": "authors", "#index": "id", "#%": "references", "#!": "abstract"}
_SHORT_TAGS = _FIELDS | {"#t": "year", "#c": "venue", "#o": "affiliations"}
_LONG_TAGS = _FIELDS | {"#year": "year", "#conf": "venue", "#citation": "citations", "#arnetid": "arnetid"}
_WRAPPING = ("title", "authors", "venue", "abstract", "affiliations")
_SUFFIX = re.compile(r",\s*(?=(?:Jr|Sr|II|III|IV)\.?\s*(?:,|$))")


def recognise(head: str) -> str | None:
    tagged = re.search(r"(?m)^[ \t]*#\*", head) and re.search(r"(?m)^[ \t]*#(index|arnetid|@)", head)
    return "aminer-tagged" if tagged else None


def read(blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
    # `#conf` and `#citation` would also read as `#c`, so the file's start settles which tags it uses.
    tags = _LONG_TAGS if re.search(r"(?m)^[ \t]*#(year|arnetid)", head) else _SHORT_TAGS
    opening = re.search(r"(?m)^[ \t]*(#\*|#index)", head)
    first_field = tags[opening[1]] if opening else "title"
    batch, total, draft = Batch(), 0, _Draft(1)
    semicolons = first_field == "id" and ";" in head
    for draft in _drafts(lines(blocks, name), name, tags, first_field):
        draft.finish(batch, semicolons)
        total += 1
        if len(batch) == _BATCH_RECORDS or draft.size > 1 << 16:
            yield batch
            batch = Batch()
    yield batch
    if draft.is_cut_off:
        raise cut_off(name, draft.line, "its last record lacks the #index or #* line", "delete that record")
    if (stated := re.match(r"\s*(\d{1,12})\s*\n", head)) and int(stated[1]) > total:
        sign = f"its first line announces {int(stated[1]):,} records, and it holds {total:,}"
        raise cut_off(name, 1, sign, "delete the first line")


class _Draft:
    """The lines of one record, as they are read."""

    __slots__ = ("fault", "fields", "is_cut_off", "line", "references", "size", "text", "wrapped")

    def __init__(self, line: int) -> None:
        self.line, self.size = line, 0
        self.text: list[str] = []
        self.fields: dict[str, str] = {}
        self.references: list[str] = []
        self.wrapped: list[tuple[str, str]] = []
        self.fault: str | None = None
        self.is_cut_off = False

    def finish(self, batch: Batch, semicolons: bool) -> None:
        text, field = "\n".join(self.text), self.fields.get
        if self.fault:
            batch.reject(self.line, self.fault, text)
            return
        for name, more in groupby(self.wrapped, itemgetter(0)):
            self.fields[name] = " ".join([self.fields[name], *map(itemgetter(1), more)])
        names, places = (
            _authors(field("authors", ""), semicolons),
            unescaped(field("affiliations", "")).split(";"),
        )
        affiliated = [Named(name=name, org=place) for name, place in zip(names, places, strict=False)]
        record = Record(
            id=field("id") or field("arnetid"),
            title=field("title"),
            year=field("year"),
            abstract=field("abstract"),
            authors=[*affiliated] if any(places) and len(places) == len(names) else [*names],
            venue=field("venue"),
            citation_count=count_of(field("citations")),
            references=[*" ".join(self.references).replace(";", " ").replace(",", " ").split()],
        )
        batch.add(self.line, record, text)


def _drafts(numbered: Iterable[str], name: str, tags: dict[str, str], first_field: str) -> Iterator[_Draft]:
    """A record starts at the file's opening tag, or after a blank line at a tag that it has already."""
    by_start = {tag[:3] if tag in ("#conf", "#citation") else tag[:2]: tag for tag in tags}
    draft: _Draft | None = None
    last, parted = "", False
    for number, line in enumerate(numbered, 1):
        if not (line := line.strip()):
            parted = True
            continue
        tag = by_start.get(line[:2]) or by_start.get(line[:3])
        field = tags[tag] if tag and line.startswith(tag) else None
        if draft is None and field is None:
            continue
        stray = parted and field is None and not line.startswith("#")
        if draft is None or field == first_field or stray or (parted and field in draft.fields):
            if draft is not None:
                yield draft
            draft, last = _Draft(number), ""
        draft.text.append(line)
        # Short lines cost far more memory than their text.
        draft.size += max(len(line), 64)
        if draft.size > MAX_RECORD_BYTES:
            raise too_long(name, draft.line)
        if tag and field:
            value = line[len(tag) :].lstrip()
            if field == "references":
                draft.references.append(value)
            elif draft.fields.setdefault(field, value) != value:
                draft.fault = f"the record has two {tag} lines"
            last = field
        elif not line.startswith("#"):
            if last in _WRAPPING:
                draft.wrapped.append((last, line))
            else:
                draft.fault = draft.fault or f"line {number} has no tag"
        parted = False
    if draft is not None:
        given = draft.fields
        is_whole = "title" in given and (given.get("id") or given.get("arnetid"))
        # A blank line shows that the record has ended.
        draft.is_cut_off = first_field in given and not (parted or is_whole)
        yield draft


def _authors(listed: str, semicolons: bool) -> list[str]:
    # An entity ends in a semicolon, which parts no names.
    listed = unescaped(listed)
    names = listed.split(";") if semicolons or ";" in listed else _SUFFIX.sub(" ", listed).split(",")
    return [name for name in names if name.strip()]
