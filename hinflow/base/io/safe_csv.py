"""Tables as CSV that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable
from typing import Any, TextIO

import pyarrow as pa

_FORMULA = tuple("=+-@\t\r")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def write_csv(names: list[str], batches: Iterable[pa.RecordBatch], stream: TextIO) -> None:
    # The writer quotes a field that holds a character of its line end, so both must be in it.
    writer = csv.writer(stream, lineterminator="\r\n")
    if names:
        writer.writerow(map(_inert, names))
    for batch in batches:
        writer.writerows(zip(*map(_cells, batch.columns), strict=True))


def _cells(column: pa.Array) -> Iterable[Any]:
    are_numbers = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
    return column.to_pylist() if are_numbers else map(_inert, column.to_pylist())


def _inert(value: Any) -> Any:
    """Text that would start a formula gets the apostrophe with which spreadsheets mark plain text."""
    if isinstance(value, list):
        are_numbers, value = all(isinstance(own, int | float) for own in value), "; ".join(map(str, value))
        if are_numbers:
            return value
    if isinstance(value, str) and value.startswith(_FORMULA) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value
