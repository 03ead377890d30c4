"""Web of Science's plain text."""

import re
from collections.abc import Iterable, Iterator

from hinflow.base.io.text import lines
from hinflow.base.text.names import parse_name
from hinflow.sources import drop_reasons
from hinflow.sources.fields.bylines import set_byline
from hinflow.sources.fields.list_cells import items
from hinflow.sources.fields.map_records import (
    count_of,
    page_range,
    year_of,
)
from hinflow.sources.fields.references import written_reference
from hinflow.sources.layouts.tag_lines import Fields, Line, batches, records
from hinflow.sources.records import Batch, Record, derived_id

_TAG = re.compile(r"([A-Z][A-Z0-9])(?:\s|$)")
_OF_FILE = ("FN", "VR", "EF")


def recognise(head: str) -> str | None:
    return "wos" if re.search(r"(?m)^[ \t]*+PT [A-Z][ \t]*+\n\s*+[A-Z][A-Z0-9] \S", head) else None


def read(blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
    # A missing EF is no sign of a cut: people remove it when they join exports.
    return batches(records(_tagged(lines(blocks, name)), name, "PT", "ER"), _record)


def _tagged(written: Iterable[str]) -> Iterator[Line]:
    margin = ""
    for number, line in enumerate(written, 1):
        if opening := re.fullmatch(r"([ \t]*+)PT [A-Z]\s*", line):
            margin = opening[1]
        own = line.replace("\xa0", " ").removeprefix(margin)
        if not (tag := _TAG.match(own)):
            yield number, None, own, line.rstrip()
        elif tag[1] not in _OF_FILE:
            yield number, tag[1], own[tag.end() :], line.rstrip()


def _record(fields: Fields) -> Record:
    record = Record(
        title=fields.text("TI"),
        year=year_of(fields.text("PY EA")),
        abstract=fields.text("AB"),
        venue=fields.text("SO"),
        doi=fields.text("DI"),
        kind=fields.text("DT PT"),
        keywords=items(fields.text("DE ID"), commas=False),
        volume=fields.text("VL") or None,
        issue=fields.text("IS") or None,
        pages=page_range(fields.text("BP AR"), fields.text("EP")),
        issn=f"{fields.text('SN')} {fields.text('EI')}" if fields.text("PT") == "J" else None,
        citation_count=count_of(fields.text("TC")),
        reference_count=count_of(fields.text("NR")),
    )
    groups = (f"{{{group}}}" for group in fields.items("CA"))
    names = [*map(parse_name, [*fields.items("AF AU"), *groups])]
    # An address ends with a full stop, and a long one is wrapped.
    addresses = re.sub(r"(?<!\.)\n", " ", "\n".join(fields.items("C1")))
    reprint = re.sub(r"\.; ", ".\n", fields.text("RP"))
    set_byline(record, names, f"{addresses}\n{reprint}", orcids=fields.text("OI").split(";"), wos=True)
    record.leave_out(drop_reasons.EDITOR, len(fields.items("BE")))
    record.cite([*map(written_reference, fields.items("CR"))])
    record.id = fields.text("UT") or derived_id(record, fields.text("BP IS VL"))
    return record
