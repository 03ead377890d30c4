"""Turns records of any release into the same columns. No record's result depends on another's."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, compress
from typing import Any

import msgspec
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.sources import reasons
from hinflow.sources.records import InvertedAbstract, Named, Record, id_text
from hinflow.sources.settings import SourceSettings
from hinflow.sources.spelling import normal_name, prose

_STRINGS = pa.list_(pa.string())
RECORD_SCHEMA = pa.schema(
    {
        "id": pa.string(),
        "title": pa.string(),
        "year": pa.int32(),
        "abstract": pa.string(),
        "venue": pa.string(),
        "venue_name": pa.string(),
        "authors": _STRINGS,
        "author_names": _STRINGS,
        "cited": _STRINGS,
        "line": pa.int64(),
    }
)
_YEAR = re.compile(r"(\d{1,4})(?:[.,]0+|-\d\d(?:-\d\d)?)?")
_NO_YEAR = ("", "0", "-1", "nan", "na", "n/a", "null", "none")


class Cleaner:
    """Cleans and filters batches of records, and counts what it leaves out."""

    def __init__(self, settings: SourceSettings) -> None:
        self.settings = settings
        self.dropped: Counter[str] = Counter()
        self.venues_passed_over: set[str] = set()
        patterns = ((normal_name(venue) or "").split("*") for venue in settings.venues)
        wanted = "|".join(".*".join(map(re.escape, parts)) for parts in patterns)
        self._wanted_venue = re.compile(wanted, re.IGNORECASE)

    def columns(self, records: list[Record], lines: list[int]) -> pa.RecordBatch:
        years = [self._year(record.year) for record in records]
        venues, venue_names = _identified([record.venue for record in records])
        if self.settings.filters:
            kept = list(map(self._passes, years, venues, venue_names))
            records, lines = list(compress(records, kept)), list(compress(lines, kept))
            years = list(compress(years, kept))
            venues, venue_names = list(compress(venues, kept)), list(compress(venue_names, kept))
        authors = [record.authors or () for record in records]
        author_ids, author_names = _identified(list(chain.from_iterable(authors)))
        self.dropped[reasons.UNNAMED_AUTHOR] += author_ids.count(None)
        columns = [
            [id_text(record.id) or id_text(record.mongo_id) for record in records],
            [prose(record.title) for record in records],
            years,
            [prose(record.abstract) or _rebuilt(record.indexed_abstract) for record in records],
            venues,
            venue_names,
            _regrouped(pa.array(author_ids, pa.string()), authors),
            _regrouped(pa.array(author_names, pa.string()), authors),
            _references([record.references or () for record in records]),
            lines,
        ]
        return pa.record_batch(columns, schema=RECORD_SCHEMA)

    def _year(self, given: int | float | str | None) -> int | None:
        if given is None or (type(given) is int and 0 < given < 10_000):
            return given
        text = str(given).strip().lower()
        if found := _YEAR.fullmatch(text):
            return int(found[1]) or None
        self.dropped[reasons.UNREADABLE_YEAR] += text not in _NO_YEAR
        return None

    def _passes(self, year: int | None, venue: str | None, name: str | None) -> bool:
        first, last = self.settings.from_year, self.settings.to_year
        if (first is not None and (year is None or year < first)) or (
            last is not None and (year is None or year > last)
        ):
            self.dropped[reasons.OUTSIDE_YEARS] += 1
            return False
        if self.settings.venues and not any(self._wanted_venue.fullmatch(v) for v in (venue, name) if v):
            self.dropped[reasons.OTHER_VENUE] += 1
            if name and len(self.venues_passed_over) < 10_000:
                self.venues_passed_over.add(name)
            return False
        return True


def _identified(given: list[str | Named | None]) -> tuple[list[str | None], list[str | None]]:
    """Ids and names of authors or venues. The id is the dump's own where it has one, else the name."""
    if Named not in set(map(type, given)):
        names = list(map(normal_name, given))  # type: ignore[arg-type]
        return names, names
    named = [one if isinstance(one, Named) else Named(name=one) for one in given]
    names = [normal_name(one.raw or one.name or one.name_d) for one in named]
    ids = [id_text(one.id) or id_text(one.mongo_id) or name for one, name in zip(named, names, strict=True)]
    return ids, names


def _references(lists: Sequence[Sequence[Any]]) -> pa.Array:
    flat = list(chain.from_iterable(lists))
    try:
        whole_numbers = bool(flat) and type(flat[0]) is int and float not in set(map(type, flat))
        ids = pa.array(flat, pa.int64() if whole_numbers else pa.string()).cast(pa.string())
    except (pa.ArrowException, OverflowError):
        ids = pa.array(map(id_text, flat), pa.string())
    return _regrouped(pc.utf8_trim_whitespace(ids), lists)


def _regrouped(flat: pa.Array, lists: Sequence[Sequence[Any]]) -> pa.Array:
    ends = pc.cumulative_sum(pa.array([0, *map(len, lists)], pa.int32()))
    return pa.ListArray.from_arrays(ends, flat)


def _rebuilt(index: InvertedAbstract | list[Any] | str | None) -> str | None:
    """The abstract that an inverted index describes, with any gaps closed."""
    if isinstance(index, str):
        # The Open Academic Graph writes the index as JSON within a string.
        try:
            index = msgspec.json.decode(index, type=InvertedAbstract)
        except (msgspec.DecodeError, RecursionError):
            return None
    if not isinstance(index, InvertedAbstract) or not index.positions:
        return None
    words = {position: word for word, positions in index.positions.items() for position in positions}
    return prose(" ".join([words[position] for position in sorted(words)]))
