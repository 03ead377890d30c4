"""A typed graph, read from a snapshot as its tables are needed."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import singledispatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from hinflow.base.io.location import Location
from hinflow.graph.network.leases import hold
from hinflow.graph.network.manifest import Manifest, read_manifest
from hinflow.graph.network.parquet import read_table
from hinflow.graph.network.schema import NetworkSchema

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NO_YEAR = 0
"""In an array of years."""


class Network:
    """A heterogeneous information network.

    The vertices of each type are numbered in the order of their ids. That number is a vertex's row or
    column in every matrix, so ordering by it is ordering by id. A network pickles as its location.
    """

    def __init__(self, snapshot: str | os.PathLike[str] | Location) -> None:
        self.location = Location.of(snapshot)
        if self.location.is_local:
            hold(Path(self.location.uri), self)
        self.manifest: Manifest = read_manifest(self.location)
        self._matrices: dict[tuple[str, bool], csr_array] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (self.location,)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{kind.name}: {self.size(kind.name):,}" for kind in self.schema.vertex_types)
        return f"<Network{' (generated)' if self.manifest.generated else ''} {sizes}>"

    @property
    def schema(self) -> NetworkSchema:
        return self.manifest.schema

    def size(self, vertex_type: str) -> int:
        return self.manifest.counts[self.schema.vertex_type(vertex_type).table.name]

    def link_count(self, link_type: str) -> int:
        return self.manifest.counts[self.schema.link_type(link_type).table.name]

    def vertices(self, vertex_type: str, columns: Sequence[str] | None = None) -> pa.Table:
        """`index`, `id` and the type's attributes, in index order."""
        return read_table(self.location / self.schema.vertex_type(vertex_type).table.name, columns)

    def links(self, link_type: str, columns: Sequence[str] | None = None) -> pa.Table:
        """`source`, `target`, their indexes and the link's attributes, ordered by source, then target."""
        return read_table(self.location / self.schema.link_type(link_type).table.name, columns)

    def ids(self, vertex_type: str) -> pa.Array:
        return self.vertices(vertex_type, ["id"]).column(0).combine_chunks()

    def names(self, vertex_type: str) -> pa.Array:
        """What people call each vertex: its name or title, or else its id."""
        named_by = self.schema.vertex_type(vertex_type).named_by
        if named_by is None:
            return self.ids(vertex_type)
        names = self.vertices(vertex_type, [named_by]).column(0).combine_chunks()
        return names.fill_null(self.ids(vertex_type)) if names.null_count else names

    def matrix(self, link_type: str, weighted: bool = False) -> csr_array:
        """The link's adjacency matrix, of float64 with sorted indices. It is the caller's own to change.

        Entries are 1 unless `weighted` is set and the link has weights; a missing weight is 1.
        """
        return self.shared_matrix(link_type, weighted).copy()

    def shared_matrix(self, link_type: str, weighted: bool = False) -> csr_array:
        """`matrix` without the copy, for the analyses, which never alter it."""
        from scipy.sparse import csr_array

        link = self.schema.link_type(link_type)
        weighted = weighted and link.weighted
        if (link.name, weighted) not in self._matrices:
            table = self.links(link.name, ["source_index", "target_index", *(["weight"] if weighted else [])])
            rows, columns = self.size(link.source), self.size(link.target)
            starts = np.zeros(rows + 1, np.int32 if len(table) < 2**31 else np.int64)
            np.cumsum(np.bincount(as_numpy(table["source_index"]), minlength=rows), out=starts[1:])
            values = as_numpy(table["weight"].fill_null(1.0)) if weighted else np.ones(len(table))
            entries = (values, as_numpy(table["target_index"]), starts)
            self._matrices[link.name, weighted] = csr_array(entries, shape=(rows, columns))
        return self._matrices[link.name, weighted]


@singledispatch
def kept(network: Network, key: object, make: Callable[[], Sequence[np.ndarray]]) -> Sequence[np.ndarray]:
    """Arrays that follow from the network alone, and are never altered.

    Here they are made each time. The explorer's network, which gets many questions, keeps them under `key`.
    """
    return make()


@singledispatch
def kept_matrix(network: Network, key: object, make: Callable[[], csr_array]) -> csr_array:
    """As `kept`."""
    return make()


def as_numpy(column: pa.ChunkedArray) -> np.ndarray:
    """A copy of a numeric column that has no nulls. Arrow's own `to_numpy` imports pandas."""
    return np.from_dlpack(column.combine_chunks()).copy()
