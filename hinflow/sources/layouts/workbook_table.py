"""Papers in a workbook: each sheet that has a table's headings is read as one."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice

from hinflow.base.io.archives import Member
from hinflow.base.io.delimited import HEADER_ROWS
from hinflow.base.io.workbooks import sheets
from hinflow.errors import InputError
from hinflow.sources import drop_reasons
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.layouts import csv_table
from hinflow.sources.layouts.foreign_formats import listed
from hinflow.sources.records import Batch


def read_workbook(member: Member, fields: Fields | None) -> Iterator[tuple[str, str, Iterator[Batch]]]:
    """For each sheet of papers: its name, its format and its records."""
    others: dict[str, list[str]] = {}
    last = None
    with closing(sheets(member)) as every:
        for sheet in every:
            top = [*islice(sheet.rows, HEADER_ROWS)]
            if (header := csv_table.header_among(top, fields)) is None:
                others[sheet.name] = top[0].cells or []
                continue
            form = "mapped-csv" if fields else csv_table.format_of(header)
            last = f"{member.name}/{sheet.name}", form.replace("-csv", "-workbook")
            yield *last, csv_table.read_rows(chain(top, sheet.rows), last[0], header, fields)
    if last is None and others:
        name, cells = next(iter(others.items()))
        raise InputError(
            f"{member.name}: no sheet has the headings of a table of papers. {listed([name])} starts with "
            f"{listed([*filter(None, cells)])}. Say which column holds what, under `fields` in a YAML file."
        )
    if last and others:
        yield *last, iter([Batch(unused=Counter({drop_reasons.OTHER_SHEET: len(others)}))])
