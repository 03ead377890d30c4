"""An answer that is a list or a table, which a page shows and can save."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.messages import RefusalError
from hinflow.interfaces.explorer.questions import SAVED_ROWS

View = dict[str, Any]
"""What a page gets, as JSON."""


class PageAnswer(NamedTuple):
    view: Callable[[int], View]
    """Given the most rows of a table to show. A list has the length that was asked for."""
    notes: Sequence[str] = ()


def first_rows(rows: pa.Table | pa.RecordBatchReader, most: int) -> pa.Table:
    """A reader is read no further than that takes."""
    if isinstance(rows, pa.Table):
        return rows[:most]
    batches, count = [], 0
    for batch in rows:
        batches.append(batch)
        if (count := count + len(batch)) >= most:
            break
    return pa.Table.from_batches(batches, rows.schema)[:most]


def check_savable(total: int, most: int) -> None:
    """A page may show the first rows, but a file is never cut."""
    if total > most >= SAVED_ROWS:
        cause = f"It has {total:,} rows, and a page saves {SAVED_ROWS:,} at most."
        raise RefusalError(messages.TOO_HEAVY, cause, total)
