"""A program's text, and messages that point into it."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hinflow.analyses.metapath.literals import underlined
from hinflow.errors import InputError, LimitError

MAX_CHARACTERS = 1_000_000


class Place(NamedTuple):
    """A span of the text, in characters."""

    start: int = 0
    end: int = 0

    def to(self, other: Place) -> Place:
        return Place(self.start, other.end)


@dataclass(frozen=True)
class Source:
    text: str
    name: str

    @classmethod
    def of(cls, text: str, name: str = "program") -> Source:
        if len(text) > MAX_CHARACTERS:
            way_out = "Give large sets of facts as link tables in a network.yaml."
            raise LimitError(f"{name}: past the limit of {MAX_CHARACTERS:,} characters. {way_out}")
        source = cls(re.sub(r"\r+\n?", "\n", text).rstrip("\x1a"), name)
        if foreign := re.search("[\0\ud800-\udfff]", source.text):
            raise source.error(Place(*foreign.span()), "this is not text. Save the program as UTF-8.")
        return source

    @classmethod
    def read(cls, file: Path) -> Source:
        """A file in any usual encoding; `-` is the standard input."""
        from hinflow.base.io.encoding import stated_encoding
        from hinflow.base.io.text import fully_decoded, read_text, utf8_blocks

        if str(file) == "-":
            blocks = islice(utf8_blocks(sys.stdin.buffer, "stdin", stated_encoding()), 16)
            return cls.of(b"".join(fully_decoded(blocks, "stdin")).decode(), "stdin")
        if not file.exists() or file.is_dir():
            raise InputError(
                f"{file}: {'this is a folder, not a program' if file.is_dir() else 'no such file'}."
            )
        return cls.of(read_text(file, stated_encoding()), str(file))

    def line(self, place: Place) -> int:
        return self.text.count("\n", 0, place.start) + 1

    def message(self, place: Place, cause: str) -> str:
        first = self.text.rfind("\n", 0, place.start) + 1
        shown = underlined(self.text[first:].partition("\n")[0], place.start - first, place.end - first)
        return f"{self.name}:{self.line(place)}:{place.start - first + 1}: {cause}\n{shown}"

    def error(self, place: Place, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(self.message(place, cause))
