"""Turns records of any release into the same columns. No record's result depends on another's."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.delimited import MISSING
from hinflow.base.text.names import bare_orcid
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.normalise_text import bare_doi, normal_name, prose, publication_kind
from hinflow.sources.records import Batch, InvertedAbstract, Named, Record, Reference, id_text
from hinflow.sources.settings import SourceSettings

_STRINGS = pa.list_(pa.string())
RECORD_SCHEMA = pa.schema(
    {
        "id": pa.string(),
        "title": pa.string(),
        "year": pa.int32(),
        "abstract": pa.string(),
        "venue": pa.string(),
        "authors": _STRINGS,
        "references": _STRINGS,
        "line": pa.int64(),
        "doi": pa.string(),
        "kind": pa.string(),
        "keywords": pa.string(),
        "volume": pa.string(),
        "issue": pa.string(),
        "pages": pa.string(),
        "citation_count": pa.int64(),
        "reference_count": pa.int64(),
        "reference_texts": _STRINGS,
        "written": _STRINGS,
        "orcids": _STRINGS,
        "affiliated": pa.list_(pa.int32()),
        "institutions": _STRINGS,
        "revision": pa.int64(),
    }
)
"""A venue or an author is a mention, as `resolved` reads it. Each distinct one is cleaned once, later.

`written` and `orcids` run beside `authors`, and are null where they would add nothing. Each affiliation has
its author's position, from 1, in `affiliated`, and its institution at the same place in `institutions`. The
position is null for an address that is only the paper's. `references` starts with the id or the DOI, or a
null, for each of `reference_texts`.
"""

# Marks a mention that has an id, and parts the id from the name. No name holds this noncharacter.
ID_MARK = "\uffff"
_YEAR = re.compile(r"(\d{1,4})(?:[.,]0+|-\d\d(?:-\d\d)?)?")
_NOWHERE = ("", "-", "NA", "N/A")
# OpenAlex gives these ids to every author whom it has not identified, or has deleted.
_NOBODY = frozenset(f"https://openalex.org/A{number}" for number in (9999999999, 5317838346))
_NO_YEAR = (*MISSING, "0", "-1")
_IDENTIFIERS = {
    "Venue": re.compile(r"(?<![\w-])(\d{4}-?\d{3}[\dX]|\d{6,7}$)(?![\w-])"),
    "Institution": re.compile(r"(?:ror\.org/|^)(0[a-z\d]{6}\d\d)$"),
}


class Cleaner:
    """Cleans and filters batches of records, and counts what it leaves out."""

    def __init__(self, settings: SourceSettings) -> None:
        self.settings = settings
        self.dropped: Counter[str] = Counter()
        self.unused: Counter[str] = Counter()
        self.venues_passed_over: set[str] = set()
        self._identified: set[tuple[str, str | None, str]] = set()
        """A type, a mention, and a text with its ISSNs or its ROR id."""
        patterns = ((normal_name(venue) or "").split("*") for venue in settings.venues)
        wanted = "|".join(".*".join(map(re.escape, parts)) for parts in patterns)
        self._wanted_venue = re.compile(wanted, re.IGNORECASE)

    def clean(self, batch: Batch) -> pa.RecordBatch:
        columns: dict[str, Any] = (batch.columns or self._columns(batch.records)) | {"line": batch.lines}
        self._identified.update(columns.get("identified", ()))
        rows = len(batch.lines)
        arrays = [columns[f.name] if f.name in columns else pa.nulls(rows, f.type) for f in RECORD_SCHEMA]
        table = pa.record_batch(arrays, schema=RECORD_SCHEMA)
        if not self.settings.filters:
            return table
        kept = map(self._passes, table["year"].to_pylist(), table["venue"].to_pylist())
        return table.filter(pa.array(list(kept), pa.bool_()))

    def take_identifiers(self) -> list[dict[str, str]]:
        """The ISSNs and ROR ids that the records gave since the last call."""
        found = {
            # A spreadsheet drops the zeros that an ISSN starts with.
            (kind, mention, key.replace("-", "").zfill(8) if kind == "Venue" else f"https://ror.org/{key}")
            for kind, mention, text in self._identified
            for key in _IDENTIFIERS[kind].findall(text.upper() if kind == "Venue" else text)
            if mention and key.strip("0-")
        }
        self._identified.clear()
        return [{"type": kind, "mention": mention, "identifier": key} for kind, mention, key in sorted(found)]

    def _columns(self, records: list[Record]) -> dict[str, Any]:
        authors, of_authors = _authors(records, with_addresses=not self.settings.as_written)
        texts = [record.cited and _if_any(map(_written_out, record.cited)) for record in records]
        cited = [
            _beside_texts(own) if given else own.references for own, given in zip(records, texts, strict=True)
        ]
        for record in records:
            if record.issn and is_of_journal(record.kind if isinstance(record.kind, str) else None):
                self._identified.add(("Venue", _mention(record.venue), record.issn))
            if record.cited:
                unknown = sum(not (one.id or one.doi) for one in record.cited)
                self.dropped[drop_reasons.REFERENCE_WITHOUT_ID] += unknown
            if record.unused:
                self.unused.update(record.unused)
        plain = ("volume", "issue", "pages", "citation_count", "reference_count")
        return of_authors | {
            **{name: [*map(attrgetter(name), records)] for name in plain},
            "reference_texts": texts,
            "doi": [bare_doi(record.doi) for record in records],
            "kind": [publication_kind(r.kind) if isinstance(r.kind, str) else None for r in records],
            "keywords": [joined_keywords(record.keywords) if record.keywords else None for record in records],
            "revision": [record.revision for record in records],
            "id": [id_text(record.id) or id_text(record.mongo_id) for record in records],
            "title": [prose(record.title) for record in records],
            "year": [self._year(record.year) for record in records],
            "abstract": [prose(record.abstract) or _rebuilt(record.indexed_abstract) for record in records],
            "venue": [_mention(record.venue) for record in records],
            "authors": authors,
            "references": _references(cited),
        }

    def _year(self, given: int | float | str | None) -> int | None:
        if given is None or (type(given) is int and 0 < given < 10_000):
            return given
        text = str(given).strip().lower()
        if found := _YEAR.fullmatch(text):
            return int(found[1]) or None
        self.dropped[drop_reasons.UNREADABLE_YEAR] += text not in _NO_YEAR
        return None

    def _passes(self, year: int | None, mention: str | None) -> bool:
        first, last = self.settings.from_year, self.settings.to_year
        too_early = first is not None and (year is None or year < first)
        if too_early or (last is not None and (year is None or year > last)):
            self.dropped[drop_reasons.OUTSIDE_YEARS] += 1
            return False
        if not self.settings.venues:
            return True
        venue, name = resolved(mention or "")
        if any(self._wanted_venue.fullmatch(text) for text in (venue, name) if text):
            return True
        self.dropped[drop_reasons.OTHER_VENUE] += 1
        if name and len(self.venues_passed_over) < 10_000:
            self.venues_passed_over.add(name)
        return False


def resolved(mention: str) -> tuple[str | None, str | None]:
    """The id and the name of an author or a venue. The id is the dump's own if it has one, else the name."""
    own_id, _, spelled = mention.rpartition(ID_MARK)
    name = normal_name(spelled)
    return own_id or name, name


def _mention(given: str | Named | None) -> str | None:
    if not isinstance(given, Named):
        return given
    return mention_of(id_text(given.id) or id_text(given.mongo_id), given.raw or given.name or given.name_d)


def mention_of(own_id: str | None, name: str | None) -> str | None:
    return f"{own_id}{ID_MARK}{name or ''}" if own_id and own_id not in _NOBODY else name


@lru_cache(maxsize=256)
def is_of_journal(kind: str | None) -> bool:
    """The ISSN of a chapter or a conference's paper may be that of a whole series of books."""
    is_article = publication_kind(kind or "") in (None, "article", "review", "editorial", "letter")
    return is_article and not re.search("(?i)proceedings|book", kind or "")


def _written_out(reference: Reference) -> str | None:
    text, title = reference.text, reference.title
    if not title or title.casefold() in (text or "").casefold():
        return text
    return " ".join(filter(None, (text, f'"{title}"', reference.id and reference.doi)))


def _beside_texts(record: Record) -> list[str | None]:
    cited = record.cited or ()
    return [*(own.id or own.doi for own in cited), *(doi for own in cited for doi in own.other_dois)]


def _authors(records: Sequence[Record], with_addresses: bool) -> tuple[pa.Array, dict[str, Any]]:
    """The column of authors, and those that say more of them."""
    lists = [record.authors for record in records]
    if not any(record.addresses for record in records):
        with suppress(pa.ArrowException):
            return pa.array(lists, _STRINGS), {}
    mentions = [list(map(_mention, authors or ())) for authors in lists]
    affiliated: list[int | None] = []
    institutions, identified, ends = [], set(), [0]
    for record, mentioned in zip(records, mentions, strict=True):
        for position, (author, mention) in enumerate(zip(record.authors or (), mentioned, strict=True), 1):
            given = _places(author) if isinstance(author, Named) and mention and mention.strip() else None
            for place in given if isinstance(given, list) else [given] if given else ():
                if (
                    isinstance(place, Named | str)
                    and (own := _mention(place))
                    and own.strip() not in _NOWHERE
                ):
                    affiliated.append(position)
                    institutions.append(own)
                    if isinstance(place, Named) and place.ror:
                        identified.add(("Institution", own, place.ror))
        if with_addresses and record.addresses:
            affiliated += [None] * len(record.addresses)
            institutions += record.addresses
        ends.append(len(affiliated))
    return pa.array(mentions, _STRINGS), {
        "identified": identified,
        "affiliated": pa.ListArray.from_arrays(ends, pa.array(affiliated, pa.int32())),
        "institutions": pa.ListArray.from_arrays(ends, pa.array(institutions, pa.string())),
        "written": [
            authors and _if_any(getattr(own, "written", None) for own in authors) for authors in lists
        ],
        "orcids": [authors and _orcids(authors) for authors in lists],
    }


def _places(author: Named) -> Any:
    has_more = type(author.orgs) is list and len(author.orgs) > bool(author.org)
    return author.orgs if has_more else author.org


def _orcids(authors: Sequence[str | Named | None]) -> list[str | None] | None:
    given = _if_any(getattr(own, "orcid", None) for own in authors)
    return given and _if_any(bare_orcid(own) if type(own) is str else None for own in given)


def _if_any(values: Iterable[str | None]) -> list[str | None] | None:
    return listed if any(listed := list(values)) else None


def lists_if_any(starts: np.ndarray, values: pa.Array) -> pa.Array:
    """`_if_any` for a whole column, whose lists start at these values."""
    before = np.concatenate([[0], np.cumsum(values.is_valid().to_numpy(zero_copy_only=False))])[starts]
    is_blank = (np.diff(before) == 0) & (np.diff(starts) > 0)
    return pa.ListArray.from_arrays(starts, values, mask=pa.array(is_blank))


def bare_orcids(texts: pa.Array) -> pa.Array:
    """`bare_orcid` for a whole column."""
    pattern = r"(?:^|[^\d-])(?P<orcid>\d{4}-\d{4}-\d{4}-\d{3}[\dXx])\b"
    return pc.ascii_upper(pc.struct_field(pc.extract_regex(texts, pattern), 0))


def joined_keywords(given: object) -> str | None:
    words = (
        word.strip() for word in (given if isinstance(given, list) else [given]) if isinstance(word, str)
    )
    return prose("; ".join(dict.fromkeys(filter(None, words))))


def _references(lists: Sequence[Sequence[Any] | None]) -> pa.Array:
    try:
        return pa.array(lists, _STRINGS)
    except pa.ArrowException:
        return pa.array([list(map(id_text, ids or ())) for ids in lists], _STRINGS)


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
