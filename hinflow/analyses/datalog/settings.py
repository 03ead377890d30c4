"""The configured meta-paths, programs and influence questions of the pipeline."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

Engine = Literal["auto", "kernel", "motif", "spark"]
Influenced = Literal["papers", "authors", "topics"]
InfluenceOrder = Literal["distance", "weight"]
Name = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*\Z", max_length=64)]
Positive = Annotated[int, Meta(ge=1)]

ON_SPARK = ("motif", "spark")
MAX_ROUNDS = 1_000
MAX_FACTS = 250_000_000
SUBGRAPH_ROWS = 100_000
"""Up to this limit, a configured path's motif gets only the subgraph that its listed instances span."""


class ConfiguredPath(Struct, frozen=True, forbid_unknown_fields=True):
    name: Name
    """Names the result's folder."""
    path: str
    """A meta-path, such as APVPA or (P->P)^2."""
    limit: Annotated[int, Meta(ge=1, le=MAX_FACTS)] = 10_000
    """The most instances to write. All are counted."""


class ConfiguredProgram(Struct, frozen=True, forbid_unknown_fields=True):
    name: Name
    """Names the result's folder."""
    program: str
    """The text of a Datalog program."""
    output: str
    """The predicate to write."""
    engine: Engine = "spark"
    """spark and motif evaluate on Spark's executors, motif by joins alone; kernel evaluates in the driver."""
    max_rounds: Positive = MAX_ROUNDS
    """The rounds after which a recursion that computes new numbers is taken not to converge."""


class ConfiguredInfluence(Struct, frozen=True, forbid_unknown_fields=True):
    name: Name
    """Names the result's folder."""
    paper: str | None = None
    """An id or a title. By default, the most cited paper."""
    of: Annotated[tuple[Influenced, ...], Meta(min_length=1)] = ("papers", "authors", "topics")
    """What to list."""
    order: InfluenceOrder = "distance"
    """Within a type and a direction, the nearest first or the heaviest first."""


class DatalogSettings(Struct, frozen=True, forbid_unknown_fields=True):
    paths: tuple[ConfiguredPath, ...] = (
        ConfiguredPath("coauthors", "APA"),
        ConfiguredPath("same_venue", "APVPA"),
        ConfiguredPath("author_topics", "APT"),
    )
    """Meta-paths to translate, count and list with GraphFrames motifs."""
    programs: tuple[ConfiguredProgram, ...] = ()
    """Datalog programs to evaluate."""
    influence: tuple[ConfiguredInfluence, ...] = (ConfiguredInfluence("most_cited"),)
    """Papers whose influence to trace."""

    @property
    def joins_whole_tables(self) -> bool:
        """Whether Spark's work may grow with the graph."""
        return bool(self.programs) or any(one.limit > SUBGRAPH_ROWS or "+" in one.path for one in self.paths)

    def __post_init__(self) -> None:
        names = [each.name.lower() for kind in (self.paths, self.programs, self.influence) for each in kind]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two analyses are named {repeated[0]!r}")
