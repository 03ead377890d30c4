"""Makes a record of a JSON object or of a table's row, as a mapping says."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import msgspec

from hinflow.base.io.delimited import MISSING, ROUNDED
from hinflow.base.text.addresses import parse_addresses
from hinflow.base.text.names import Name, bare_orcid, parse_name, parse_names
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.normalise_text import bare_doi, publication_kind, unescaped
from hinflow.sources.fields.bylines import affiliate, set_byline
from hinflow.sources.fields.field_mapping import OF_PAPER, Fields, getter, leaves, paths_of
from hinflow.sources.fields.list_cells import items, literal_list
from hinflow.sources.fields.references import references_in, written_reference
from hinflow.sources.records import InvertedAbstract, Named, Record, Reference, derived_id, id_text

_YEAR = re.compile(r"(?<!\d)(?:1[5-9]|20)\d\d(?=\D|$|\d{4}$)")
_SHORT_DATE = re.compile(r"\d\d?[/.-]\w{1,3}[/.-]\d\d")
_TAG = re.compile(
    r"<(/?)((?:jats|mml):[\w-]++|i|b|em|strong|italic|bold|sub|sup|inf|scp|sc|tt|u|p|br|span)"
    r"""(?:\s++[\w:-]++=(?:"[^"<>]*+"|'[^'<>]*+'))*+\s*+(/?)>"""
)
_HEADING = re.compile(r"(?i)<jats:title>\s*+(?:abstract|summary)\W{0,2}</jats:title>")
_BLOCKS = ("p", "br", "jats:p", "jats:title", "jats:sec", "jats:list-item")
_VENUE_IDS = re.compile(r" \[(?:[a-z]++:[^\s\[\]]++ ?)++\]$")
_POSITIONS = dict[str, list[int]]


@dataclass(frozen=True)
class Table:
    """What a table's headings and first rows show about all its rows."""

    literal: Collection[str] = ()
    """The fields in which every cell is a list such as ['a', 'b']."""
    inverted: bool = False
    """Whether a comma among the authors parts a family name from a given name."""
    of_aminer: bool = False
    """Such a table is read as its JSON is: markup stays, and a row needs an id."""
    of_wos: bool = False


class RecordMapper:
    """`table` is given where each path is one heading, and None for JSON."""

    def __init__(self, fields: Fields, table: Table | None = None) -> None:
        self.fields, self.flat, self.table = fields, table is not None, table or Table()
        self._get = {
            name: getter(getattr(fields, name), self.flat and name in OF_PAPER)
            for name in fields.__struct_fields__
        }
        self._of_reference = [self._get[f"reference_{part}"] for part in Reference._fields[:4]]
        self._years = [getter(path, self.flat) for path in paths_of(fields.year)]

    def __call__(self, row: dict[str, Any]) -> Record:
        """ValueError says what is wrong with the row."""
        get, fields = self._get, self.fields
        kind = _kind(get["kind"](row))
        venue, venue_id = _venue(get["venue"](row), kind), _text(get["venue_id"](row))
        record = Record(
            title=self._prose(get["title"](row)),
            year=self._year(row),
            abstract=self._prose(get["abstract"](row)),
            venue=Named(venue_id, name=venue) if venue_id else _given(venue),
            indexed_abstract=_index(get["abstract_index"](row)),
            doi=_text(get["doi"](row)),
            kind=kind,
            keywords=_texts(get["keywords"](row)),
            revision=revision_of(get["updated"](row)) if fields.updated else None,
            volume=label(get["volume"](row)),
            issue=label(get["issue"](row)),
            pages=page_range(label(get["pages"](row)), label(get["last_page"](row))),
            issn=" ".join(map(str, leaves(issn))) if (issn := get["issn"](row)) else None,
            citation_count=count_of(get["citation_count"](row)),
            reference_count=count_of(get["reference_count"](row)),
        )
        self._set_authors(record, row)
        self._set_references(record, get["references"](row))
        if fields.id:
            record.id = bare_doi(record.doi) if fields.id == fields.doi else self._id(get["id"](row))
        # A column such as PMID has gaps.
        if not fields.id or (not record.id and record.title and self.flat and not self.table.of_aminer):
            distinct = get["pages" if fields.distinct_by is None else "distinct_by"](row)
            record.id = derived_id(record, _text(distinct))
        record.title = with_subtitle(record.title, _given(self._prose(get["subtitle"](row))))
        leave_out_cut_venue(record)
        if editors := self._listed(get["editors"](row), "editors"):
            people = (
                [own for own in parse_names(editors) if own.text] if isinstance(editors, str) else editors
            )
            record.leave_out(drop_reasons.EDITOR, len(people))
        return record

    def _year(self, row: dict[str, Any]) -> int | str | None:
        """The first that can be read, or else the first text, for cleaning to count."""
        unread = None
        for get in self._years:
            if type(year := year_of(get(row))) is int:
                return year
            unread = unread or year
        return unread

    def _id(self, value: Any) -> str | None:
        key = id_text(_text(value))
        if key and self.flat:
            if re.fullmatch(ROUNDED, key):
                raise ValueError(f"a spreadsheet has rounded the id {key}")
            return key[:-2] if key.endswith(".0") and key[:-2].isdecimal() else key
        return key

    def _prose(self, value: Any) -> str | None:
        text = _text(value)
        if text == "[No abstract available]":
            return None
        return text if self.table.of_aminer else without_markup(text)

    def _listed(self, value: Any, field: str) -> list[Any] | str:
        """The items, or the text where it is no list literal."""
        if type(value) is list or value is None:
            return value or []
        if type(value) is dict:
            return [value]
        text = (id_text(value) if isinstance(value, float) else str(value).strip()) or ""
        if (found := [] if _is_missing(text) else literal_list(text)) is not None:
            return found
        if field in self.table.literal:
            raise ValueError(f"{field} is not a list such as ['a', 'b']")
        return text

    def _set_authors(self, record: Record, row: dict[str, Any]) -> None:
        get = self._get
        given = self._listed(get["authors"](row), "authors")
        ids = [self._author_id(key) for key in _texts(get["author_ids"](row))]
        own, shared = _addresses(get["affiliations"](row)), _addresses(get["addresses"](row))
        listed = (
            parse_addresses(unescaped(shared)) if own and isinstance(shared, str) else shared if own else ()
        )
        if isinstance(shared, str) and (further := _given(_text(get["correspondence"](row)))):
            shared = f"{shared}\n{further}".strip()
        how: dict[str, Any] = {"in_order": bool(own), "wos": self.table.of_wos, "listed": listed}
        if isinstance(given, str) or not given:
            names = parse_names(unescaped(str(given or "")), self.table.inverted)
            orcids = _texts(get["orcids"](row), commas=False)
            set_byline(record, _with_ids(record, names, ids), own or shared, orcids=orcids, **how)
            return
        # AMiner's own table must give the names that its JSON gives.
        as_given = self.table.of_aminer and "n_citation" in row
        authors = [Named(name=_text(one)) if as_given else self._author(record, one) for one in given]
        record.authors = [*authors]
        if len(ids) == len(authors):
            for author, key in zip(authors, ids, strict=True):
                author.id = author.id or key
        else:
            record.leave_out(drop_reasons.UNPLACED_AUTHOR_ID, sum(map(bool, ids)))
        if own or shared:
            names = [parse_name(author.written or author.name or "") for author in authors]
            affiliate(record, authors, names, own or shared, **how)

    def _author_id(self, key: str) -> str | None:
        """Scopus writes `[No author id available]`."""
        return None if _is_missing(key) or key.startswith("[No ") else self._id(key)

    def _author(self, record: Record, given: Any) -> Named:
        if not isinstance(given, dict | list):
            name = parse_name(unescaped(_text(given) or ""))
            record.leave_out(drop_reasons.CUT_OFF_AUTHORS, name.cut_off)
            return Named(name.id, name=name.text or None, orcid=name.orcid, written=name.written or None)
        get = self._get
        key, written = _text(get["author_id"](given)), _text(get["author_name"](given))
        places = get["institutions"](given)
        group = None if written else _text(get["group_name"](given))
        return Named(
            key,
            name=author_name(key, written) or group,
            org=places and [*map(self._institution, places if type(places) is list else [places])],
            orcid=bare_orcid(_text(get["author_orcid"](given))),
            written=f"{{{group}}}" if group else self._as_written(given, written),
        )

    def _as_written(self, author: Any, name: str | None) -> str | None:
        """A family name of several words is put first, since nothing else would show where it starts."""
        family = _text(self._get["author_family"](author))
        if name and family and " " in family and name.endswith(f" {family}"):
            return f"{family}, {name.removesuffix(family).strip()}"
        return _text(self._get["author_written"](author)) or name or None

    def _institution(self, given: Any) -> Named:
        if type(given) is not dict:
            return Named(name=_text(given))
        key, name, ror = (_text(self._get[f"institution_{part}"](given)) for part in ("id", "name", "ror"))
        return Named(key, name=name, ror=ror)

    def _set_references(self, record: Record, value: Any) -> None:
        given = self._listed(value, "references")
        if isinstance(given, str):
            record.cite(references_in(given))
        elif {*map(type, given)} <= {str} and " " not in "".join(given):
            record.references = given
        else:
            record.cite([*map(self._reference, given)])

    def _reference(self, given: Any) -> Reference:
        if type(given) is not dict:
            key = _text(given)
            # An id may have spaces too, but a reference that is written out has a year or a DOI.
            is_written = key and len(key.split()) > 2 and (_YEAR.search(key) or bare_doi(key))
            return written_reference(key) if key and is_written else Reference(key, None, None)
        key, doi, title, text = [_text(get(given)) for get in self._of_reference]
        found = bare_doi(doi) or (written_reference(text).doi if text and "10." in text else None)
        return Reference(key, found, title, text or None)


def author_name(key: str | None, written: str | None) -> str | None:
    """The name in an author's object. Where there is no id it stands for one, so `Norr, Ila` is turned."""
    return parse_name(unescaped(written)).text if written and not key and "," in written else written


def with_subtitle(title: str | None, subtitle: str | None) -> str | None:
    if not (title and subtitle) or title.casefold().endswith(subtitle.casefold()):
        return title or subtitle
    return f"{title} {subtitle}" if title[-1] in ":?!." else f"{title}: {subtitle}"


def leave_out_cut_venue(record: Record) -> None:
    """Google Scholar's `Northern Journal of …` would join every journal that starts so."""
    venue = record.venue.strip() if isinstance(record.venue, str) else ""
    if venue.endswith(("…", " ...")) or venue.startswith(("…", "... ")):
        record.venue = None
        record.leave_out(drop_reasons.CUT_OFF_VENUE)


def page_range(first: str | None, last: str | None = None) -> str | None:
    """As `11-19`. `first` may be a range already."""
    if not first:
        return None
    if first.isdecimal() and (not last or last.isdecimal()):
        return f"{first}-{last}" if last and last != first else first
    first = "-".join(filter(None, map(str.strip, re.split("[-‐–—]", first or ""))))
    return (
        f"{first}-{last}"
        if first and last and last not in (first, "+") and "-" not in first
        else first or None
    )


def count_of(value: Any) -> int | None:
    """A source's count, however a spreadsheet wrote it."""
    if value is None or (type(value) is int and 0 <= value < 1 << 31):
        return value
    if type(value) is str and value.isascii() and value.isdigit() and len(value) < 10:
        return int(value)
    digits = re.sub(r"[.,]0$|[.,\s](?=\d{3}\b)", "", (_text(value) or "").strip())
    return (
        round(float(digits)) if re.fullmatch(r"[0-9]{1,9}|[0-9](\.[0-9]+)?[eE]\+?0?[0-8]", digits) else None
    )


def without_markup(text: str | None) -> str | None:
    """Without the tags and the line breaks that publishers leave in titles and abstracts.

    A tag of HTML that is never closed is text, as in `a<b>c` and `The <span> element`.
    """
    if text and "<" in text and (tags := _TAG.findall(text)):
        closed = {name for closes, name, _ in tags if closes}

        def replaced(tag: re.Match[str]) -> str:
            is_markup = tag[2] in closed or ":" in tag[2] or tag[3] or tag[2] == "br"
            if tag[2] in _BLOCKS and (is_markup or not tag.start()):
                return "\n"
            return "" if is_markup else tag[0]

        text = _TAG.sub(replaced, _HEADING.sub("", text))
    return " ".join(text.split()) if text and "\n" in text else text


def year_of(value: Any) -> int | str | None:
    """The year of a date. What shows none is passed on, for cleaning to read or to count."""
    while type(value) is list:
        # In [[null, 3, 4]] the 3 is a month.
        value = value[0] if value else None
    if type(value) is int and value < 10_000:
        return value
    text = _text(value)
    if text and _YEAR.fullmatch(text):
        return int(text)
    if text and re.fullmatch(r"[1-5][0-9]{4}", text):
        # A spreadsheet's count of days.
        return (date(1899, 12, 30) + timedelta(int(text))).year
    if text and re.fullmatch(r"(1\W9|2\W0)[0-9]{2}", text):
        # A spreadsheet's thousands separator.
        return int(text[0] + text[2:])
    found = _YEAR.search(text) if text and not _SHORT_DATE.fullmatch(text) else None
    return int(found[0]) if found else text


def _with_ids(record: Record, names: list[Name], ids: list[str | None]) -> list[Name]:
    """Ids go to names by their order, so only where there are as many. With no names they are the authors."""
    if not any(name.text for name in names):
        return [*names, *(Name(id=key) for key in ids if key)]
    for listed in (names, [name for name in names if name.text]):
        if len(listed) == len(ids):
            found = [name._replace(id=name.id or key) for name, key in zip(listed, ids, strict=True)]
            return found if listed is names else [*found, *(name for name in names if name.cut_off)]
    known = {name.id for name in names}
    record.leave_out(drop_reasons.UNPLACED_AUTHOR_ID, sum(key not in known for key in ids if key))
    return names


def _addresses(value: Any) -> str | list[str]:
    if isinstance(value, str) and literal_list(value.strip()) is None:
        return _given(value) or ""
    return _texts(value)


def _kind(value: Any) -> str | None:
    """Semantic Scholar lists a conference's paper as a journal's article too."""
    kinds = _texts(value) if type(value) is list else ()
    return next((kind for kind in kinds if publication_kind(kind) == "conference"), _text(value))


def _venue(value: Any, kind: str | None) -> str | None:
    """For a chapter Crossref names the series and then the book. For an article an abbreviation follows."""
    if type(value) is list and kind and publication_kind(kind) in ("chapter", "conference"):
        value = value[::-1]
    venue = _text(value)
    if venue and ". Date of Publication: " in venue:
        # Embase: `Moor Letters (2018) 4:1 (11-19). Date of Publication: 1 May 2018`.
        return re.split(r" \(\d{4}\)", venue)[0]
    return _VENUE_IDS.sub("", venue) if venue and venue.endswith("]") else venue


def _given(text: str | None) -> str | None:
    return None if _is_missing(text) else text


def label(value: Any) -> str | None:
    """A volume, an issue or a page. pandas writes 7 as 7.0."""
    text = None if value is None else _given(_text(value))
    return (text and text.strip().removesuffix(".0")) or None


def _text(value: Any) -> str | None:
    if value is None or type(value) is str:
        return value
    value = next(leaves(value), None)
    if isinstance(value, dict):
        value = value.get("name") or value.get("display_name") or value.get("raw")
    if isinstance(value, float):
        return None if value != value else id_text(value)
    return None if value is None else str(value)


def _texts(value: Any, commas: bool = True) -> list[str]:
    if value is None:
        return []
    if isinstance(value, str):
        listed = literal_list(value.strip())
        value = items(value, commas) if listed is None else listed
    return [_text(item) or "" for item in (value if type(value) is list else leaves(value))]


def _is_missing(text: str | None) -> bool:
    return text is None or text.strip().lower() in MISSING


def _index(value: Any) -> InvertedAbstract | str | None:
    """JSON gives an object. Parquet gives it as text, or as the pairs of a map."""
    if not value or type(value) is dict:
        return InvertedAbstract(value) if value else None
    try:
        if isinstance(value, str):
            wrapped = '"InvertedIndex"' in value[:60]
            return value if wrapped else InvertedAbstract(msgspec.json.decode(value, type=_POSITIONS))
        return InvertedAbstract(msgspec.convert(dict(value), _POSITIONS))
    except (msgspec.DecodeError, TypeError, ValueError, RecursionError):
        raise ValueError("the abstract's index does not give each word a list of positions") from None


def revision_of(updated: Any) -> int:
    """The digits of a date and its time, which sort as dates do. It is 1 where there is no date."""
    return max(int(re.sub("[^0-9]", "", _text(updated) or "")[:14].ljust(14, "0")), 1)
