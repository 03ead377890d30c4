"""What the reader of an answer should know: why it is empty, what it leaves out, what is in doubt."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_NOTES = 1_000
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(*sentences: str) -> None:
    """Add to the notes of the answer that is being made. With none, as in a pipeline's stage, log them."""
    notes = _notes.get()
    for sentence in sentences:
        if notes is None:
            logging.getLogger(__name__).warning("%s", sentence)
        elif len(notes) < _MOST_NOTES and sentence not in notes:
            notes.append(sentence)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """The notes of the block. If it fails they are passed on, since one of them may explain the fault."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    except BaseException:
        _notes.reset(token)
        note(*notes)
        raise
    _notes.reset(token)
