"""The labels and vectors that the pipeline makes. By default it makes none."""

from typing import Annotated

import msgspec
from msgspec import Meta

Dimensions = Annotated[int, Meta(ge=2, le=1_024)]


class LabelSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    classify: str | None = None
    """The vertex type to label."""
    file: str | None = None
    attribute: str | None = None
    without: tuple[str, ...] = ()
    embed: tuple[str, ...] = ()
    """The vertex types that get vectors."""
    dimensions: Dimensions = 64
    write_back: bool = False
    """Whether the vectors also go to Neo4j."""

    def __post_init__(self) -> None:
        if (self.file is not None) + (self.attribute is not None) != (self.classify is not None):
            raise ValueError("`classify` goes with either `file` or `attribute`")
