"""Reads nodes and links into Parquet parts, in parallel.

A Bolt record costs far more than the values in it, so each part is one record whose fields are whole
columns. Links travel as the server's own node numbers, which DuckDB turns back into ids.
"""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import database, parquet_rows
from hinflow.graph.network import Column, LinkType
from hinflow.graph.network.parquet import write_part
from hinflow.graph.store.batch_views import count, streamed
from hinflow.graph.store.database.connection import GraphConnection, connected, in_threads
from hinflow.graph.store.database.cypher import converted, escaped
from hinflow.graph.store.database.server import Server

_PAGE = 250_000
_LOOK_UP_COST = 3
"""Of finding a node by its id, in nodes scanned."""
_NODES_A_PART = 10_000
_LINKS_A_PART = 50_000
_EACH_NODE = "UNWIND $nodes AS node MATCH (n) WHERE id(n) = node"


@dataclass(frozen=True)
class Field:
    """A column of a scan, from a Cypher expression over the node `n` or the relationship `r`."""

    name: str
    expression: str
    arrow_type: pa.DataType
    nullable: bool = True

    @property
    def collected(self) -> str:
        # collect() skips nulls, which would shift the rows below them.
        if self.nullable:
            return f"[boxed IN collect([{self.expression}]) | boxed[0]]"
        return f"collect({self.expression})"


def attribute_fields(variable: str, columns: Sequence[Column], keys: Sequence[str] = ()) -> list[Field]:
    """Fields `a0`, `a1`… for the columns, read from the properties of the same names or from `keys`."""
    keys = keys or [column.name for column in columns]
    return [
        Field(f"a{position}", converted(f"{variable}.{escaped(key)}", column.type), column.arrow_type)
        for position, (column, key) in enumerate(zip(columns, keys, strict=True))
    ]


@dataclass(frozen=True)
class Scanner:
    """Each scan returns the name of a view in `db`, which lasts as long as the scanner."""

    graph: GraphConnection
    db: DuckDBPyConnection
    scratch: Path
    on_rows: Callable[[int], None] = lambda rows: None
    """Is told of the rows of each part that has been read."""

    def node_numbers(self, label: str, where: str = "true", **parameters: Any) -> np.ndarray:
        kept, labelled = f"({where}) RETURN collect(id(n))", f"n:{escaped(label)}"
        if self.graph.count_nodes(label) <= _PAGE:
            found = self.graph.value(f"MATCH ({labelled}) WHERE {kept}", **parameters)
            return np.sort(np.array(found, np.int64))
        # By ranges of numbers, since SKIP would read all earlier pages again for each one.
        first, last = self.graph.read(f"MATCH ({labelled}) RETURN min(id(n)), max(id(n))")[0]
        query = (
            "UNWIND range($start, $start + $size - 1) AS node MATCH (n) WHERE id(n) = node "
            f"WITH n SKIP 0 WHERE {labelled} AND {kept}"
        )

        def page(start: int) -> np.ndarray:
            return np.array(self.graph.value(query, start=start, size=_PAGE, **parameters), np.int64)

        return np.sort(np.concatenate(list(in_threads(page, range(first, last + 1, _PAGE)))))

    def numbers_of(self, label: str, ids: str, where: str = "true", **parameters: Any) -> np.ndarray:
        """`node_numbers`, where only those whose `id` a SQL query gives are needed. A few are looked up."""
        if _LOOK_UP_COST * count(self.db, f"({ids})") > self.graph.count_nodes(label):
            return self.node_numbers(label, where, **parameters)
        query = f"UNWIND $ids AS id MATCH (n:{escaped(label)} {{id: id}}) WHERE {where} RETURN collect(id(n))"

        def look_up(rows: pa.RecordBatch) -> np.ndarray:
            return np.array(self.graph.value(query, ids=rows["id"].to_pylist(), **parameters), np.int64)

        return np.unique(
            np.concatenate([np.empty(0, np.int64), *in_threads(look_up, streamed(self.db, ids))])
        )

    def numbers_in(self, query: str) -> np.ndarray:
        """The column `node` of a SQL query, in the order in which the server stores nodes."""
        return np.asarray(self.db.sql(f"SELECT DISTINCT node FROM ({query}) ORDER BY 1").fetchnumpy()["node"])

    def nodes(self, numbers: np.ndarray, fields: Sequence[Field], **parameters: Any) -> str:
        """`node`, which is the server's number for it, and the fields."""
        return self._view(_EACH_NODE, [_number("node", "n"), *fields], numbers, _NODES_A_PART, **parameters)

    def write_nodes(self, numbers: np.ndarray, fields: Sequence[Field], folder: Path) -> int:
        return self._write(_EACH_NODE, fields, numbers, _NODES_A_PART, folder)

    def links(
        self,
        link: LinkType,
        numbers: np.ndarray,
        fields: Sequence[Field] = (),
        where: str = "true",
        from_targets: bool = False,
        **parameters: Any,
    ) -> str:
        """`source_node`, `target_node` and the fields, for the links from these nodes, or to them."""
        relationship = f"[r:{escaped(link.name)}]"
        pattern = f"(other)-{relationship}->(n)" if from_targets else f"(n)-{relationship}->(other)"
        source, target = ("other", "n") if from_targets else ("n", "other")
        nodes = self.graph.count_nodes(link.target if from_targets else link.source)
        links = self.graph.value(f"MATCH ()-{relationship}->() RETURN count(r)")
        part_size = min(max(_LINKS_A_PART * nodes // max(links, 1), 1), _LINKS_A_PART)
        ends = [_number("source_node", source), _number("target_node", target)]
        # The SKIP keeps the planner from starting at the relationships of the whole graph.
        match = f"{_EACH_NODE} WITH n SKIP 0 MATCH {pattern} WHERE {where}"
        return self._view(match, [*ends, *fields], numbers if links else numbers[:0], part_size, **parameters)

    def _view(
        self, match: str, fields: Sequence[Field], numbers: np.ndarray, part_size: int, **parameters: Any
    ) -> str:
        folder = Path(tempfile.mkdtemp(prefix="scan_", dir=self.scratch))
        self._write(match, fields, numbers, part_size, folder, **parameters)
        parquet_rows(self.db, sorted(folder.iterdir())).create_view(folder.name)
        return folder.name

    def _write(
        self,
        match: str,
        fields: Sequence[Field],
        numbers: np.ndarray,
        part_size: int,
        folder: Path,
        **parameters: Any,
    ) -> int:
        query = f"{match} RETURN " + ", ".join(f"{f.collected} AS `{f.name}`" for f in fields)
        schema = pa.schema([(field.name, field.arrow_type) for field in fields])

        def write(start: int) -> int:
            nodes = numbers[start : start + part_size].tolist()
            columns = (
                list(self.graph.read(query, nodes=nodes, **parameters)[0]) if nodes else [[] for _ in fields]
            )
            table = pa.table(columns, schema=schema)
            write_part(Location.of(folder), table, start // part_size)
            self.on_rows(len(table))
            return len(table)

        return sum(in_threads(write, range(0, max(len(numbers), 1), part_size)))


def _number(name: str, variable: str) -> Field:
    return Field(name, f"id({variable})", pa.int64(), nullable=False)


@contextmanager
def scanning(server: Server, beside: Path | None = None) -> Iterator[Scanner]:
    """A connection with its scratch space, which is made within `beside` and removed afterwards."""
    with (
        connected(server) as graph,
        tempfile.TemporaryDirectory(prefix=".scratch-", dir=beside) as scratch,
        database(Path(scratch)) as db,
    ):
        yield Scanner(graph, db, Path(scratch))
