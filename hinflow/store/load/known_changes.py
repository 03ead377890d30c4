"""Works out a load's difference from the published snapshot, where Neo4j is known to hold just that."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.network import LinkType, Network
from hinflow.network.absent_rows import ENDS, AbsentRows, ends_of
from hinflow.network.id_columns import ABSENT, IdColumns
from hinflow.network.parquet import read_batches
from hinflow.runtime.sql import parquet_rows
from hinflow.store.batch_views import streamed, table_view
from hinflow.store.ledger.known_graph import KnownGraph
from hinflow.store.ledger.node_records import records_of
from hinflow.store.load.write_changes import Changes, End
from hinflow.store.scanner import Scanner


class KnownChanges(Changes):
    """It asks Neo4j only for the stored values of the rows that change."""

    def __init__(self, scanner: Scanner, plan: Path, known: KnownGraph, batch: Network) -> None:
        super().__init__(scanner, plan)
        self._known, self._ids = known, IdColumns(self.db)
        self._new, self._old = (
            AbsentRows(batch, known.base, self._ids),
            AbsentRows(known.base, batch, self._ids),
        )

    def present(self, label: str) -> str:
        if label not in self._present:
            self._present[label] = name = f"present_{len(self._present)}"
            kind = self._known.declared.vertex_type(label)
            self.db.execute(f"CREATE VIEW {name} AS {records_of(self.scanner, self._known, kind)}")
        return self._present[label]

    def waiting(self) -> str:
        return f"(SELECT id AS source, waiting FROM {self.present('Paper')} WHERE waiting IS NOT NULL)"

    def existing_links(self, link: LinkType, ends: str, from_targets: bool = False) -> str:
        end: End = "target" if from_targets else "source"
        base = self._known.base
        return f"FROM {self._links_at(base, link, end, self._marked(base, getattr(link, end), ends))}"

    def in_question(
        self, batch: Network, link: LinkType, owner: int, end: End, also: str | None = None
    ) -> tuple[str, str | None]:
        if link.attributes:
            return super().in_question(batch, link, owner, end, also)
        label, side = getattr(link, end), int(end == "target")
        differs = self._marked(batch, label, also) if also else np.zeros(batch.size(label), bool)
        for ends in self._new.links(link):
            differs[ends[side]] = True
        for ends in self._old.links(link):
            places = self._old.places(label)[ends[side]]
            differs[places[places != ABSENT]] = True
        ids, marked = self._ids_of(batch, label), np.flatnonzero(differs)
        anchors = (
            pa.record_batch({"id": ids.take(some)})
            for some in np.array_split(marked, len(marked) // 65_536 + 1)
        )
        links = self._links_at(batch, link, end, differs)
        rows = f"SELECT source, target, {owner}::INTEGER AS owner FROM {links}"
        return rows, f"FROM {self._view(pa.schema({'id': ids.type}), anchors)}"

    def _ids_of(self, network: Network, label: str) -> pa.Array:
        return self._ids.of(network.location / network.schema.vertex_type(label).table.name)

    def _marked(self, network: Network, label: str, ids: str) -> np.ndarray:
        """For each vertex, whether its id is among those of the query."""
        marked = np.zeros(network.size(label), bool)
        vertices = table_view(self.db, network, network.schema.vertex_type(label).table.name)
        for found in streamed(self.db, f'SELECT "index" FROM {vertices} SEMI JOIN ({ids}) USING (id)'):
            marked[np.from_dlpack(found["index"]).astype(np.intp)] = True
        return marked

    def _links_at(self, network: Network, link: LinkType, end: End, marked: np.ndarray) -> str:
        """A view of the links whose `end` is marked, with the attributes as `a0`, `a1`…"""
        names = [column.name for column in link.attributes]
        ids = [self._ids_of(network, label) for label in (link.source, link.target)]
        schema = pa.schema(
            [("source", pa.string()), ("target", pa.string())]
            + [(f"a{n}", column.arrow_type) for n, column in enumerate(link.attributes)]
        )

        def links() -> Iterator[pa.RecordBatch]:
            for rows in (
                read_batches(network.location / link.table.name, [*ENDS, *names]) if marked.any() else ()
            ):
                if len(kept := rows.filter(marked[ends_of(rows)[end == "target"]])):
                    ends = [own.take(kept[index]) for own, index in zip(ids, ENDS, strict=True)]
                    yield pa.record_batch([*ends, *(kept[name] for name in names)], schema.names).cast(schema)

        return self._view(schema, links())

    def _view(self, schema: pa.Schema, rows: Iterator[pa.RecordBatch]) -> str:
        folder = Path(tempfile.mkdtemp(prefix="rows_", dir=self.scanner.scratch))
        with pq.ParquetWriter(folder / "rows.parquet", schema) as file:
            for batch in rows:
                file.write_batch(batch)
        parquet_rows(self.db, [folder / "rows.parquet"]).create_view(folder.name)
        return folder.name
