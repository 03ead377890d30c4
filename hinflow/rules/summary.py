"""What a rule stage says about its output."""

import msgspec

from hinflow.location import Location

_FILE = "summary.json"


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


def read_summary(out: Location) -> Summary:
    return msgspec.json.decode((out / _FILE).read_bytes(), type=Summary)


def write_summary(out: Location, summary: Summary) -> Summary:
    (out / _FILE).write_bytes(msgspec.json.format(msgspec.json.encode(summary)) + b"\n")
    return summary
