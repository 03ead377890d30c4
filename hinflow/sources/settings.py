"""What the user can choose about reading sources."""

import msgspec

from hinflow.base.io.encoding import check_encoding
from hinflow.errors import InputError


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
