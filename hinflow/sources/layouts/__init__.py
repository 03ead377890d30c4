"""The layouts in which papers come. A new one is a module here, named in `LAYOUTS`."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from hinflow.base.io.archives import Member, is_workbook, members
from hinflow.base.io.text import utf8_blocks, with_head, xml_encoding
from hinflow.errors import InputError
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.layouts import csv_table, json_objects
from hinflow.sources.layouts.foreign_formats import refuse_foreign, unknown_format, unknown_keys
from hinflow.sources.layouts.workbook_table import read_workbook
from hinflow.sources.records import Batch

LAYOUTS = ("json_objects", "tagged", "dblp_xml", "ris", "wos_text", "medline", "bibtex", "csv_table")
"""The first that recognises a file reads it."""


class Layout(Protocol):
    def recognise(self, head: str) -> str | None:
        """The format's name, if a file that starts with `head` is in this layout."""

    def read(self, blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
        """Every record of the file, whose text `blocks` gives from its start."""


def layout_of(head: str) -> tuple[str, Layout] | None:
    """The name of the format in which a file starts, and the layout that reads it."""
    for module in LAYOUTS:
        layout = cast(Layout, import_module(f"{__name__}.{module}"))
        if form := layout.recognise(head):
            return form, layout
    return None


def dump_members(
    file: Path, encoding: str | None = None, fields: Fields | None = None
) -> Generator[tuple[str, str, Iterator[Batch]], None, None]:
    """For each text that the file holds: its name, its format and its records.

    `fields` is the user's own mapping, by which JSON, Parquet or a table is then read.
    """
    found = False
    with closing(members(file)) as texts:
        for member in texts:
            with ExitStack() as stack:
                if is_workbook(member):
                    for sheet in read_workbook(member, fields):
                        found = True
                        yield sheet
                elif read := _read(member, file, encoding, fields, stack):
                    found = True
                    yield member.name, *read
    if not found:
        raise InputError(f"{file}: the file is empty.")


def _read(
    member: Member, file: Path, encoding: str | None, fields: Fields | None, stack: ExitStack
) -> tuple[str, Iterator[Batch]] | None:
    if member.start(4) == b"PAR1":
        from hinflow.sources.layouts.parquet_table import read_parquet

        return read_parquet(member, file, fields, stack)
    name = member.name
    head, blocks = with_head(utf8_blocks(member.stream, name, encoding or xml_encoding(member)))
    keys = json_objects.keys_of(head)
    if fields and head.strip():
        if keys is not None:
            return "mapped-json", json_objects.read(blocks, name, head, fields)
        return "mapped-csv", csv_table.read(blocks, name, head, fields)
    if recognised := layout_of(head):
        return recognised[0], recognised[1].read(blocks, name, head)
    if not any(block.strip() for block in blocks):
        return None
    refuse_foreign(name, head)
    raise unknown_keys(name, keys) if keys else unknown_format(name, head)
