"""The recommendations that the pipeline makes."""

from typing import Annotated

import msgspec
from msgspec import Meta

MOST_TOP = 1_000


class RecommendationSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    lists: tuple[str, ...] = ("collaborators", "author_peers", "citations", "venue_peers")
    """Tasks or link types for which sources get lists. One that the network lacks is skipped."""
    models: tuple[str, ...] = ("venues",)
    """Tasks that are only trained and tested, so that questions about them are answered at once."""
    top: Annotated[int, Meta(ge=1, le=MOST_TOP)] = 10
    """The length of a list."""
    max_sources: Annotated[int, Meta(ge=0)] = 50_000
    """The most sources that get a list in one task, the most recently active first; 0 lists all."""
    spark_above: Annotated[int, Meta(ge=0)] = 20_000
    """With no more sources than this, the driver writes a task's lists sooner than executors could start."""
    max_drift: Annotated[float, Meta(ge=0, le=1)] = 0.02
    """Models are kept until this share of some type's links has changed; 0 trains on every change."""
