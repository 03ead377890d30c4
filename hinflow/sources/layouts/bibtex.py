"""BibTeX and BibLaTeX. Titles and abstracts keep their formulas, and all other TeX becomes text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from hinflow.base.io.encoding import is_undecoded, why_undecoded
from hinflow.base.text.names import Name, parse_names
from hinflow.base.text.tex import from_tex
from hinflow.sources import drop_reasons
from hinflow.sources.fields.bylines import set_byline
from hinflow.sources.fields.list_cells import items
from hinflow.sources.fields.map_records import (
    count_of,
    leave_out_cut_venue,
    page_range,
    with_subtitle,
    without_markup,
    year_of,
)
from hinflow.sources.fields.references import references_in, written_reference
from hinflow.sources.layouts.bibtex_entries import Entry, entries, has_entry
from hinflow.sources.layouts.tag_lines import count_after
from hinflow.sources.records import Batch, QuarantinedRecord, Record, derived_id

MAX_EXPANSION = 20_000
"""The characters that abbreviations and parents may add to one field."""
_MOST_PARENTS = 32
_BATCH_ENTRIES = 500
_MARKS = re.compile(r"[\\{}]")
_VOLUMES = ("proceedings", "book", "collection", "mvproceedings")
_NO_PAPERS = ("xdata", "set", "control", "ieeetranbstctl")
_YEAR = ("year", "date", "earlyaccessdate")
_VENUE = ("journal", "journaltitle", "booktitle", "eventtitle")


def recognise(head: str) -> str | None:
    return "bibtex" if has_entry(head) else None


def read(blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
    reader, found = _Reader(), entries(blocks, name)
    while some := [*islice(found, _BATCH_ENTRIES)]:
        yield reader.read(some)
    yield reader.read_heirs()


class _Fields(dict[str, str]):
    """One entry's values. It notes which were asked for, so that the others can be counted."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.asked = {"crossref", "xdata"}

    def tex(self, *names: str) -> str:
        self.asked.update(names)
        return next((self[name] for name in names if self.get(name, "").strip()), "")

    def text(self, *names: str) -> str:
        return from_tex(self.tex(*names))


class _Reader:
    def __init__(self) -> None:
        self._strings: dict[str, str] = {}
        self._parents: dict[str, dict[str, str]] = {}
        """What each entry hands down that `crossref` or `xdata` can name."""
        self._heirs: list[tuple[Entry, dict[str, str]]] = []
        """They wait for the file's end, since a parent may stand after them."""

    def read(self, found: list[Entry | QuarantinedRecord]) -> Batch:
        batch, papers = Batch(), []
        for entry in found:
            if isinstance(entry, QuarantinedRecord):
                batch.reject(*entry)
                continue
            try:
                values = {name: self._value(parts) for name, parts in entry.fields.items()}
            except ValueError as error:
                batch.reject(entry.line, str(error), entry.text)
                continue
            if entry.type == "string":
                self._strings |= values
                continue
            if entry.type == "xdata" or entry.type in _VOLUMES:
                self._parents[entry.key.lower()] = values if entry.type == "xdata" else _of_volume(values)
            if entry.type in _NO_PAPERS:
                batch.unused[drop_reasons.NOT_A_PAPER] += 1
            elif "xdata" in values or (
                "crossref" in values and not (_has(values, _VENUE) and _has(values, _YEAR))
            ):
                self._heirs.append((entry, values))
            else:
                papers.append((entry, values))
        return _with_records(batch, papers)

    def read_heirs(self) -> Batch:
        batch, papers = Batch(), []
        for entry, values in self._heirs:
            try:
                papers.append((entry, self._inherited(values)))
            except ValueError as error:
                batch.reject(entry.line, str(error), entry.text)
        return _with_records(batch, papers)

    def _value(self, parts: list[str]) -> str:
        added = [self._strings.get(part.lower(), "") for part in parts if not part.startswith(("{", '"'))]
        _check_added(added)
        return "".join(
            part[1:-1] if part.startswith(("{", '"')) else self._strings.get(part.lower(), part)
            for part in parts
        )

    def _inherited(self, values: dict[str, str]) -> dict[str, str]:
        family = [values]
        for child in family:
            keys = f"{child.get('xdata', '')},{child.get('crossref', '')}".lower().split(",")
            parents = (self._parents[own] for key in keys if (own := key.strip()) and own in self._parents)
            family += islice((own for own in parents if own not in family), _MOST_PARENTS)
            if len(family) > _MOST_PARENTS:
                raise ValueError(f"the entry inherits from more than the limit of {_MOST_PARENTS} others")
        for parent in family[1:]:
            _check_added([text for field in parent.items() for text in field])
            values = parent | {name: value for name, value in values.items() if value}
        return values


def _check_added(texts: list[str]) -> None:
    if sum(map(len, texts)) > MAX_EXPANSION:
        raise ValueError(f"@string or inherited values expand past the limit of {MAX_EXPANSION:,} characters")
    if texts and is_undecoded(joined := " ".join(texts)):
        raise ValueError(why_undecoded(joined))


def _has(values: dict[str, str], names: Iterable[str]) -> bool:
    return any(map(values.get, names))


def _of_volume(values: dict[str, str]) -> dict[str, str]:
    fields = _Fields(values)
    return {"booktitle": fields.tex(*_VENUE, "title"), "date": fields.tex(*_YEAR)}


def _with_records(batch: Batch, papers: list[tuple[Entry, dict[str, str]]]) -> Batch:
    batch.unread = unread = Counter[str]()
    for entry, values in papers:
        fields = _Fields(values)
        batch.add(entry.line, _record(entry, fields), entry.text)
        unread.update(name for name, value in values.items() if value and name not in fields.asked)
    return batch


def _record(entry: Entry, fields: _Fields) -> Record:
    is_of_scopus, is_of_wos = fields.tex("source") == "Scopus", entry.key.startswith(("WOS:", "ISI:"))
    title, subtitle = (from_tex(fields.tex(name), keep_formulas=True) for name in ("title", "subtitle"))
    url, venue = fields.tex("url"), fields.text(*_VENUE)
    record = Record(
        title=with_subtitle(title, subtitle),
        year=year_of(fields.text(*_YEAR)),
        abstract=from_tex(fields.tex("abstract"), keep_formulas=True),
        # Google Scholar has each preprint's number in its journal.
        venue="arXiv" if venue.lower().startswith("arxiv preprint") else venue,
        doi=_MARKS.sub("", fields.tex("doi") or (url if "doi.org/" in url else "")),
        # These two services call nearly every entry an article.
        kind=((is_of_scopus or is_of_wos) and fields.text("document_type", "type")) or entry.type,
        keywords=items(fields.text("author_keywords", "keywords", "keyword"), commas=not is_of_wos),
        volume=fields.text("volume") or None,
        issue=fields.text("number", "issue") or None,
        pages=page_range(fields.text("pages")),
        issn=f"{fields.tex('issn')} {fields.tex('eissn')}",
        citation_count=count_after("^cited by", fields.text("note"))
        if is_of_scopus
        else count_of(fields.text("times-cited")),
        reference_count=count_of(fields.text("number-of-cited-references")),
    )
    set_byline(
        record,
        [*map(_decoded, parse_names(fields.tex("author"), bibtex=True))],
        "\n".join(_lines(fields.tex("affiliation", "affiliations"))),
        orcids=[*map(from_tex, fields.tex("orcid-numbers").split("\n"))],
        wos=is_of_wos and "affiliation" in fields,
    )
    record.leave_out(drop_reasons.EDITOR, len(parse_names(fields.tex("editor"), bibtex=True)))
    written = _MARKS.sub("", fields.tex("cited-references")).split(".\n")
    record.cite(
        references_in(_MARKS.sub("", fields.tex("references")))
        or [written_reference(own) for own in written if own.strip()]
    )
    # Scopus gives every paper of a Wang in 2020 the key Wang2020.
    record.id = ("" if is_of_scopus else entry.key) or derived_id(record, fields.tex("pages"))
    leave_out_cut_venue(record)
    record.title, record.abstract = without_markup(record.title), without_markup(record.abstract)
    return record


def _lines(addresses: str) -> list[str]:
    """Web of Science ends each address with a full stop and a line break."""
    return [*map(from_tex, re.split(r"(?<=\.)\n", addresses))]


def _decoded(name: Name) -> Name:
    """`written` keeps its TeX."""
    if not re.search(r"[\\{~]", name.text):
        return name
    text, given, particle, family = map(from_tex, (name.text, name.given, name.particle, name.family))
    return name._replace(text=text, given=given, particle=particle, family=family)
