"""Triples, or pairs of entity and type, as delimited text. Batches are flat lists of cells."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from hinflow.base.io.delimited import Row, detect_delimiter, find_header, rows
from hinflow.base.io.encoding import is_undecoded
from hinflow.base.io.neo4j_headers import neo4j_heading
from hinflow.base.io.text import line_blocks, lines
from hinflow.errors import InputError
from hinflow.sources.rdf.bad_lines import Faults
from hinflow.sources.rdf.triple_columns import (
    HOW_TO_CHOOSE,
    ROLES,
    TriplesDescription,
    is_openke,
    openke_names,
)

_HEADINGS = {
    3: (
        "s|h|subj(ect)?|head|source|src|from|start|node1|e(ntity)?1",
        "p|r|pred(icate)?|rel(ation(ship)?)?|property|(meta)?edge|label|type",
        "o|t|obj(ect)?|tail|target|dst|to|end|node2|e(ntity)?2",
    ),
    2: ("entity|subject|id|instance|node", "type|class|kind|category|(node|entity)_?type"),
}
_OF_NEO4J = {"start_id": "subject", "type": "predicate", "end_id": "object", "id": "entity", "label": "class"}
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


@dataclass(frozen=True)
class _Shape:
    delimiter: str
    columns: list[int]
    """The places of subject, predicate and object, or of entity and type."""
    fields: int
    heading: Row | None = None
    is_openke: bool = False

    @property
    def width(self) -> int:
        return len(self.columns)


def looks_like_triples(head: str) -> bool:
    """Whether a heading names the three fields, or most rows have three."""
    sample = _sample(head)
    shape = _shape(sample, may_be_pairs=False)
    return shape.heading is not None or _mostly(3, list(rows(sample, shape.delimiter)))


def _sample(head: str) -> list[str]:
    """Comments are blanked, so that rows keep their numbers."""
    return ["" if line.startswith("#") else line for line in head.split("\n")[:_SAMPLE_LINES]]


def _shape(sample: list[str], may_be_pairs: bool, stated: TriplesDescription | None = None) -> _Shape:
    filled = [line for line in sample if line.strip()]
    tabbed = 2 * sum("\t" in line for line in filled) > len(filled)
    delimiter = "\t" if tabbed else detect_delimiter(filled) or "\t"
    if not (stated or may_be_pairs) and is_openke("\n".join(sample)):
        return _Shape(" ", [0, 2, 1], 3, next(rows(sample, " ")), is_openke=True)
    delimiter = (stated and stated.delimiter) or delimiter
    found = list(rows(sample, delimiter))
    width = 2 if may_be_pairs and _mostly(2, found) else 3
    # A title does not fill a row. Above a heading it is skipped.
    first = find_header(found, lambda row: len(_cells(row)) >= width)
    if stated:
        is_header = stated.header or (stated.header is None and first and _named_columns(_cells(first), 3))
        places = [stated.columns.index(role) for role in ROLES]
        return _Shape(
            delimiter, places, max(len(stated.columns), _usual_width(found)), first if is_header else None
        )
    if first:
        for named in (3, 2) if may_be_pairs else (3,):
            if columns := _named_columns(_cells(first), named):
                return _Shape(delimiter, columns, len(_cells(first)), first)
    return _Shape(delimiter, [*range(width)], width)


def _usual_width(found: list[Row]) -> int:
    widths = Counter(len(_cells(row)) for row in found)
    return max(widths, key=widths.__getitem__, default=0)


def _mostly(width: int, found: list[Row]) -> bool:
    return 2 * sum(len(_cells(row)) == width for row in found) > len(found)


class DelimitedReader:
    def __init__(
        self,
        name: str,
        head: str,
        faults: Faults,
        may_be_pairs: bool,
        stated: TriplesDescription | None = None,
    ) -> None:
        if not head.strip():
            raise InputError(f"{name}: the file is empty.")
        self.name, self.faults, self.shape = name, faults, _shape(_sample(head), may_be_pairs, stated)
        self.is_assumed = not (stated or may_be_pairs or self.shape.heading)
        """Whether nothing but custom says which column is which."""
        found = list(rows(_sample(head), self.shape.delimiter))
        if (
            self.is_assumed
            and (width := _usual_width(found)) > 3
            and self.shape.delimiter != " "
            and _mostly(width, found)
        ):
            # Skipping the lines would leave only those that are damaged.
            raise InputError(
                f"{name}:{found[0].line}: expected {_EXPECTED[3]}, and most rows have {width}. "
                f"{HOW_TO_CHOOSE}"
            )

    def batches(self, blocks: Iterable[bytes]) -> Iterator[list[str]]:
        entities, relations = openke_names(Path(self.name)) if self.shape.is_openke else ({}, {})
        for number, batch in enumerate(self._batches(blocks)):
            if self.is_assumed and not number:
                self._check_predicates(*(set(batch[at::3]) for at in range(3)))
            if entities or relations:
                for at, names in enumerate((entities, relations, entities)):
                    batch[at::3] = map(names.get, batch[at::3], batch[at::3])
            yield batch

    def _check_predicates(self, subjects: set[str], predicates: set[str], objects: set[str]) -> None:
        """A graph has far fewer predicates than entities, and seldom is one both."""
        size = len(predicates)
        for column, other, entities in ((3, objects, subjects), (1, subjects, objects)):
            shared = len(predicates & entities)
            other_fits = 2 * len(other) <= size and len(other) < len(entities)
            if (other_fits and (4 * shared >= size > 2 or size > 20 + 10 * len(other))) or (
                size > 50 and 2 * shared > max(size, len(entities))
            ):
                raise InputError(
                    f"{self.name}: column 2 should be the predicate, but looks like entities: its first rows "
                    f"have {size:,} values, and column {column} has {len(other):,}. {HOW_TO_CHOOSE}"
                )

    def _batches(self, blocks: Iterable[bytes]) -> Iterator[list[str]]:
        if self.shape.delimiter != "\t":
            found = rows(lines(blocks, self.name), self.shape.delimiter)
            for row in found:
                yield self._checked(chain([row], islice(found, _BATCH)), 0)
            return
        for first, block in line_blocks(blocks, self.name):
            text = block[:-1].decode()
            if self._is_tidy(block):
                yield text.replace("\n", "\t").split("\t")
            else:
                yield self._checked(rows(text.split("\n"), "\t"), first - 1)

    def _is_tidy(self, block: bytes) -> bool:
        """Whether one split reads the whole block, with nothing to trim, unquote or skip."""
        shape, separators = self.shape, block.translate(None, _ALL_BUT_SEPARATORS)
        is_regular = separators == (b"\t" * (shape.width - 1) + b"\n") * (len(separators) // shape.width)
        if not is_regular or shape.columns != [*range(shape.fields)] or block[:1] in b"\t #":
            return False
        if is_undecoded(block) or (shape.heading and shape.heading.text.encode() in block):
            return False
        # A search for one byte is many times quicker than a search for two.
        return not any(mark.strip(b"\t\n")[:1] in block and mark in block for mark in _UNTIDY)

    def _checked(self, found: Iterable[Row], lines_before: int) -> list[str]:
        batch: list[str] = []
        columns, heading = self.shape.columns, self.shape.heading
        for row in found:
            cells, line = _cells(row), lines_before + row.line
            # Joined files repeat their heading.
            if heading and (line <= heading.line or row.text == heading.text):
                continue
            chosen = [cells[at] for at in columns] if max(columns) < len(cells) <= self.shape.fields else []
            if chosen and all(chosen) and not (row.text.startswith("# ") or is_undecoded(row.text)):
                batch += chosen
            elif (any(cells) or row.cells is None) and not row.text.lstrip().startswith("#"):
                self.faults.meet(self.name, line, self._reason(row, cells), row.text)
        return batch

    def _reason(self, row: Row, cells: list[str]) -> str:
        if row.cells is None:
            return "a quote is not closed"
        if len(cells) == self.shape.fields and "" in cells:
            return f"field {cells.index('') + 1} is empty"
        parted = _named(self.shape.delimiter)
        return f"expected {_EXPECTED[self.shape.width]} parted by {parted}, found {len(cells)}"


def _named_columns(cells: list[str], width: int) -> list[int] | None:
    """Where this row is a heading, the column of each field. Other columns are then skipped."""
    patterns = (re.compile(rf"(?i)\??({names})(\W?_?(id|entity|type))?") for names in _HEADINGS[width])
    if any(marks := [(own := neo4j_heading(cell)) and _OF_NEO4J.get(own.type) for cell in cells]):
        cells = [mark or cell for mark, cell in zip(marks, cells, strict=True)]
    found = [[at for at, cell in enumerate(cells) if pattern.fullmatch(cell)] for pattern in patterns]
    found = [sorted(places, key=lambda at: not marks[at]) for places in found]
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
