"""A table that a user wrote, as text or as a workbook. It is held in memory."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat
from pathlib import Path

from hinflow.base.io.archives import is_workbook, members
from hinflow.base.io.delimited import DELIMITERS, HEADER_ROWS, Row, rows
from hinflow.base.io.text import fully_decoded, lines, utf8_blocks
from hinflow.base.io.workbooks import sheets
from hinflow.errors import InputError, legible


def read_table(
    file: Path,
    encoding: str | None,
    count_known: Callable[[list[str]], int],
    delimiters: Sequence[str] = DELIMITERS,
    sheet: str = "",
    is_list: bool = False,
) -> tuple[list[str], list[Row]]:
    """The header's cells, and the rows below it. Of all delimiters or sheets, it has the most known headings.

    `sheet` is a pattern that one of several sheets must match. A list with no header is parted at tabs only.
    """
    text, book = list[str](), dict[str, list[Row]]()
    for member in members(file):
        if is_workbook(member):
            book |= {own.name: [*own.rows] for own in sheets(member)}
        else:
            blocks = utf8_blocks(member.stream, member.name, encoding)
            text += lines(fully_decoded(blocks, member.name), member.name)
    named = [iter(own) for name, own in book.items() if len(book) == 1 or re.search(f"(?i){sheet}", name)]
    if book and sheet and len(named) != 1:
        raise InputError(
            f"{file}: just one sheet must have a name like {sheet.replace('|', ' or ')}. "
            f"Its sheets are {legible(', '.join(book))}."
        )
    tables = [([*islice(own, HEADER_ROWS)], own) for own in named or [rows(text, d) for d in delimiters]]
    headers = [
        (row.cells or [], chain(top[at:], rest)) for top, rest in tables for at, row in enumerate(top, 1)
    ]
    header, below = max(headers, key=lambda own: count_known(own[0]), default=([], chain()))
    if count_known(header):
        # Files that were joined keep their headers.
        return header, [row for row in below if row.cells != header]
    whole = [[*top, *rest] for top, rest in tables[: 1 if is_list else None]]
    return [], max(whole, key=lambda table: min((len(row.cells or ()) for row in table), default=0))


def read_records(
    file: Path, encoding: str | None, *needed: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by their headings in lower case. Those include one set of `needed`."""
    header, table = read_table(
        file, encoding, lambda cells: any({*own} <= {*_plain(cells)} for own in needed)
    )
    if table and not header:
        names = ", or ".join(f"`{'`, `'.join(own[:-1])}` and `{own[-1]}`" for own in needed)
        raise InputError(
            f"{file}: its first line must name the columns {names}. "
            f"It starts with {legible(table[0].text, 80)!r}."
        )
    headings = _plain(header)
    for row in table:
        if row.cells is None or any(map(str.strip, row.cells[len(headings) :])):
            fault = "its quotes do not pair up" if row.cells is None else "it has more cells than headings"
            raise InputError(f"{file}:{row.line}: {fault}. Put a value that has a comma within quotes.")
        cells = zip(headings, chain(row.cells, repeat("")), strict=False)
        yield row.line, {heading: cell.strip() for heading, cell in cells if heading}


def _plain(headings: Iterable[str]) -> list[str]:
    return [" ".join(re.findall(r"[^\W_]+", heading.lower())) for heading in headings]
