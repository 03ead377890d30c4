"""The layouts in which AMiner dumps come. A new one is a module here, named in `LAYOUTS`."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Protocol

from hinflow.errors import InputError
from hinflow.sources.archives import members
from hinflow.sources.layouts import csv_table, json_objects, tagged
from hinflow.sources.records import Batch
from hinflow.sources.text import utf8_blocks

_HEAD_BYTES = 1 << 16


class Layout(Protocol):
    def recognise(self, head: str) -> str | None:
        """The format's name, if a file that starts with `head` is in this layout."""

    def read(self, blocks: Iterable[bytes], name: str, head: str) -> Iterator[Batch]:
        """Every record of the file, whose text `blocks` gives from its start."""


LAYOUTS: tuple[Layout, ...] = (json_objects, tagged, csv_table)


def dump_members(
    file: Path, encoding: str | None = None
) -> Generator[tuple[str, str, Iterator[Batch]], None, None]:
    """For each text that the file holds: its name, its format and its records."""
    found = False
    with closing(members(file)) as texts:
        for member in texts:
            blocks = utf8_blocks(member.stream, member.name, encoding)
            if start := next((block for block in blocks if not block.isspace()), None):
                found = True
                yield member.name, *_recognised(start, blocks, member.name)
    if not found:
        raise InputError(f"{file}: the file is empty.")


def _recognised(start: bytes, rest: Iterator[bytes], name: str) -> tuple[str, Iterator[Batch]]:
    start += next(rest, b"") if len(start) < _HEAD_BYTES else b""
    head = start[:_HEAD_BYTES].decode(errors="ignore")
    for layout in LAYOUTS:
        if form := layout.recognise(head):
            return form, layout.read(chain([start], rest), name, head)
    opening = head.strip().partition("\n")[0][:60]
    raise InputError(
        f"{name}: unknown format; it starts with {opening!r}. hinflow reads AMiner dumps (tagged text, JSON "
        "or CSV), and any other network through a network.yaml."
    )
