"""The tables that services export: where their headings and cells are not the usual ones."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.fields.usual_headings import plain_heading, usual_fields

_PREFIX = re.compile(r"(?:^|[ -])(?:Ma?c|D[aeiu]|De[ls]|L[aeo]|Van|Fitz|Al|El|Ph|d[aei]|van|al|el)$")
_DEGREES = re.compile(r"(?:(?:Assoc|Prof|Dr)\. )+")


def _as_given(cells: list[str], columns: Sequence[str]) -> list[str]:
    return cells


def _without_further_funding(cells: list[str], columns: Sequence[str]) -> list[str]:
    """Scopus heads only as many `Funding Text` columns as its first rows have."""
    extra = len(cells) - len(columns)
    after = max((at for at, name in enumerate(columns, 1) if name.startswith("Funding Text")), default=0)
    is_wider = extra > 0 and after and columns[-1] == "EID" and cells[-1].startswith("2-s2.0-")
    return cells[:after] + cells[after + extra :] if is_wider else cells


def _with_authors(repair: Callable[[str], str]) -> Callable[[list[str], Sequence[str]], list[str]]:
    return lambda cells, columns: [
        repair(cell) if columns[at : at + 1] == ["Authors"] else cell for at, cell in enumerate(cells)
    ]


def _parted(names: str) -> str:
    """Springer writes `Ila NorrTev Osk`. A capital within a name's first word or after Mc starts no other."""
    if re.search("[;,|]", names):
        return names
    names, found, start = _DEGREES.sub("", names), [], 0
    has_space = False
    for at, letter in enumerate(names):
        before = names[max(start, at - 5) : at] if letter.isupper() and has_space else ""
        if before[-1:].islower() and not _PREFIX.search(before):
            found.append(names[start:at])
            start, has_space = at, False
        has_space |= letter == " "
    return "; ".join([*found, names[start:]])


class ServiceTable(NamedTuple):
    format: str
    evidence: str
    """Headings that it has all of, as `plain_heading` spells them."""
    headings: Mapping[str, str] = {}
    """By field, the headings that take the place of the usual ones."""
    repair: Callable[[list[str], Sequence[str]], list[str]] = _as_given
    """From a row's cells and the header, the cells as the header means them."""


# Web of Science's ID holds keywords.
_WOS = {
    "id": "ut utuniquewosid",
    "year": "py publicationyear year ea earlyaccessdate",
    "orcids": "oi orcids",
    "affiliations": "",
    "addresses": "c1 addresses",
    "correspondence": "rp reprintaddresses",
    "editors": "be bookeditors",
    "volume": "vl volume",
    "issue": "is issue",
    "issn": "sn issn ei eissn",
    "last_page": "ep endpage",
    "citation_count": "tc timescitedwoscore",
    "reference_count": "nr citedreferencecount",
}
_SCOPUS = {"affiliations": "authorswithaffiliations", "addresses": "affiliations"}
_EMBASE = {"venue": "sourcetitle source", "year": "publicationyear source"}
_OPENALEX = {
    "title": "title displayname",
    "keywords": "keywordsdisplayname",
    "venue": "primarylocationsourcedisplayname",
    "authors": "authorshipsauthordisplayname",
    "author_ids": "authorshipsauthorid",
    "orcids": "authorshipsauthororcid",
    "references": "referencedworks",
    "volume": "bibliovolume",
    "issue": "biblioissue",
    "pages": "bibliofirstpage",
    "last_page": "bibliolastpage",
}
_TABLES = (
    ServiceTable("scopus-csv", "eid", _SCOPUS, repair=_without_further_funding),
    ServiceTable("ieee-csv", "documenttitle", {"kind": "documentidentifier"}),
    ServiceTable("wos-table", "ut", _WOS),
    ServiceTable("wos-table", "utuniquewosid", _WOS),
    ServiceTable("wos-table", "ti so", _WOS),
    ServiceTable("openalex-csv", "authorshipsauthordisplayname", _OPENALEX),
    ServiceTable("springer-csv", "itemtitle itemdoi", repair=_with_authors(_parted)),
    # The list ends in a full stop, which would make another person of the last author.
    ServiceTable(
        "pubmed-csv", "pmid journalbook", repair=_with_authors(lambda names: names.removesuffix("."))
    ),
    # Elsewhere `Source` may be the database that was searched.
    ServiceTable("papers-csv", "source authornames originaltitle", _EMBASE),
    ServiceTable("papers-csv", "source cites", {"venue": "source"}),
    ServiceTable("papers-csv", "source citationcount year id", {"venue": "sourcetitle journal venue source"}),
)


def table_of(columns: Sequence[str]) -> tuple[ServiceTable, Fields | None]:
    """Whose table has these columns, and its mapping if it is a table of papers."""
    plain = set(map(plain_heading, columns))
    found = (table for table in _TABLES if plain.issuperset(table.evidence.split()))
    table = next(found, ServiceTable("papers-csv", ""))
    return table, usual_fields(columns, own=table.headings)
