"""RIS, with the habits of the services that export it."""

import re
from collections.abc import Iterable, Iterator

from hinflow.base.io.text import lines
from hinflow.base.text.names import parse_names
from hinflow.sources import drop_reasons
from hinflow.sources.fields.bylines import set_byline
from hinflow.sources.fields.list_cells import items
from hinflow.sources.fields.map_records import (
    leave_out_cut_venue,
    page_range,
    without_markup,
    year_of,
)
from hinflow.sources.fields.references import references_in, written_reference
from hinflow.sources.layouts.tag_lines import Fields, Line, batches, count_after, records
from hinflow.sources.records import Batch, Record, Reference, derived_id

_TAG = re.compile(r"\s*+([A-Z][A-Z0-9])(\s{1,3})[-–—](?:\s|$)")
_USUAL_TAGS = frozenset({"TY", "ER", "TI", "T1", "T2", "AU", "A1", "PY", "Y1", "JF", "JO", "AB", "KW", "DO"})
_RUN_ON = re.compile(r"(AD|AN|C3|FU|PU|WE|TY)  - ")
"""Web of Science leaves out the line break before these tags, and so does joining two files."""
_CONFERENCE = ("CONF", "CPAPER")


def recognise(head: str) -> str | None:
    has_type = re.search(r"(?m)^[ \t]*+TY\s{1,3}[-–—] *\S", head)
    return "ris" if has_type and re.search(r"(?m)^[ \t]*+(ER|TI|T1|AU)\s{1,3}[-–—]", head) else None


def read(blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
    return batches(records(_tagged(lines(blocks, name)), name, "TY", "ER"), _record)


def _tagged(written: Iterable[str]) -> Iterator[Line]:
    two_spaces = True
    for number, line in enumerate(written, 1):
        tag = _TAG.match(line)
        if tag and tag[1] == "TY":
            two_spaces = len(tag[2]) > 1
        # A wrapped abstract may have a line that starts "UK - ".
        if not tag or (two_spaces and len(tag[2]) == 1 and tag[1] not in _USUAL_TAGS):
            yield number, None, line, line.rstrip()
        elif tag[1] in ("AD", "C3", "FU", "FX", "WE", "ER"):
            parts = [tag[1], *_RUN_ON.split(line[tag.end() :])]
            for own, value in zip(parts[::2], parts[1::2], strict=True):
                yield number, own, value, f"{own}  - {value}".rstrip()
        else:
            yield number, tag[1], line[tag.end() :], line.rstrip()


def _record(fields: Fields) -> Record:
    notes, is_of_wos = fields.values("N1", "\n"), fields.text("AN").startswith(("WOS:", "ISI:"))
    record = Record(
        title=fields.text("TI T1 CT"),
        year=year_of(fields.text("PY Y1 DA")),
        abstract=without_markup(" ".join(dict.fromkeys(fields.values("AB N2")))),
        venue=fields.text("JF T2 JO BT JA J2 J1"),
        doi=fields.text("DO") or _doi_among(fields.values("UR L3 M3")),
        kind=fields.text("TY"),
        keywords=items(";".join(fields.items("KW")), commas=False),
        volume=fields.text("VL") or None,
        issue=fields.text("IS") or None,
        pages=page_range(fields.text("SP"), fields.text("EP")),
        issn=" ".join(fields.values("SN")),
        citation_count=count_after(r"Cited By(?: \(since \d+\))?|Times Cited[\w ]{0,40}:", "\n".join(notes)),
        reference_count=count_after("Cited Reference Count", "\n".join(notes)),
    )
    names = [name for line in fields.items("AU A1") for name in parse_names(line, inverted=True)]
    set_byline(record, names, _addresses(fields), wos=is_of_wos)
    record.leave_out(drop_reasons.EDITOR, len(fields.items("ED A2")))
    record.cite(_references(fields, notes))
    record.id = derived_id(record, fields.text("SP IS VL"))
    # What follows is no part of the id, by which a graph knows the record when it is loaded again.
    record.title = without_markup(record.title)
    record.doi = record.doi or _doi_among(fields.values("L3") + fields.values("L2"))
    # C3 is the title of proceedings. Web of Science has institutions there, and users their own labels.
    has_proceedings = (record.kind in _CONFERENCE or fields.text("DB") == "Scopus") and not is_of_wos
    record.venue = (
        fields.text("JF T2 C3" if has_proceedings else "JF T2") or record.venue or fields.text("SO")
    )
    leave_out_cut_venue(record)
    return record


def _doi_among(links: list[str]) -> str | None:
    return next((link for link in links if re.search(r"doi\.org/|^10\.", link)), None)


def _addresses(fields: Fields) -> list[str]:
    # EndNote leaves Web of Science's addresses on one line, with the reprint address after them.
    found = [
        part
        for line in fields.items("AD")
        for part in re.split(r"(?<=\.) (?=\[|[^.,]{1,40}, [A-Z]{1,4} \((?i:reprint|corresponding))", line)
    ]
    names = {*fields.items("AU A1")}
    for line in fields.values("M2"):
        # Ovid: Norr, Ila. Reed College
        name, _, address = line.partition(". ")
        found += [f"{name}: {address}"] * (name in names)
    for line in fields.values("M1"):
        # Embase: (Norr I.; Osk T., tev@reed.edu) Reed College
        if signed := re.match(r"\(([^()]*+)\) ", line):
            owners = (owner.partition(",")[0].strip() for owner in signed[1].split(";"))
            found += [f"{owner}: {line[signed.end() :]}" for owner in owners if owner in names]
    return found


def _references(fields: Fields, notes: list[str]) -> list[Reference]:
    """Scopus has them in a note, and Ovid one in each M1."""
    listed = fields.values("CR") + [own for own in fields.values("M1") if re.search(r"\(\d{4}\w?\)\. ", own)]
    noted = (found[1] for note in notes if (found := re.search(r"(?ms)^References: (.*)", note)))
    return [*map(written_reference, listed), *(one for note in noted for one in references_in(note))]
