"""What the user can choose about reading sources."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import msgspec

from hinflow.base.io.encoding import check_encoding, stated_encoding
from hinflow.errors import InputError

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class SourceSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    from_year: int | None = None
    """Keep papers of this year or later. A year filter leaves out papers that have no year."""
    to_year: int | None = None
    """Keep papers of this year or earlier."""
    venues: tuple[str, ...] = ()
    """Keep papers of these venues, by name or id. Case is ignored, and * stands for any text."""
    encoding: str | None = None
    """The encoding of the files, such as "gbk". By default each file's is detected."""
    match_titles: bool = False
    """Also merge papers of different files that have one title, year and authors. A DOI always merges."""
    as_written: bool = False
    """Take each distinct name as one person, institution or venue, and match no written reference."""
    corrections: tuple[str, ...] = ()
    """Files that say who is who, and overrule what hinflow finds."""

    @property
    def filters(self) -> bool:
        return self.from_year is not None or self.to_year is not None or bool(self.venues)

    def __post_init__(self) -> None:
        if self.from_year is not None and self.to_year is not None and self.from_year > self.to_year:
            raise InputError(f"no year is both from {self.from_year} and to {self.to_year}.")
        check_encoding(self.encoding)


_stated = ContextVar[tuple[bool, tuple[str, ...]]]("resolution", default=(False, ()))


@contextmanager
def resolving(as_written: bool, corrections: Files | None) -> Iterator[None]:
    """Within this block, every bibliography is read with these two settings too."""
    given = [corrections] if isinstance(corrections, str | os.PathLike) else corrections or ()
    files, (was_as_written, earlier) = [Path(file).expanduser().absolute() for file in given], _stated.get()
    for file in files:
        if not file.is_file():
            raise InputError(f"{file}: there is no such file of corrections.")
    token = _stated.set((as_written or was_as_written, tuple(dict.fromkeys([*earlier, *map(str, files)]))))
    try:
        yield
    finally:
        _stated.reset(token)


def stated_settings() -> SourceSettings:
    """Those of the enclosing `reading_as` and `resolving`."""
    as_written, corrections = _stated.get()
    return SourceSettings(encoding=stated_encoding(), as_written=as_written, corrections=corrections)
