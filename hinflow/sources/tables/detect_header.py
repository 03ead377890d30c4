"""Finds the delimiter and the header of a table in a network.yaml, and what each column is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile

from hinflow.base.io.delimited import HEADER_ROWS, Row, detect_delimiter, find_header, rows
from hinflow.base.io.neo4j_headers import neo4j_heading
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, did_you_mean
from hinflow.sources.tables.network_yaml import AttributeType, EdgeDescription, TableDescription

_SYNONYMS = {"source": "from", "src": "from", "target": "to", "dst": "to"}
_RESERVED = ("index", "source_index", "target_index")
_ID_HEADING = re.compile(r"(?i:(.*[ _.:])?id)|.*[a-z]I[dD]")
_KEY_HEADING = re.compile(rf"(?i:from|to|source|target|src|dst|head|tail|key)|{_ID_HEADING.pattern}")
_NEO4J_ROLES = {"id": "id", "start_id": "from", "end_id": "to", "type": "", "label": "", "ignore": ""}
_NEO4J_TYPES: dict[str, AttributeType] = {
    **dict.fromkeys(("int", "long", "short", "byte"), "int"),
    **dict.fromkeys(("float", "double"), "float"),
    "boolean": "bool",
}
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+([eE][+-]?\d+)?\s*")


@dataclass(frozen=True)
class TableShape:
    table: TableDescription
    type_names: Sequence[str]
    """The vertex types that the table is about, after which a header may name its columns."""

    @property
    def keys(self) -> list[str]:
        return ["from", "to"] if isinstance(self.table, EdgeDescription) else ["id"]

    def delimiter(self, sample: list[str], name: str) -> str:
        least = len(self.table.columns or self.keys)
        data = [line for line in sample if not line.startswith(("# ", "% "))]
        found = self.table.delimiter or detect_delimiter(data, max(least, 2))
        if least == 1 and not self.table.delimiter and _is_one_column(data, found):
            return "\t"
        if found is None:
            raise InputError(
                f"{name}: no tab, comma, semicolon, bar or space parts the rows into {least} columns."
            )
        return found

    def header(self, sample: list[Row], name: str) -> tuple[list[str] | None, int, int]:
        """The header if there is one, the line on which the data starts, and the table's width."""
        sample = list(dropwhile(lambda row: re.match(r"[#%](\s|$)", row.text), sample))
        if not sample:
            raise InputError(f"{name}: the file holds no row.")
        widths = Counter(len(row.cells) for row in sample if row.cells)
        least = len(self.table.columns or self.keys)
        width = max(widths, key=lambda width: (width >= least, widths[width], width), default=least)
        if self.table.header is not False and (row := self._header_row(sample, width)) and row.cells:
            return row.cells, row.next_line, len(row.cells)
        # A spreadsheet ends every row with a delimiter for each column that was ever touched.
        used = max(
            (at for row in sample for at, cell in enumerate(row.cells or (), 1) if cell.strip()), default=0
        )
        width = min(width, max(used, least))
        while len(sample) > 1 and self._is_title(sample[0], sample[1:], width):
            note(f"{name}:{sample[0].line}: passing over {sample[0].text[:60]!r} as a title.")
            sample = sample[1:]
        return None, sample[0].line, width

    def _header_row(self, sample: list[Row], width: int) -> Row | None:
        """Titles and headings of groups of columns may stand above it. Neither fills a row."""

        def is_named(row: Row) -> bool:
            by_heading = isinstance(self.table.columns, dict) and self._names_every_column(row)
            return by_heading or set(map(_role, row.cells or ())) >= set(self.keys)

        row = find_header(
            sample, lambda r: is_named(r) or (len(r.cells or ()) >= width and _filled(r) >= min(2, width))
        )
        if row is None or is_named(row):
            return row
        below = sample[sample.index(row) + 1 :]
        if below and _filled(row) < _filled(below[0]) and self._names_every_column(below[0]):
            return below[0]
        return row if self._is_header(row.cells or [], below) else None

    def _names_every_column(self, row: Row) -> bool:
        columns = self.table.columns or self.keys
        wanted = columns.values() if isinstance(columns, dict) else columns
        return {_role(name) for name in wanted if name not in (None, "_")} <= set(map(_role, row.cells or ()))

    def _is_title(self, row: Row, below: list[Row], width: int) -> bool:
        """Whether a row at the top of a table with no header is text about it, not data with gaps."""
        if not row.cells or _filled(row) >= width:
            return False
        if _filled(row) == 1 and _wordiness(row.cells[0]) and below[0].line > row.next_line:
            return True
        # Else it must start unlike the full rows: with a word above numbers, or with words above a word.
        starts = [other.cells[0] for other in below if other.cells and _filled(other) >= width]
        return bool(starts) and _wordiness(row.cells[0]) > max(map(_wordiness, starts))

    def _is_header(self, cells: list[str], below: list[Row]) -> bool:
        if self.table.header or isinstance(self.table.columns, dict):
            return True
        declared = [_role(role) for role in self.table.columns or self.keys]
        keys = [at for at, role in enumerate(declared) if role in self.keys and at < len(cells)]
        named = {f"{name}{ending}".lower() for name in self.type_names for ending in ("", "s", "id")}

        def is_heading(at: int) -> bool:
            values = [row.cells[at] for row in below if row.cells and len(row.cells) > at]
            if values and all(map(_NUMBER.fullmatch, values)):
                return not _NUMBER.fullmatch(cells[at])
            heading = cells[at].strip()
            return cells[at] not in values and bool(
                heading.lower() in named or _KEY_HEADING.fullmatch(heading)
            )

        return bool(keys) and all(map(is_heading, keys))

    def positions(self, header: list[str] | None, width: int, name: str) -> dict[str, int]:
        """For each role the place of its column: the keys first."""
        found = [_role(cell) for cell in header or ()]
        columns = self.table.columns
        if isinstance(columns, dict):
            pairs = [(_role(role), _place(heading, header or [], name)) for role, heading in columns.items()]
        elif columns is not None:
            declared = [(_role(role), at) for at, role in enumerate(columns) if role not in (None, "_")]
            by_name = all(role in found for role, _ in declared)
            pairs = [(role, found.index(role) if by_name else at) for role, at in declared]
        elif set(found) >= set(self.keys):
            pairs = [(role, at) for at, role in enumerate(found) if role and role not in _RESERVED]
        elif header is None and width > len(self.keys):
            raise InputError(
                f"{name}: the table has {width} columns and no header. Name them with `columns`."
            )
        else:
            pairs = [
                (role, at)
                for at, role in enumerate(self._keys_by_type(found) + found[len(self.keys) :])
                if role
            ]
        spaces = {_role(cell): own.id_space for cell in header or () if (own := neo4j_heading(cell))}
        if (
            columns is None
            and [spaces.get("to"), spaces.get("from")] == self.type_names != self.type_names[::-1]
        ):
            pairs = [({"from": "to", "to": "from"}.get(role, role), at) for role, at in pairs]
        # A column in which every row has the one value is no attribute.
        tested = zip(self.tested(header, width, name), self.table.where.values(), strict=True)
        constant = {at for at, values in tested if not isinstance(values, list)}
        return self._checked(
            [pair for pair in pairs if pair[0] in self.keys or pair[1] not in constant], width, name
        )

    def tested(self, header: list[str] | None, width: int, name: str) -> list[int]:
        """The place of each column that `where` names, by number, heading or name in `columns`."""
        columns, places = self.table.columns, []
        for column in self.table.where:
            if isinstance(column, int):
                place = column - 1
            elif isinstance(columns, list) and column in columns and column not in (header or ()):
                place = columns.index(column)
            else:
                heading = columns.get(column, column) if isinstance(columns, dict) else column
                place = _place(str(heading), header or [], name)
            if not 0 <= place < width:
                raise InputError(f"{name}: `where` names column {column}, and the table has {width}.")
            places.append(place)
        return places

    def _keys_by_type(self, found: list[str]) -> list[str]:
        """A header such as `paper_id, author_id` says which end comes first."""
        starts = [
            [heading.lower().startswith(name.lower()) for name in self.type_names] for heading in found[:2]
        ]
        return self.keys[::-1] if starts == [[False, True], [True, False]] else self.keys

    def _checked(self, pairs: list[tuple[str, int]], width: int, name: str) -> dict[str, int]:
        roles = [role for role, _ in pairs]
        for key in self.keys:
            if key not in roles:
                raise InputError(f"{name}: no column is `{key}`. Say which is, with `columns`.")
        for role, at in pairs:
            if at >= width:
                raise InputError(f"{name}: the table has {width} columns, so none is left for `{role}`.")
            if role in _RESERVED or [other.lower() for other in roles].count(role.lower()) > 1:
                raise InputError(f"{name}: the column name `{role}` is taken. Give another, with `columns`.")
        return dict(sorted(pairs, key=lambda pair: (*self.keys, pair[0]).index(pair[0])))


def stated_types(header: list[str] | None, positions: dict[str, int]) -> dict[str, AttributeType]:
    """The types that headings such as `year:int` give."""
    headings = {role: neo4j_heading(header[at]) for role, at in positions.items()} if header else {}
    return {role: _NEO4J_TYPES.get(own.type, "string") for role, own in headings.items() if own}


def _is_one_column(lines: list[str], delimiter: str | None) -> bool:
    """Ids may hold commas and spaces. A delimiter counts if it parts every row, or a heading of ids."""
    if delimiter is None or delimiter == " ":
        return True
    found = [row.cells for row in rows(lines, delimiter) if row.cells]
    headings = (cell.strip() for cells in found[:HEADER_ROWS] if len(cells) > 1 for cell in cells)
    return not any(map(_ID_HEADING.fullmatch, headings)) and any(len(cells) < 2 for cells in found[1:])


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells or ())


def _wordiness(cell: str) -> int:
    return 0 if _NUMBER.fullmatch(cell) else min(len(cell.split()), 2)


def _role(heading: str | None) -> str:
    heading = (heading or "").strip()
    if own := neo4j_heading(heading):
        heading = _NEO4J_ROLES.get(own.type, own.name)
    folded = heading.lstrip("#% ").lower()
    known = folded in (*_SYNONYMS, *_RESERVED, "from", "to", "id", "weight", "name", "title", "label")
    return _SYNONYMS.get(folded, folded) if known else heading


def _place(heading: str, header: list[str], name: str) -> int:
    folded = [cell.strip().lower() for cell in header]
    if heading.strip().lower() not in folded:
        folded = [own.name.lower() if (own := neo4j_heading(cell)) else cell for cell in folded]
    if heading.strip().lower() not in folded:
        listed = ", ".join(header) or "nothing, so name the columns in `columns`"
        raise InputError(
            f"{name}: no column is named {heading!r}.{did_you_mean(heading, header)} The header has {listed}."
        )
    return folded.index(heading.strip().lower())
