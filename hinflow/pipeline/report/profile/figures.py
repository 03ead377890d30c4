"""A profile, as a run's folder keeps it for the next run to compare with."""

from contextlib import suppress

import msgspec
from msgspec import Struct

from hinflow.base.io.location import write_atomically
from hinflow.base.state.run_records import RunRecord
from hinflow.errors import InputError
from hinflow.graph.network.versions import decode_current

_FILE = "profile.json"


class Group(Struct, frozen=True):
    """Some vertices of one type: all of them, those of a year, or those of a source."""

    name: str
    size: int
    filled: dict[str, int]
    """By field, those that have it."""


class Named(Struct, frozen=True):
    type: str
    id: str
    name: str


class Degrees(Struct, frozen=True):
    link: str
    type: str
    outward: bool
    bins: list[int]
    """The vertices with 0 links, with 1, with 2 or 3, with 4 to 7, and so on."""
    mean: float
    most: int
    hub: Named


class Components(Struct, frozen=True):
    link: str | None
    """None for all link types together."""
    linked: int
    count: int
    """Among the linked vertices."""
    largest: int
    isolated: int


class Suspect(Struct, frozen=True):
    vertices: list[Named]
    evidence: str


class Suspects(Struct, frozen=True):
    title: str
    rule: str
    count: int
    samples: list[Suspect]


class Profile(Struct, frozen=True, kw_only=True):
    format_version: int = 1
    digest: str
    types: list[Group]
    dated: str | None
    """The type that `years` and `sources` are of."""
    years: list[Group]
    sources: list[Group]
    degrees: list[Degrees]
    components: list[Components]
    suspects: list[Suspects]


def read_profile(run: RunRecord) -> Profile | None:
    """None if it is missing or unreadable, since a profile can be made again."""
    with suppress(OSError, msgspec.DecodeError, InputError):
        return decode_current((run.folder / _FILE).read_bytes(), Profile, _FILE)
    return None


def write_profile(run: RunRecord, profile: Profile) -> None:
    with suppress(OSError):
        write_atomically(run.folder / _FILE, msgspec.json.encode(profile))
