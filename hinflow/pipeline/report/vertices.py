"""Finds names, years and well-known examples in a snapshot, holding no more than a number a vertex."""

from collections.abc import Collection, Iterator

import numpy as np

from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_batches
from hinflow.graph.network.renown import renown
from hinflow.pipeline.report.tables import Row, batches_where

_KNOWN = 2_000


class Vertices:
    def __init__(self, network: Network) -> None:
        self.network, self.schema = network, network.schema
        self._best_known: dict[str, list[str]] = {}

    def has_link(self, name: str, source: str, target: str) -> bool:
        return (name, source, target) in {
            (link.name, link.source, link.target) for link in self.schema.link_types
        }

    def has_years(self, vertex_type: str) -> bool:
        columns = self.schema.vertex_type(vertex_type).attributes
        return any(column.name == "year" and column.type.startswith("int") for column in columns)

    def describe(self, vertex_type: str, ids: Collection[str]) -> dict[str, Row]:
        """The `name` and `year` of each id. The id stands in for a missing name."""
        named_by = self.schema.vertex_type(vertex_type).named_by
        columns = [*filter(None, [named_by]), *(["year"] if self.has_years(vertex_type) else [])]
        found = {row["id"]: row for row in self._rows(vertex_type, "id", ids, columns)}
        rows = ((key, found.get(key, {})) for key in ids)
        return {key: {"name": row.get(named_by or "id") or key, "year": row.get("year")} for key, row in rows}

    def named(self, vertex_type: str, indexes: list[int]) -> list[tuple[str, str]]:
        """The id and name at each index."""
        column = self.schema.vertex_type(vertex_type).named_by or "id"
        rows = (
            {row["index"]: row for row in self._rows(vertex_type, "index", indexes, [column])}
            if indexes
            else {}
        )
        return [(rows[index]["id"], str(rows[index][column] or rows[index]["id"])) for index in indexes]

    def best_known(self, vertex_type: str) -> list[str]:
        """Ids, best known first: papers and authors by citations, other vertices by links."""
        if vertex_type not in self._best_known:
            best = top_k(renown(self.network, vertex_type), _KNOWN).tolist()
            ids = {row["index"]: row["id"] for row in self._rows(vertex_type, "index", best, [])}
            self._best_known[vertex_type] = [ids[index] for index in best]
        return self._best_known[vertex_type]

    def years(self, vertex_type: str) -> np.ndarray:
        """By index; 0 where the year is unknown."""
        batches = read_batches(
            self.network.location / self.schema.vertex_type(vertex_type).table.name, ["year"]
        )
        return np.concatenate([np.empty(0, np.int32), *(batch["year"].fill_null(0) for batch in batches)])

    def link_columns(self, link_type: str, *columns: str) -> Iterator[list[np.ndarray]]:
        """Numeric columns of a link type, a batch at a time. A missing weight is 1."""
        table = self.network.location / self.schema.link_type(link_type).table.name
        for batch in read_batches(table, columns, rows=1 << 20):
            yield [
                np.asarray(batch[name].fill_null(1) if name == "weight" else batch[name]) for name in columns
            ]

    def _rows(
        self, vertex_type: str, key: str, among: Collection[object], columns: list[str]
    ) -> Iterator[Row]:
        table = self.network.location / self.schema.vertex_type(vertex_type).table.name
        for batch in batches_where(table, key, among, list(dict.fromkeys(["index", "id", *columns]))):
            yield from batch.to_pylist()
