"""What the Datalog stages say about their output, in `summary.json`."""

import msgspec


class PathSummary(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    path: str
    """The meta-path in its plain form. A question's source and target appear in it as conditions."""
    types: tuple[str, ...]
    """The vertex type at each position."""
    program: str
    output: str
    """The predicate of `program` that holds the instances."""
    motifs: tuple[str, ...]
    recursive: bool = False
    """Whether the path repeats a part with +, so that it counts connected ends, not every walk."""
    engine: str | None = None
    instances: int | None = None
    """How many there are. None until the program is evaluated."""
    table: str | None = None
    """The folder, within the output, of the `path_instances` table."""
    rows: int = 0
    """How many instances the table holds: all, or the limit."""
    seconds: float = 0


class ProgramSummary(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    program: str
    output: str
    engine: str
    columns: dict[str, str]
    """The table's column names and types. No value is null."""
    facts: int
    table: str
    rows: int
    seconds: float
    vertex_types: dict[str, str] = {}
    """For each column whose values are ids of one type."""


class InfluenceSummary(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    paper: str
    title: str
    of: tuple[str, ...]
    table: str
    rows: int
    seconds: float


class Summary(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    paths: tuple[PathSummary, ...] = ()
    programs: tuple[ProgramSummary, ...] = ()
    influence: tuple[InfluenceSummary, ...] = ()
    skipped: dict[str, str] = {}
    """The analyses that do not apply to this network, each with its reason."""
