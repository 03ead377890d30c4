"""Triples, or pairs of entity and type, as delimited text. Batches are flat lists of cells."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from hinflow.errors import InputError
from hinflow.sources.delimited import Row, detect_delimiter, rows
from hinflow.sources.rdf.faults import Faults
from hinflow.sources.text import line_blocks, lines

_HEADINGS = {
    3: (
        "s|h|subj(ect)?|head|source|src|from|node1",
        "p|r|pred(icate)?|rel(ation(ship)?)?|property|edge|label|type",
        "o|t|obj(ect)?|tail|target|dst|to|node2",
    ),
    2: ("entity|subject|id|instance|node", "type|class"),
}
_EXPECTED = {3: "3 fields (subject, predicate, object)", 2: "2 fields (entity, type)"}
_ALL_BUT_SEPARATORS = bytes(set(range(256)) - set(b"\t\n"))
_UNTIDY = (
    b">.\n",
    b"> .\n",
    b'"',
    b"\t\t",
    b"\t\n",
    b"\n\t",
    b"\t ",
    b" \t",
    b" \n",
    b"\n ",
    b"\n#",
    b"\r",
    b"\xc2\xa0",
)
_SAMPLE_LINES = 200
_BATCH = 20_000


class DelimitedReader:
    def __init__(self, name: str, head: bytes, faults: Faults, may_be_pairs: bool) -> None:
        self.name, self.faults = name, faults
        numbered = enumerate(head.decode(errors="ignore").split("\n"), 1)
        sample = {at: line for at, line in islice(numbered, _SAMPLE_LINES) if line.strip() and line[0] != "#"}
        if not sample:
            raise InputError(f"{name}: the file is empty.")
        tabbed = sum("\t" in line for line in sample.values())
        self.delimiter = "\t" if 2 * tabbed > len(sample) else detect_delimiter([*sample.values()]) or "\t"
        found = [(row.line, _cells(row)) for row in rows(sample.values(), self.delimiter)]
        self.width = 2 if may_be_pairs and 2 * sum(len(cells) == 2 for _, cells in found) > len(found) else 3
        self.heading_line, self.columns, self.fields = 0, [*range(self.width)], self.width
        line, cells = next(((line, cells) for line, cells in found[:10] if len(cells) >= self.width), (0, []))
        if columns := _named_columns(cells, self.width):
            self.heading_line, self.columns, self.fields = [*sample][line - 1], columns, len(cells)

    def batches(self, blocks: Iterable[bytes]) -> Iterator[list[str]]:
        if self.delimiter != "\t":
            found = rows(lines(blocks, self.name), self.delimiter)
            for row in found:
                yield self._checked(chain([row], islice(found, _BATCH)), 0)
            return
        for first, block in line_blocks(blocks, self.name):
            text = block[:-1].decode()
            if first > self.heading_line and self._is_tidy(block):
                yield text.replace("\n", "\t").split("\t")
            else:
                yield self._checked(rows(text.split("\n"), "\t"), first - 1)

    def _is_tidy(self, block: bytes) -> bool:
        """Whether one split reads the whole block, with nothing to trim, unquote or skip."""
        separators = block.translate(None, _ALL_BUT_SEPARATORS)
        is_regular = separators == (b"\t" * (self.width - 1) + b"\n") * (len(separators) // self.width)
        if not is_regular or self.columns != [*range(self.fields)] or block[:1] in b"\t #":
            return False
        # A search for one byte is many times quicker than a search for two.
        return not any(mark.strip(b"\t\n")[:1] in block and mark in block for mark in _UNTIDY)

    def _checked(self, found: Iterable[Row], lines_before: int) -> list[str]:
        batch: list[str] = []
        for row in found:
            cells, line = _cells(row), lines_before + row.line
            if line <= self.heading_line or (not any(cells) and row.cells is not None):
                continue
            chosen = (
                [cells[at] for at in self.columns] if max(self.columns) < len(cells) <= self.fields else []
            )
            if chosen and all(chosen) and not row.text.startswith("# "):
                batch += chosen
            elif not row.text.lstrip().startswith("#"):
                self.faults.meet(self.name, line, self._reason(row, cells), row.text)
        return batch

    def _reason(self, row: Row, cells: list[str]) -> str:
        if row.cells is None:
            return "a quote is not closed"
        if len(cells) == self.fields:
            return f"field {cells.index('') + 1} is empty"
        return f"expected {_EXPECTED[self.width]} parted by {_named(self.delimiter)}, found {len(cells)}"


def _named_columns(cells: list[str], width: int) -> list[int] | None:
    """Where this row is a heading, the column of each field. Other columns are then passed over."""
    patterns = (re.compile(rf"(?i)\??({names})(\W?_?(id|entity|type))?") for names in _HEADINGS[width])
    found = [[at for at, cell in enumerate(cells) if pattern.fullmatch(cell)] for pattern in patterns]
    columns = [places[0] for places in found if places]
    return columns if len(set(columns)) == width else None


def _cells(row: Row) -> list[str]:
    """Without the empty columns that spreadsheets add, or the full stop that YAGO's files end a fact with."""
    cells = [cell.strip() for cell in row.cells or ()]
    while cells and (not cells[-1] or (cells[-1] == "." and len(cells) > 3)):
        cells.pop()
    if len(cells) == 3 and cells[1].startswith("<"):
        cells[2] = re.sub(r'(?<=[>"])\s*\.$', "", cells[2])
    return cells


def _named(delimiter: str) -> str:
    return {"\t": "tabs", " ": "spaces"}.get(delimiter, repr(delimiter))
