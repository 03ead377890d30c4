"""The configured similarity analyses."""

from typing import Annotated

import msgspec
from msgspec import Meta

from hinflow.analyses.similarity.measures import measure_name

LINK_NAME = r"\A[A-Za-z][A-Za-z0-9_]{0,99}\Z"


class Analysis(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]*\Z", max_length=100)]
    """Names the result's folder."""
    path: str | dict[str, Annotated[float, Meta(gt=0)]]
    """A meta-path, or a table of meta-paths with their weights in a mix."""
    measure: str = "pathsim"
    """count, pathsim, pcrw, avgsim, hetesim or dwpc."""
    top: Annotated[int, Meta(ge=0)] = 10
    """Targets to keep for each source; 0 keeps all."""
    threshold: Annotated[float, Meta(ge=0)] = 0.0
    """The lowest score to keep."""
    weighted: bool = False
    """Whether to use link weights."""
    write_back: Annotated[str, Meta(pattern=LINK_NAME)] | None = None
    """The name of a link type, such as SimilarTo, under which to write the result to Neo4j."""
    damping: Annotated[float, Meta(ge=0, le=1)] | None = None
    """For dwpc, how strongly degrees weaken a link. By default 0.4."""
    break_ties: str | None = None
    """A second meta-path, whose scores order the targets that tie."""

    def __post_init__(self) -> None:
        measure_name(self.measure)


class SimilaritySettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    analyses: tuple[Analysis, ...] = (
        Analysis("authors_pathsim", "APVPA", "pathsim"),
        Analysis("authors_avgsim", "APVPA", "avgsim"),
        Analysis("venues_pathsim", "VPAPV", "pathsim"),
        Analysis("venues_avgsim", "VPAPV", "avgsim"),
    )
    """Each gives one table. An analysis whose path the network lacks is skipped."""
    broadcast_mib: Annotated[int, Meta(ge=0)] = 2048
    """Factors up to this size are sent whole to every executor; larger ones are multiplied in blocks."""
    block_size: Annotated[int, Meta(ge=1)] | None = None
    """The rows and columns of a block. By default it follows from the size of the factors."""

    def __post_init__(self) -> None:
        names = [analysis.name.lower() for analysis in self.analyses]
        links = [analysis.write_back for analysis in self.analyses if analysis.write_back]
        for field, values in {"name": names, "write_back": links}.items():
            if repeated := next((value for value in values if values.count(value) > 1), None):
                raise ValueError(f"two analyses have the {field} {repeated!r}")
