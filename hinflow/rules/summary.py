"""What a rule stage says about its output."""

import msgspec


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    entities: int
    facts: int
    rules: int
    """The rows of `rules/`."""
    inferred: int = 0
    """The rows of `inferred/`."""
    distinct: bool
    settings: dict[str, dict[str, bool | int | float | str]]
    """The thresholds, under `mining` and `inference`."""
    skipped: dict[str, str] = {}
