"""The explorer's limits, and the names that it answers to."""

from typing import Annotated

from msgspec import Meta, Struct


class ExplorerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    seconds: Annotated[float, Meta(gt=0, le=3_600)] = 30
    """The longest that one request may compute."""
    memory_gib: Annotated[float, Meta(ge=0.25, le=1_024)] = 2.0
    """The most memory of its own that a worker may hold while it answers."""
    hosts: tuple[str, ...] = ()
    """Names that the Host header may have, besides those of loopback and of Airflow's `base_url`."""
