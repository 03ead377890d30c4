"""A map, and the folder that holds one."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.analyses.field_map.summary import Cluster, Summary
from hinflow.base.io.location import Location
from hinflow.errors import InputError, did_you_mean, legible
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import read_table, write_part
from hinflow.graph.network.summaries import read_summary, write_summary

LEVELS = 3
PLACES = "map_places"


@dataclass(frozen=True)
class FieldMap:
    summary: Summary
    ids: pa.Array
    leaves: np.ndarray
    """For each vertex, the position of its smallest cluster among the summary's, or -1."""
    places: np.ndarray
    """x + iy, or NaN."""

    @property
    def clusters(self) -> tuple[Cluster, ...]:
        return self.summary.clusters

    def at_level(self, level: int) -> np.ndarray:
        """`leaves`, with the clusters of this level. One that has no parts stands for itself."""
        positions = {cluster.id: at for at, cluster in enumerate(self.clusters)}
        above = [positions[".".join(cluster.id.split(".")[:level])] for cluster in self.clusters]
        return np.array([*above, -1])[self.leaves]

    def find(self, key: str) -> int:
        """The position of the cluster with this id or name."""
        for at, cluster in enumerate(self.clusters):
            if key.casefold() in (cluster.id, cluster.name.casefold()):
                return at
        hint = did_you_mean(key, [cluster.name for cluster in self.clusters])
        raise InputError(f"the map has no cluster {legible(key)!r}.{hint} `hinflow map` lists them.")

    def within(self, key: str | None) -> np.ndarray:
        """A mask of the cluster's members, or with no key of all vertices."""
        if key is None:
            return np.ones(len(self.leaves), bool)
        return self.at_level(self.clusters[at := self.find(key)].level) == at

    def column(self, field: str, labels: np.ndarray) -> pa.Array:
        """The `id` or the `name` of each label's cluster, or null."""
        values = pa.array([getattr(cluster, field) for cluster in self.clusters], pa.string())
        return values.take(pa.array(labels, mask=labels < 0))

    def coordinates(self) -> dict[str, pa.Array]:
        axes = {"x": self.places.real, "y": self.places.imag}
        return {
            name: pa.array(own.astype(float).round(5), mask=self.leaves < 0) for name, own in axes.items()
        }

    def carried_to(self, ids: pa.Array) -> "FieldMap":
        """For another network's vertices. Those that this map lacks have no cluster."""
        rows = np.asarray(pc.index_in(ids, self.ids).fill_null(-1))
        return FieldMap(
            self.summary,
            ids,
            np.append(self.leaves, -1)[rows],
            np.append(self.places, np.complex64(np.nan))[rows],
        )


def write_map(found: FieldMap, folder: Location) -> None:
    columns = {"id": found.ids, "cluster": found.column("id", found.leaves), **found.coordinates()}
    write_part(folder / PLACES, pa.table(columns, declared_tables()[PLACES].arrow_schema))
    write_summary(folder, found.summary)


def read_map(folder: Location) -> FieldMap:
    summary, table = read_summary(folder, Summary), read_table(folder / PLACES)
    leaves = pc.index_in(table["cluster"], pa.array([each.id for each in summary.clusters], pa.string()))
    places = (table["x"].to_numpy() + 1j * table["y"].to_numpy()).astype(np.complex64)
    return FieldMap(summary, table["id"].combine_chunks(), leaves.fill_null(-1).to_numpy(), places)
