"""Numbers the vertices of all types in one sequence, since two types may use the same id."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate

import pyarrow as pa

from hinflow.graph.network import Network

FOREIGN = ""
"""The type of what is numbered after the vertices, such as a program's id that the network lacks."""


class Vertices:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.types = [kind.name for kind in network.schema.vertex_types]
        self.starts = [*accumulate(map(network.size, self.types), initial=0)]
        self.first = dict(zip([*self.types, FOREIGN], self.starts, strict=True))
        self.foreign: dict[str, int] = {}
        self._ids: dict[str, pa.Array] = {}

    def __len__(self) -> int:
        return self.first[FOREIGN] + len(self.foreign)

    def size(self, vertex_type: str) -> int:
        return len(self.foreign) if vertex_type == FOREIGN else self.network.size(vertex_type)

    def ids(self, vertex_type: str) -> pa.Array:
        if vertex_type == FOREIGN:
            return pa.array(list(self.foreign), pa.string())
        if vertex_type not in self._ids:
            self._ids[vertex_type] = self.network.ids(vertex_type)
        return self._ids[vertex_type]

    def find(self, vertex_id: str, types: Iterable[str]) -> dict[str, int]:
        """The number of the vertex with this id, for each of these types that has one."""
        found = {}
        for kind in sorted(types):
            if kind != FOREIGN:
                ids = self.ids(kind)
                index = bisect_left(ids, vertex_id, key=lambda scalar: scalar.as_py())
                if index < len(ids) and ids[index].as_py() == vertex_id:
                    found[kind] = self.first[kind] + index
            elif vertex_id in self.foreign:
                found[kind] = self.foreign[vertex_id]
        return found

    def admit(self, vertex_id: str) -> int:
        return self.foreign.setdefault(vertex_id, len(self))

    def locate(self, number: int) -> tuple[str, int]:
        """The vertex's type, and its index among that type's."""
        place = bisect_right(self.starts, number) - 1
        return self.types[place] if place < len(self.types) else FOREIGN, number - self.starts[place]

    def id_of(self, number: int) -> str:
        kind, index = self.locate(number)
        return str(self.ids(kind)[index].as_py())

    def lookup(self, types: Iterable[str]) -> pa.Array:
        """Ids by number. Only these types' ids are read; the others are null."""
        wanted = set(types)
        pieces = [self.ids(k) if k in wanted else pa.nulls(self.size(k), pa.string()) for k in self.first]
        return pa.concat_arrays(pieces)
