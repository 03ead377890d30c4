"""Reads blocks of OpenAlex's JSON lines a column at a time, three times as fast as its mapping does.

It takes only works of the present form. Anything else makes it decline the block, which the mapping reads.
"""

from itertools import accumulate
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from hinflow.base.runtime.jit import kernel
from hinflow.sources.aminer.clean_records import (
    RECORD_SCHEMA,
    bare_orcids,
    is_of_journal,
    joined_keywords,
    lists_if_any,
    mention_of,
)
from hinflow.sources.aminer.normalise_text import bare_doi, prose, publication_kind
from hinflow.sources.fields.map_records import (
    author_name,
    count_of,
    label,
    page_range,
    revision_of,
    without_markup,
)

_NULL = msgspec.Raw(b"null")
_MOST_WORDS = 1 << 16
_QUOTE, _BACKSLASH, _SPACE, _COMMA, _COLON, _ZERO, _NINE, _NEWLINE = b'"\\ ,:09\n'
_OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT = b"[]{}"


class _Entity(msgspec.Struct, gc=False):
    id: str | None = None
    display_name: str | None = None


class _Author(_Entity, gc=False):
    orcid: str | None = None


class _Source(_Entity, gc=False):
    issn: tuple[str, ...] | None = None


class _Institution(_Entity, gc=False):
    ror: str | None = None


class _Biblio(msgspec.Struct, gc=False, frozen=True):
    volume: str | None = None
    issue: str | None = None
    first_page: str | None = None
    last_page: str | None = None


class _Keyword(msgspec.Struct, gc=False):
    display_name: str


class _Location(msgspec.Struct, gc=False):
    source: _Source | None = None


class _Authorship(msgspec.Struct, gc=False):
    author: _Author
    raw_author_name: str | None = None
    raw_orcid: str | None = None
    institutions: tuple[_Institution, ...] = ()


class _Work(msgspec.Struct, gc=False):
    id: str
    title: str | None = None
    display_name: str | None = None
    publication_year: int | None = None
    publication_date: str | None = None
    doi: str | None = None
    type: str | None = None
    keywords: tuple[_Keyword, ...] = ()
    primary_location: _Location | None = None
    authorships: tuple[_Authorship, ...] = ()
    referenced_works: tuple[str, ...] = ()
    abstract_inverted_index: msgspec.Raw = _NULL
    updated_date: str | None = None
    biblio: _Biblio = _Biblio()
    cited_by_count: int | None = None
    referenced_works_count: int | None = None
    # What only older or altered files have.
    abstract: None = None
    host_venue: None = None
    updated: str | None = None


_DECODER = msgspec.json.Decoder(_Work)


def work_columns(block: bytes, lines: int) -> dict[str, Any] | None:
    """The cleaned columns of a block that holds `lines` works, or None."""
    try:
        works = _DECODER.decode_lines(block)
        abstracts = _abstracts([work.abstract_inverted_index for work in works])
    except (ValueError, RecursionError):
        return None
    years = [work.publication_year for work in works]
    is_dated = (
        0 < year < 10_000 if year is not None else not w.publication_date
        for year, w in zip(years, works, strict=True)
    )
    ids = [work.id.strip() for work in works]
    if len(works) != lines or abstracts is None or not all(ids) or not all(is_dated):
        return None
    sources = [work.primary_location.source if work.primary_location else None for work in works]
    places = (place for work in works for own in work.authorships for place in own.institutions)
    journals = (own for own, work in zip(sources, works, strict=True) if own and is_of_journal(work.type))
    identified = {("Institution", own.id, own.display_name, own.ror) for own in places if own.ror}
    identified |= {("Venue", own.id, own.display_name, " ".join(own.issn)) for own in journals if own.issn}
    return _people(works) | {
        "identified": {(kind, mention_of(key, name), text) for kind, key, name, text in identified},
        "id": ids,
        "title": [prose(without_markup(work.title or work.display_name)) for work in works],
        "year": years,
        "abstract": abstracts,
        "venue": [source and mention_of(source.id, source.display_name) for source in sources],
        "references": [work.referenced_works for work in works],
        "doi": [bare_doi(work.doi) for work in works],
        "kind": [publication_kind(work.type or "") for work in works],
        "keywords": [joined_keywords([word.display_name for word in work.keywords]) for work in works],
        "revision": [revision_of(work.updated_date or work.updated) for work in works],
        "volume": [label(work.biblio.volume) for work in works],
        "issue": [label(work.biblio.issue) for work in works],
        "pages": [page_range(label(work.biblio.first_page), label(work.biblio.last_page)) for work in works],
        "citation_count": [count_of(work.cited_by_count) for work in works],
        "reference_count": [count_of(work.referenced_works_count) for work in works],
    }


def _people(works: list[_Work]) -> dict[str, pa.Array]:
    authorships = [own for work in works for own in work.authorships]
    authors = [
        mention_of(own.author.id, author_name(own.author.id, own.author.display_name or own.raw_author_name))
        for own in authorships
    ]
    positions = (pair for work in works for pair in enumerate(work.authorships, start=1))
    affiliated = [position for position, own in positions for _ in own.institutions]
    places = [mention_of(place.id, place.display_name) for own in authorships for place in own.institutions]
    starts = np.array([0, *accumulate(len(work.authorships) for work in works)], np.int32)
    place_starts = np.array([0, *accumulate(len(own.institutions) for own in authorships)], np.int32)[starts]
    columns = {
        "authors": (starts, authors),
        "affiliated": (place_starts, affiliated),
        "institutions": (place_starts, places),
    }
    written = [own.raw_author_name or own.author.display_name or None for own in authorships]
    orcids = pa.array([own.author.orcid or own.raw_orcid for own in authorships], pa.string())
    return {
        "written": lists_if_any(starts, pa.array(written, pa.string())),
        "orcids": lists_if_any(starts, bare_orcids(orcids)),
    } | {
        name: pa.ListArray.from_arrays(at, pa.array(own, RECORD_SCHEMA.field(name).type.value_type))
        for name, (at, own) in columns.items()
    }


def _abstracts(indexes: list[msgspec.Raw]) -> list[str | None] | None:
    given = [at for at, index in enumerate(indexes) if len(index) > len(_NULL)]
    data = np.frombuffer(b"".join([indexes[at] for at in given]), np.uint8)
    out = np.empty(8 * len(data), np.uint8)
    if (size := _spell_out(data, out, np.zeros((_MOST_WORDS, 2), np.int32))) < 0:
        return None
    texts: list[str | None] = [None] * len(indexes)
    for at, text in zip(given, msgspec.json.Decoder(str).decode_lines(out[:size].data), strict=True):
        texts[at] = prose(text)
    return texts


@kernel
def _spell_out(data: np.ndarray, out: np.ndarray, words: np.ndarray) -> int:
    """Writes each index of `data`, which is sound JSON, as a line with a JSON string. -1 declines.

    `words` gets, for each position, where its word starts and ends in `data`.
    """
    at = size = start = end = count = depth = 0
    while at < len(data):
        byte = data[at]
        at += 1
        if byte == _QUOTE and depth == 1 and end <= 0:
            start = at
            while data[at] != _QUOTE:
                at += 2 if data[at] == _BACKSLASH else 1
            end, at = at, at + 1
        elif _ZERO <= byte <= _NINE and depth == 2:
            position = np.int64(byte - _ZERO)
            while _ZERO <= data[at] <= _NINE and position < _MOST_WORDS:
                position, at = position * 10 + np.int64(data[at] - _ZERO), at + 1
            if position >= _MOST_WORDS:
                return -1
            words[position, 0], words[position, 1], count = start, end, max(count, int(position) + 1)
        elif byte == (_OPEN_OBJECT if depth == 0 else _OPEN_LIST) and depth < 2:
            depth += 1
        elif byte == _CLOSE_LIST and depth == 2:
            depth, end = 1, 0
        elif byte == _CLOSE_OBJECT and depth == 1:
            size = _write_line(data, words[:count], out, size)
            depth = count = 0
            if size < 0:
                return -1
        elif byte != _SPACE and byte != _COMMA and byte != _COLON:
            return -1
    return size


@kernel
def _write_line(data: np.ndarray, words: np.ndarray, out: np.ndarray, size: int) -> int:
    if size + (words[:, 1] - words[:, 0]).sum() + len(words) + 3 > len(out):
        return -1
    out[size] = _QUOTE
    size += 1
    for position in range(len(words)):
        if words[position, 1]:
            for at in range(words[position, 0], words[position, 1]):
                out[size] = data[at]
                size += 1
            out[size] = _SPACE
            size += 1
    words[:] = 0
    out[size], out[size + 1] = _QUOTE, _NEWLINE
    return size + 2
