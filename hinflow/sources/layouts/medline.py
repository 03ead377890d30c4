"""MEDLINE text, which PubMed saves as its "PubMed" format and sends to citation managers as .nbib."""

import re
from collections.abc import Iterable, Iterator

from hinflow.base.io.text import cut_off, lines
from hinflow.base.text.addresses import parse_addresses
from hinflow.base.text.names import Name, bare_orcid, parse_name
from hinflow.sources import drop_reasons
from hinflow.sources.fields.bylines import set_byline
from hinflow.sources.fields.map_records import (
    count_of,
    page_range,
    without_markup,
    year_of,
)
from hinflow.sources.layouts.tag_lines import Fields, Line, batches, records
from hinflow.sources.records import Batch, Named, Record

_TAG = re.compile(r" {0,4}([A-Z]{2,4})\s{0,3}[-–](?:\s|$)")
_KINDS = ("Preprint", "Review", "Editorial", "Letter", "Published Erratum")
"""These say more than the "Journal Article" that may stand before them."""


def recognise(head: str) -> str | None:
    return "medline" if re.search(r"(?m)^ {0,4}PMID ?[-–]\s++\d++\s++[A-Z]{2,4}\s{0,3}[-–]\s", head) else None


def read(blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
    return batches(_whole(records(_tagged(lines(blocks, name)), name, "PMID", None), name), _record)


def _tagged(written: Iterable[str]) -> Iterator[Line]:
    for number, line in enumerate(written, 1):
        tag = _TAG.match(line)
        yield number, tag and tag[1], line[tag.end() if tag else 0 :], line.rstrip()


def _whole(found: Iterable[Fields], name: str) -> Iterator[Fields]:
    """No tag closes a record, but PubMed ends that of every article with its citation, SO."""
    last, has_citations = None, False
    for last in found:
        has_citations |= "SO" in last
        yield last
    if last and has_citations and "SO" not in last and "BTI" not in last:
        raise cut_off(name, last.line, "its last record has no SO line, as the others do")


def _record(fields: Fields) -> Record:
    kinds, ids = fields.values("PT"), fields.values("LID") + fields.values("AID")
    title, book = fields.text("TI TT"), fields.text("BTI")
    headings = (heading.replace("*", "").partition("/")[0] for heading in fields.values("MH"))
    record = Record(
        id=fields.text("PMID"),
        title=without_markup(title or book),
        year=year_of(fields.text("DP DEP")),
        abstract=without_markup(" ".join(fields.values("AB OAB"))),
        venue=fields.text("JT TA") or (title and book),
        # A DOI that is wrapped has no space in it.
        doi=next((own.removesuffix("[doi]").replace(" ", "") for own in ids if own.endswith("[doi]")), None),
        kind=next((kind for kind in _KINDS if kind in kinds), kinds[0] if kinds else None),
        keywords=[word.lstrip("*") for word in fields.values("OT")] or [*headings],
        volume=fields.text("VI") or None,
        issue=fields.text("IP") or None,
        pages=page_range(fields.text("PG")),
        issn=" ".join(fields.values("IS")),
        reference_count=count_of(fields.text("RF")),
    )
    _set_authors(record, fields)
    record.leave_out(drop_reasons.EDITOR, len(fields.values("FED ED")))
    return record


def _set_authors(record: Record, fields: Fields) -> None:
    """An address or an ORCID follows its author. In old records the first author's address comes first."""
    name_tag = "FAU" if "FAU" in fields else "AU"
    fields.asked.update(("FAU", "AU", "CN", "AD", "AUID"))
    names: list[Name] = []
    addresses: dict[int | None, list[str]] = {}
    owner: int | None = 0
    for tag, own in fields.in_order:
        value = " ".join(own)
        if tag in (name_tag, "CN"):
            owner = len(names)
            names.append(parse_name(f"{{{value}}}" if tag == "CN" and value else value))
        elif tag in ("FIR", "IR", "FED", "ED"):
            owner = None
        elif tag == "AD":
            addresses.setdefault(owner, []).extend(parse_addresses(value))
        elif tag == "AUID" and names and owner is not None and "ORCID" in value:
            names[owner] = names[owner]._replace(orcid=bare_orcid(value))
    places = (place for place, name in enumerate(names) if name.text)
    for place, author in zip(places, set_byline(record, names), strict=False):
        author.org = [Named(name=address) for address in addresses.pop(place, ())] or None
    # Those with no owner are an editor's or an investigator's.
    record.addresses = [own for owner, listed in addresses.items() if owner is not None for own in listed]
    record.leave_out(drop_reasons.UNPLACED_ADDRESS, sum(map(len, addresses.values())))
