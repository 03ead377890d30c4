"""Lays a table out within a terminal's width. Text is wrapped, so that nothing is lost."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, zip_longest

from rich.cells import cell_len, chop_cells

from hinflow.text.tex import plain_text

Row = Sequence[str]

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
    wanted = [max(map(cell_len, column)) for column in columns]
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
        yield from () if first else wrapped(_GAP.join(names), room)
        return
    widths = _shared([least[at] for at in shown], [wanted[at] for at in shown], room)
    for row in chain([names], rows):
        cells = [wrapped(row[at], width) for at, width in zip(shown, widths, strict=True)]
        for line in zip_longest(*cells, fillvalue=""):
            padded = map(_padded, line, widths, (numeric[at] for at in shown))
            yield _GAP.join(padded).rstrip()
        for text in filter(None, (row[at] for at in below)):
            yield from (_INDENT + line for line in wrapped(text, room - len(_INDENT)))


def field_lines(names: Row, row: Row, room: int) -> Iterator[str]:
    """One row, a line a field."""
    width = min(max(map(cell_len, names)), room // 2)
    for name, text in zip(names, row, strict=True):
        pieces = wrapped(name, width), wrapped(text, room - width - len(_GAP))
        for left, right in zip_longest(*pieces, fillvalue=""):
            yield (_padded(left, width, False) + _GAP + right).rstrip()


def wrapped(text: str, width: int) -> list[str]:
    """Broken at spaces where that can be. `textwrap` would count a wide character as one column."""
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines += chop_cells(word, max(width, 2))
    return lines or [""]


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


def _padded(text: str, width: int, right: bool) -> str:
    spaces = " " * (width - cell_len(text))
    return spaces + text if right else text + spaces
