"""The sheets of a workbook (xlsx, xlsb, xls or ods), as rows of text.

calamine holds a sheet as a full grid, and aborts where that does not fit. A file of a few bytes can ask for
any size, so a process of its own does the reading, under limits.
"""

import json
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterable, Iterator
from datetime import date, time
from itertools import groupby
from typing import NamedTuple

from hinflow.base.io.archives import Member
from hinflow.base.io.delimited import Row
from hinflow.errors import InputError, LimitError, legible

MAX_MEMORY = 2 << 30
MAX_TEXT = 1 << 30
MAX_SECONDS = 120


class Sheet(NamedTuple):
    name: str
    rows: Iterator[Row]
    """Those that hold anything. A row's line is its number in the sheet."""


def sheets(member: Member) -> Generator[Sheet, None, None]:
    """The visible sheets that hold anything. Read each before asking for the next."""
    with tempfile.TemporaryFile() as book, tempfile.TemporaryFile() as cells:
        shutil.copyfileobj(member.stream, book)
        book.seek(0)
        limits = map(str, (MAX_MEMORY, MAX_TEXT, MAX_SECONDS))
        command = [sys.executable, "-P", "-m", __name__, *limits]
        ended = subprocess.run(command, stdin=book, stdout=cells, stderr=subprocess.PIPE, check=False)
        if ended.returncode:
            raise _failure(member.name, ended.returncode, ended.stderr.decode(errors="backslashreplace"))
        cells.seek(0)
        for name, rows in groupby(map(json.loads, cells), key=lambda row: row[0]):
            yield Sheet(name, (Row(line, own, "\t".join(own)) for _, line, own in rows))


def _failure(name: str, code: int, said: str) -> InputError:
    signs = ("memory allocation", "MemoryError", "capacity overflow", "limit exceeded", "File too large")
    if code in (-signal.SIGXCPU, -signal.SIGKILL) or any(sign in said for sign in signs):
        return LimitError(
            f"{name}: this workbook is past the limits of {MAX_MEMORY >> 20:,} MiB of memory, "
            f"{MAX_TEXT >> 20:,} MiB of text or {MAX_SECONDS} seconds. Save its sheet as CSV."
        )
    if "PasswordError" in said:
        return InputError(f"{name}: this workbook is encrypted. Save it without a password.")
    cause = legible(said.strip().rpartition("\n")[2].partition(": ")[2], 100)
    return InputError(f"{name}: this is no workbook, or it is cut off or damaged ({cause}).")


def _write_rows(limits: Iterable[int]) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    kinds = resource.RLIMIT_AS, resource.RLIMIT_FSIZE, resource.RLIMIT_CPU, resource.RLIMIT_CORE
    for kind, most in zip(kinds, [*limits, 0], strict=True):
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (most if hard == resource.RLIM_INFINITY else min(most, hard), hard))
    book = CalamineWorkbook.from_filelike(sys.stdin.buffer)
    for name in (own.name for own in book.sheets_metadata if own.visible == SheetVisibleEnum.Visible):
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        for line, row in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            if row.count("") < len(row):
                print(json.dumps([name, line, [*map(_text, row)]]))
    sys.stdout.flush()


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        # Past 15 digits a spreadsheet has rounded a number, and this form shows it.
        return str(int(value)) if abs(value) < 1e15 else f"{value:E}"
    return value.isoformat() if isinstance(value, date | time) else str(value)


if __name__ == "__main__":
    _write_rows(map(int, sys.argv[1:]))
