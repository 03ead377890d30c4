"""What a map says about itself."""

from msgspec import Struct

FOLDER = "map"


class Cluster(Struct, frozen=True, kw_only=True):
    id: str
    """Such as c3, or c3.2 for a part of it."""
    name: str
    phrases: tuple[str, ...]
    size: int
    x: float
    y: float
    size_before: int | None = None
    """On the map before this one, if that had the cluster."""

    @property
    def level(self) -> int:
        return self.id.count(".") + 1

    @property
    def parent(self) -> str:
        return self.id.rpartition(".")[0]


class Changes(Struct, frozen=True, kw_only=True):
    """Against the map before this one, at the top level."""

    compared: int
    """The vertices that are on both."""
    moved: int
    ended: tuple[Cluster, ...]


class Summary(Struct, frozen=True, kw_only=True):
    format_version: int = 1
    network: str
    """The snapshot's digest."""
    vertex_type: str
    vertices: int
    placed: int = 0
    evidence: tuple[str, ...] = ()
    clusters: tuple[Cluster, ...] = ()
    """Each before its parts, and otherwise the largest first."""
    ids_issued: dict[str, int] = {}
    """By a cluster's id, or "" for the top level: how many ids its parts have used. None is used twice."""
    clustered_rows: int = 0
    """The rows of the network when the clusters were last found. Since then vertices were only placed."""
    changes: Changes | None = None

    @property
    def top(self) -> list[Cluster]:
        return [cluster for cluster in self.clusters if cluster.level == 1]
