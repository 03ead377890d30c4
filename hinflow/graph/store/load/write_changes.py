"""Turns rows that are to be created, changed or deleted into steps, by what Neo4j holds of them."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hinflow.graph.network import LinkType, Network, VertexType
from hinflow.graph.store.batch_views import Kind, count, digest, kinds_of, rows_of, streamed, values_of
from hinflow.graph.store.database.catalog import Catalog, constrain_ids, read_catalog, write_head
from hinflow.graph.store.database.connection import GraphConnection, bounded, in_threads
from hinflow.graph.store.database.cypher import (
    COMPUTED,
    DIGEST,
    OWNER,
    RESERVED,
    escaped,
    match_ends,
    own_keys,
)
from hinflow.graph.store.database.scanner import Field, Scanner, attribute_fields
from hinflow.graph.store.journal.entries import Entry
from hinflow.graph.store.journal.replay import apply_steps
from hinflow.graph.store.journal.steps import Action, Step, read_steps, write_step
from hinflow.graph.store.journal.stored_values import packed
from hinflow.graph.store.summary import Tally

Choice = Callable[[dict[str, Any], list[Any]], list[Any]]
"""From a given row and the values that the graph has, to the values that it should have."""

BARE = f"x.{OWNER} IS NOT NULL AND all(key IN keys(x) WHERE key IN $own_keys)"
"""Whether hinflow made the node or link `x`, and no user has given it a property."""

_ID = Field("id", "CASE WHEN n.id IS :: STRING THEN n.id END", pa.string())


def write_changes(
    graph: GraphConnection, catalog: Catalog, steps: Sequence[Step], entry: Entry | None = None
) -> None:
    """Store the catalog and make the steps. With an `entry`, all of it is in the journal first."""
    labels = [kind.name for kind in catalog.schema.vertex_types]
    labels += [step.header.name for step in steps if not step.header.ends]
    is_new = catalog != read_catalog(graph)
    if entry and (steps or is_new):
        entry.announce(graph, catalog, labels, steps)
    constrain_ids(graph, dict.fromkeys(labels))
    if is_new and not entry:
        # The journal no longer tells all that happened.
        write_head(graph, catalog, None)
    apply_steps(graph, steps)


def creation(kind: Kind, rows: str, owner: int | None) -> tuple[list[str], str]:
    """The keys and the query of a step that creates these rows. With no `owner` they are a user's own."""
    values = {OWNER: f"{'NULL' if owner is None else owner}::INTEGER"}
    if owner == COMPUTED and isinstance(kind, VertexType):
        values[DIGEST] = digest(values_of(kind))
    values |= dict(zip((column.name for column in kind.attributes), values_of(kind), strict=True))
    selected = [*kind.table.key, *(f"{value} AS new{n}" for n, value in enumerate(values.values()))]
    return list(values), f"SELECT {', '.join(selected)} FROM ({rows})"


def creation_steps(
    db: DuckDBPyConnection, batch: Network, owners: Mapping[str, int | None], folder: Path
) -> Sequence[Step]:
    """The steps that make the batch's tables in an empty graph, as far as `owners` names them."""
    for kind in kinds_of(batch.schema):
        if kind.table.name in owners:
            keys, rows = creation(kind, rows_of(db, batch, kind), owners[kind.table.name])
            write_step(folder, "create", kind, keys, streamed(db, rows))
    return read_steps(folder)


class Changes:
    """Rows are SQL queries in the shape of `rows_of`.

    With a `plan`, steps only gather in that folder, and the graph is not written to. Otherwise each is made
    at once, after the journal's `entry` has it.
    """

    def __init__(self, scanner: Scanner, plan: Path | None = None, entry: Entry | None = None) -> None:
        self.scanner, self.graph, self.db = scanner, scanner.graph, scanner.db
        self.planned: list[Step] = []
        self._folder = plan or Path(tempfile.mkdtemp(dir=scanner.scratch))
        self._only_plans, self._entry = plan is not None, entry
        self._present: dict[str, str] = {}

    def present(self, label: str) -> str:
        """A view of `node` and `id` for the nodes that had the label when first asked."""
        if label not in self._present:
            self._present[label] = self.scanner.nodes(self.scanner.node_numbers(label), [_ID])
        return self._present[label]

    def confine(self, label: str, ids: str) -> None:
        """Of this label, only the nodes whose `id` the query gives will matter."""
        self._present[label] = self.scanner.nodes(self.scanner.numbers_of(label, ids), [_ID])

    def existing_links(self, link: LinkType, ends: str, from_targets: bool = False) -> str:
        """A query for the links that leave the vertices whose `id` is in `ends`, or that reach them."""
        anchors = self.present(link.target if from_targets else link.source)
        numbers = self.scanner.numbers_in(f"FROM {anchors} SEMI JOIN ({ends}) USING (id)")
        fields = attribute_fields("r", link.attributes)
        return self.with_ids(link, self.scanner.links(link, numbers, fields, from_targets=from_targets))

    def with_ids(self, link: LinkType, found: str) -> str:
        """A query for a scan of links, with `source` and `target`."""
        # One join a statement, since DuckDB cannot spill several at once.
        rows = found
        for end in ("target", "source"):
            self.db.execute(
                f"CREATE OR REPLACE TEMP TABLE named_{found} AS SELECT vertex.id AS {end}, link.* "
                f"FROM {rows} link JOIN {self.present(getattr(link, end))} vertex ON vertex.node = {end}_node"
            )
            rows = f"named_{found}"
        return f"FROM {rows}"

    def write_computed_vertices(self, kind: VertexType, rows: str) -> None:
        """A name that a user gave stays until the computed one changes."""
        present, names = self.present(kind.name), [column.name for column in kind.attributes]
        self.create(kind, f"FROM ({rows}) ANTI JOIN {present} USING (id)", COMPUTED)

        def choose(row: dict[str, Any], stored: list[Any]) -> list[Any]:
            return (
                stored
                if stored[-1] == row["digest"]
                else [row[name] for name in (*values_of(kind), "digest")]
            )

        there = f"SELECT *, {digest(values_of(kind))} AS digest FROM ({rows}) SEMI JOIN {present} USING (id)"
        self.set_values(kind, there, [*names, DIGEST], choose)

    def replace_computed(self, link: LinkType, rows: str, sources: str) -> Tally:
        """Make `rows` the only computed links that leave the vertices whose `id` is in `sources`."""
        existing, values = self.existing_links(link, sources), values_of(link)
        new = self.create(link, f"FROM ({rows}) ANTI JOIN ({existing}) USING (source, target)", COMPUTED)
        differs = " OR ".join(f"given.{name} IS DISTINCT FROM there.{name}" for name in values)
        changed = self.set_values(
            link,
            f"SELECT DISTINCT given.* FROM ({rows}) given JOIN ({existing}) there USING (source, target) "
            f"WHERE {differs} ORDER BY 1, 2",
            [column.name for column in link.attributes],
            lambda row, stored: [row[name] for name in values],
        )
        stale = f"FROM ({existing}) ANTI JOIN ({rows}) USING (source, target)"
        removed = self.delete(link, stale, f"x.{OWNER} = {COMPUTED}")
        return Tally(new, changed, count(self.db, f"({rows})") - new - changed, removed)

    def create(self, kind: Kind, rows: str, owner: int) -> int:
        if isinstance(kind, LinkType):
            # Joined first and sorted then, since DuckDB cannot spill both at once.
            self.db.execute(f"CREATE OR REPLACE TEMP TABLE created AS {rows}")
            rows = "FROM created ORDER BY source, target"
        keys, query = creation(kind, rows, owner)
        return self.add("create", kind, keys, streamed(self.db, query))

    def delete(self, kind: Kind, rows: str, where: str = "true") -> int:
        """Those that hinflow made, that no user has added to, and of which, as `x`, `where` holds."""
        keys = [*((OWNER,) if isinstance(kind, LinkType) else RESERVED), *(c.name for c in kind.attributes)]
        ordered = f"SELECT DISTINCT {', '.join(kind.table.key)} FROM ({rows}) ORDER BY ALL"
        found = self.stored(kind, ordered, keys, f"{_bare(kind)} AND {where}")
        return self.add("delete", kind, keys, (_step_rows(kind, given, old=old) for given, old in found))

    def untouched(self, kind: Kind, rows: str, where: str = "true", **parameters: Any) -> pa.Table:
        """Those that hinflow made, and that hold the rows' values and nothing else."""
        names, found = (
            [column.name for column in kind.attributes],
            [self.db.sql(rows).limit(0).to_arrow_table()],
        )
        for given, stored in self.stored(kind, rows, names, f"{_bare(kind)} AND {where}", **parameters):
            pairs = zip(given.to_pylist(), stored, strict=True)
            same = [
                not any(map(differs, there, (row[name] for name in values_of(kind)))) for row, there in pairs
            ]
            found.append(pa.table(given.filter(pa.array(same, pa.bool_()))))
        return pa.concat_tables(found)

    def set_values(self, kind: Kind, rows: str, keys: Sequence[str], choose: Choice) -> int:
        """Returns how many rows change in more than hinflow's own records."""
        changed, ours = 0, f"x.{OWNER} IS NOT NULL" if isinstance(kind, LinkType) else "true"

        def updates() -> Iterator[pa.RecordBatch]:
            nonlocal changed
            for given, stored in self.stored(kind, rows, keys, ours):
                places, old, new = [], [], []
                for place, (row, there) in enumerate(zip(given.to_pylist(), stored, strict=True)):
                    wanted = choose(row, there)
                    changes = [differs(*pair) for pair in zip(there, wanted, strict=True)]
                    if any(changes):
                        places.append(place)
                        # What stays is null on both sides, which keeps an abstract out of the journal.
                        old.append([value if d else None for value, d in zip(there, changes, strict=True)])
                        new.append([value if d else None for value, d in zip(wanted, changes, strict=True)])
                        changed += any(
                            d and key not in RESERVED for key, d in zip(keys, changes, strict=True)
                        )
                yield _step_rows(kind, given.take(pa.array(places, pa.int64())), old=old, new=new)

        self.add("update", kind, keys, updates())
        return changed

    def stored(
        self, kind: Kind, rows: str, keys: Sequence[str], where: str, **parameters: Any
    ) -> Iterator[tuple[pa.RecordBatch, list[list[Any]]]]:
        """Those of the rows that are in the graph and meet `where`, each with its values there."""
        if isinstance(kind, LinkType):
            match = f"{match_ends(kind)} MATCH (s)-[x:{escaped(kind.name)}]->(t)"
        else:
            # With no hint: a label that hinflow has not loaded yet has no index.
            match = f"MATCH (x:{escaped(kind.name)} {{id: $id[i]}})"
        values = ", ".join(f"x.{escaped(key)}" for key in keys)
        query = (
            f"UNWIND range(0, $size - 1) AS i {match} WHERE {where} RETURN collect(i), collect([{values}])"
        )

        def read(given: pa.RecordBatch) -> tuple[pa.RecordBatch, list[list[Any]]]:
            used = {name: given[name].to_pylist() for name in given.schema.names if f"${name}[" in query}
            places, stored = self.graph.read(
                query, size=len(given), own_keys=own_keys(kind), **used, **parameters
            )[0]
            return given.take(pa.array(places, pa.int64())), stored

        return in_threads(read, chain.from_iterable(map(bounded, streamed(self.db, rows))))

    def add(self, action: Action, kind: Kind, keys: Sequence[str], rows: Iterable[pa.RecordBatch]) -> int:
        step = write_step(self._folder, action, kind, keys, rows)
        if step:
            self.planned.append(step)
            if not self._only_plans:
                if self._entry:
                    self._entry.announce(self.graph, read_catalog(self.graph), (), [step])
                apply_steps(self.graph, [step])
        return step.rows if step else 0


def _step_rows(kind: Kind, given: pa.RecordBatch, **sides: list[list[Any]]) -> pa.RecordBatch:
    columns = {name: given[name] for name in kind.table.key}
    for side, rows in sides.items():
        for n, values in enumerate(zip(*rows, strict=True)):
            columns[f"{side}{n}"] = pa.array(map(packed, values), pa.binary())
    return pa.record_batch(columns)


def _bare(kind: Kind) -> str:
    return BARE if isinstance(kind, LinkType) else f"{BARE} AND size(labels(x)) = 1"


def differs(one: Any, other: Any) -> bool:
    """NaN does not differ from NaN."""
    return bool(one != other and (one == one or other == other))
