"""The faults that hinflow explains to its user. Any other exception is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Literal, TypeVar

Obstacle = Literal["memory", "disk", "access", "bug"]
"""A fault that no further try can pass, and that says nothing against the data."""
_Error = TypeVar("_Error", bound="HinflowError")


class HinflowError(Exception):
    """A fault whose message says what happened, where, and what to do."""

    exit_code = 1
    obstacle: Obstacle | None = None

    def because_of(self: _Error, obstacle: Obstacle | None) -> _Error:
        self.obstacle = obstacle
        return self


class InputError(HinflowError, ValueError):
    """A file, option, path or program is wrong. Trying again cannot help."""

    exit_code = 2


class LimitError(InputError):
    """The request is past a stated limit. The message gives the estimate and the way out."""


class ServiceError(HinflowError):
    """Java, Neo4j, Spark, Airflow or a remote server failed. Trying again may help."""


class GateError(HinflowError):
    """A quality gate found a critical failure, so nothing is published."""


def legible(text: str, length: int = 160) -> str:
    """The start of a user's text on one line, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text[:length])


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the nearest known words; empty if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=3)
    return f" Did you mean {' or '.join(repr(by_folded[n]) for n in nearest)}?" if nearest else ""
