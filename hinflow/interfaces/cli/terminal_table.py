"""Chooses the columns and widths with which a table fits a terminal. rich wraps what is too long."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hinflow.base.text.tex import plain_text

Row = Sequence[str]

_CONSOLE = Console(width=100_000)
"""It only lays rows out, and the widths of their columns are given."""
_GAP = "  "
_INDENT = "    "
_NARROWEST = 12
"""Words that are wrapped more tightly than this cannot be read."""
_LONGEST_ID = 40
_PROSE = 40
"""Long columns at the end that would get less than this go below their row."""


def fitted_lines(
    names: Row, numeric: Sequence[bool], first: Sequence[Row], rest: Iterable[Row] | None, room: int
) -> Iterator[str]:
    """The widths follow the `first` rows. `rest` is None if those are all."""
    columns = list(zip(names, *first, strict=True))
    # A later row may hold a character that is two columns wide.
    wanted = [max(2 if rest else 1, *map(cell_len, column)) for column in columns]
    shown, below = list(range(len(names))), list[int]()
    if _span(wanted) > room and rest is None and first:
        shown = [at for at in shown if numeric[at] or not _repeats(columns, at)]
    least = [
        width if is_number else _least(column, width)
        for column, width, is_number in zip(columns, wanted, numeric, strict=True)
    ]
    while len(shown) > 1 and not numeric[shown[-1]] and wanted[shown[-1]] > _PROSE:
        if _span([min(wanted[at], _PROSE) for at in shown]) <= room:
            break
        below.insert(0, shown.pop())
    rows = chain(first, rest or ())
    if _span([least[at] for at in shown]) > room:
        for number, row in enumerate(rows):
            yield from [""] * bool(number)
            yield from field_lines(names, row, room)
        yield from () if first else _row_lines([_GAP.join(names)], [room])
        return
    widths = _shared([least[at] for at in shown], [wanted[at] for at in shown], room)
    for row in chain([names], rows):
        yield from _row_lines([row[at] for at in shown], widths, [numeric[at] for at in shown])
        for text in filter(None, (row[at] for at in below)):
            yield from (_INDENT + line for line in _row_lines([text], [room - len(_INDENT)]))


def field_lines(names: Row, row: Row, room: int) -> Iterator[str]:
    """One row, a line a field."""
    width = min(max(map(cell_len, names)), room // 2)
    for name, text in zip(names, row, strict=True):
        yield from _row_lines([name, text], [width, room - width - len(_GAP)])


def _row_lines(cells: Row, widths: Sequence[int], numeric: Sequence[bool] = ()) -> list[str]:
    """Each row is a table of its own, so that a long result streams and text can go between rows."""
    columns = list(zip_longest(cells, widths, numeric))
    if all(cell_len(text) <= width for text, width, _ in columns):
        # rich takes about a millisecond for a row, which is too long for a result of many thousands.
        spaced = ((text, " " * (width - cell_len(text)), right) for text, width, right in columns)
        return [_GAP.join(gap + text if right else text + gap for text, gap, right in spaced).rstrip()]
    table = Table.grid(padding=(0, len(_GAP), 0, 0))
    for _, width, right in columns:
        table.add_column(width=width, justify="right" if right else "left", overflow="fold")
    table.add_row(*map(Text, cells))
    return [
        "".join(piece.text for piece in line).rstrip() for line in _CONSOLE.render_lines(table, pad=False)
    ]


def _repeats(columns: Sequence[Row], at: int) -> bool:
    """Whether these are names that only say again the ids beside them."""
    return (
        at > 0
        and columns[at][0].endswith("name")
        and columns[at][1:] == (*map(plain_text, columns[at - 1][1:]),)
    )


def _least(column: Row, wanted: int) -> int:
    """An id stays on one line, where it can be copied."""
    is_id = wanted <= _LONGEST_ID and not any(" " in text for text in column)
    return wanted if is_id else min(wanted, _NARROWEST)


def _shared(least: list[int], wanted: list[int], room: int) -> list[int]:
    """The spare room goes to the narrowest columns that want more."""
    widths = list(least)
    for _ in range(room - _span(widths)):
        if short := [at for at, width in enumerate(widths) if width < wanted[at]]:
            widths[min(short, key=widths.__getitem__)] += 1
    return widths


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)
