"""Rows of CSV, TSV and their kin, as programs and spreadsheets write them."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from hinflow.base.io.text import MAX_RECORD_BYTES

DELIMITERS = ("\t", ",", ";", "|", " ")
"""A space stands for any run of blanks."""

MISSING = ("", "na", "n/a", "nan", "null", "none", "#n/a", "\\n")
"""How programs write a cell that has no value, in lower case."""
ROUNDED = r"\d([.,]\d+)?E\+\d\d"
"""A long number as a spreadsheet shows and saves it, without its last digits."""

HEADER_ROWS = 10
"""A header is among the first rows; titles and notes may stand above it."""

_CODE_FENCE = re.compile(r"```\w*\s*")
_STATED = re.compile(r'"?sep=(.)"?\s*')


class Row(NamedTuple):
    line: int
    cells: list[str] | None
    """None where the quotes do not pair up."""
    text: str

    @property
    def next_line(self) -> int:
        return self.line + 1 + self.text.count("\n")


def detect_delimiter(sample: Sequence[str], least: int = 2) -> str | None:
    """The delimiter that parts the most rows into the same number of cells, `least` or more."""
    if sample and (stated := _STATED.fullmatch(sample[0])):
        return stated[1]

    def agreement(delimiter: str) -> float:
        found = [len(row.cells or ()) for row in rows(sample, delimiter)]
        widths = Counter(width for width in found if width >= least)
        share = max(widths.values(), default=0) / max(len(found), 1)
        # Spaces also stand inside values, so they win only where nothing else comes close.
        return share / 4 if delimiter == " " else share

    # Ids such as Gene::7 hold a double colon too, so it comes first only where it follows a number.
    filled = [line for line in sample if line.strip()]
    numbered = 2 * sum(bool(re.match(r"\d+::", line)) for line in filled) > len(filled)
    best = max(("::", *DELIMITERS) if numbered else DELIMITERS, key=agreement)
    return best if agreement(best) else "::" if least > 2 and agreement("::") else None


def find_header(sample: Iterable[Row], is_header: Callable[[Row], object]) -> Row | None:
    """The first row near the top that is a header. Each kind of table knows its own headings."""
    return next((row for row in islice(sample, HEADER_ROWS) if row.cells and is_header(row)), None)


def rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything. A quoted cell may span lines; a stray quote spoils one line only."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_BYTES))
    source, number = _Rereadable(lines), 0
    separator = None if delimiter == " " else delimiter
    for text in source:
        number += 1
        if number == 1 and _STATED.fullmatch(text):
            continue
        if '"' not in text or len(delimiter) > 1:
            if text.strip(f" \t\r{delimiter}") and not (text[0] == "`" and _CODE_FENCE.fullmatch(text)):
                yield Row(number, text.split(separator), text)
            continue
        cells, spanned = _quoted_row(text, source, delimiter)
        if cells is None or any(cell.strip() for cell in cells):
            yield Row(number, cells, "\n".join(spanned))
        number += len(spanned) - 1


class _Rereadable:
    def __init__(self, lines: Iterable[str]) -> None:
        self.lines = iter(lines)
        self.returned: deque[str] = deque()

    def __iter__(self) -> Iterator[str]:
        while self.returned:
            yield self.returned.popleft()
        for line in self.lines:
            yield line
            while self.returned:
                yield self.returned.popleft()


def _quoted_row(first: str, source: _Rereadable, delimiter: str) -> tuple[list[str] | None, list[str]]:
    spanned = [first]

    def feed() -> Iterator[str]:
        yield first.rstrip(" \r") + "\n"
        for line in source:
            spanned.append(line)
            yield line + "\n"

    try:
        cells = next(csv.reader(feed(), delimiter=delimiter, strict=True, skipinitialspace=True))
    except csv.Error:
        cells = None
    # Most TSV is written with no quoting at all, so there a quote is an ordinary character. A cell that
    # holds both tabs and line ends is rows between two such quotes.
    is_tsv = delimiter == "\t"
    if cells is not None and not (is_tsv and any("\t" in cell and "\n" in cell for cell in cells)):
        return cells, spanned
    source.returned.extendleft(reversed(spanned[1:]))
    return (first.split("\t") if is_tsv else None), [first]
