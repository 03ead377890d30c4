"""Works out the difference between given rows and the graph, as steps, and writes it.

The difference is taken against the graph itself, not against a log of earlier work. So a killed write
completes when it is run again, and a finished one then writes nothing.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
from msgspec.structs import replace

from hinflow.network import LinkType, Network, VertexType
from hinflow.runtime.sql import parquet_rows
from hinflow.store.batch_views import count, link_rows, streamed
from hinflow.store.catalog import Catalog, constrain_ids, read_catalog, write_head
from hinflow.store.connection import GraphConnection, bounded, in_threads
from hinflow.store.cypher import COMPUTED, DIGEST, OWNER, PENDING, RESERVED, escaped, match_ends, own_keys
from hinflow.store.journal.entries import Entry
from hinflow.store.journal.replay import apply_steps
from hinflow.store.journal.steps import Action, Step, write_step
from hinflow.store.journal.stored_values import packed
from hinflow.store.scanner import Field, Scanner, attribute_fields
from hinflow.store.summary import Tally

Kind = VertexType | LinkType
End = Literal["source", "target"]
Choice = Callable[[dict[str, Any], list[Any]], list[Any]]
"""From a given row and the values that the graph has, to the values that it should have."""

BARE = f"x.{OWNER} IS NOT NULL AND all(key IN keys(x) WHERE key IN $own_keys)"
"""Whether hinflow made the node or link `x`, and no user has given it a property."""

_KEY_FIELDS = (
    Field("id", "CASE WHEN n.id IS :: STRING THEN n.id END", pa.string()),
    Field("digest", f"toIntegerOrNull(n.{DIGEST})", pa.int64()),
)
_WAITING_FIELDS = (
    Field("source", "toStringOrNull(n.id)", pa.string()),
    Field("waiting", f"toStringOrNull(n.{PENDING})", pa.string()),
)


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


def creation(
    kind: Kind, rows: str, owner: int | None = None, is_ordered: bool = False
) -> tuple[list[str], str]:
    """The keys and the query of a step that creates these rows. A link's row names its own owner."""
    values = [f"a{n}" for n in range(len(kind.attributes))]
    keys = [column.name for column in kind.attributes]
    if isinstance(kind, LinkType):
        keys, values = [OWNER, *keys], ["owner", *values]
    else:
        keys, values = (
            [OWNER, DIGEST, *keys],
            [f"{'NULL' if owner is None else owner}::INTEGER", "digest", *values],
        )
    selected = [*kind.table.key, *(f"{value} AS new{n}" for n, value in enumerate(values))]
    order = " ORDER BY 1, 2" if isinstance(kind, LinkType) and not is_ordered else ""
    return keys, f"SELECT {', '.join(selected)} FROM ({rows}){order}"


class Changes:
    """Rows are SQL queries in the shapes of `hinflow.store.batch_views`.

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
        """A view of `node`, `id` and `digest` for the nodes that had the label when first asked."""
        if label not in self._present:
            self._present[label] = self.scanner.nodes(self.scanner.node_numbers(label), _KEY_FIELDS)
        return self._present[label]

    def confine(self, label: str, ids: str) -> None:
        """Of this label, only the nodes whose `id` the query gives will matter."""
        self._present[label] = self.scanner.nodes(self.scanner.numbers_of(label, ids), _KEY_FIELDS)

    def waiting(self) -> str:
        """A view of each paper (`source`) that has pending references, and of their text (`waiting`)."""
        papers = self.scanner.node_numbers("Paper", f"n.{PENDING} IS NOT NULL")
        return self.scanner.nodes(papers, _WAITING_FIELDS)

    def in_question(
        self, batch: Network, link: LinkType, owner: int, end: End, also: str | None = None
    ) -> tuple[str, str | None]:
        """The batch's links at each vertex whose links may differ from the graph's, or that `also` names.

        With them comes a query for the `id` of those vertices, or None if that is all of them.
        """
        return link_rows(self.db, batch, link, owner), None

    def count_planned(self, action: Action, kind: Kind) -> int:
        wanted = (action, kind.table.name)
        return sum(step.rows for step in self.planned if (step.header.action, step.header.table) == wanted)

    def write_vertices(self, kind: VertexType, rows: str, owner: int) -> Tally:
        """Create the new ones. On the others, set the values that the rows give and keep the rest."""
        present = self.present(kind.name)
        # Once, since the digest costs more than all else.
        self.db.execute(
            f"CREATE OR REPLACE TEMP TABLE differing AS FROM ({rows}) ANTI JOIN {present} USING (id, digest)"
        )
        new = self.create(kind, f"FROM differing ANTI JOIN {present} USING (id)", owner)
        changed = self.set_values(
            kind,
            f"FROM differing SEMI JOIN {present} USING (id)",
            [*(column.name for column in kind.attributes), DIGEST],
            lambda row, stored: [*_given_or_stored(row, stored[:-1]), row["digest"]],
        )
        return Tally(new, changed, count(self.db, f"({rows})") - new - changed)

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

    def write_links(self, link: LinkType, rows: str, existing: str) -> Tally:
        """Create the new ones, and update the attributes of those that hinflow wrote."""
        new = self.create(link, f"FROM ({rows}) ANTI JOIN ({existing}) USING (source, target)")
        changed = self._update_links(link, rows, existing) if link.attributes else 0
        return Tally(new, changed, count(self.db, f"({rows})") - new - changed)

    def replace_computed(self, link: LinkType, rows: str, sources: str) -> Tally:
        """Make `rows` the only computed links that leave the vertices whose `id` is in `sources`."""
        existing = self.existing_links(link, sources)
        tally = self.write_links(link, rows, existing)
        stale = f"FROM ({existing}) ANTI JOIN ({rows}) USING (source, target)"
        return replace(tally, removed=self.remove_links(link, stale, [COMPUTED]))

    def remove_links(
        self, link: LinkType, pairs: str, owners: Sequence[int], then_unlinked: VertexType | None = None
    ) -> int:
        """Delete those of the pairs that one of `owners` wrote and that no user has added to.

        An end of the type `then_unlinked` goes with its last link.
        """
        keys = [OWNER, *(column.name for column in link.attributes)]
        rows = f"SELECT DISTINCT source, target FROM ({pairs}) ORDER BY 1, 2"
        found = self._stored(link, rows, keys, f"x.{OWNER} IN $owners AND {BARE}", owners=list(owners))
        step = self._add("delete", link, keys, (_step_rows(link, given, old=old) for given, old in found))
        if step and then_unlinked:
            end = "source" if then_unlinked.name == link.source else "target"
            lost = f"SELECT {end} AS id, count(*) AS links FROM {self.view(step)} GROUP BY 1"
            for made in self.planned:
                if (made.header.action, made.header.table) == ("create", link.table.name):
                    lost = f"FROM ({lost}) WHERE id NOT IN (SELECT {end} FROM {self.view(made)})"
            left = "$links[i]" if self._only_plans else "0"
            self.remove_vertices(then_unlinked, lost, f"COUNT {{ (x)--() }} = {left}")
        return step.rows if step else 0

    def remove_computed_vertices(self, kind: VertexType, ids: str) -> int:
        """Delete those that have no link left, and that no user has added to."""
        unlinked = f"x.{OWNER} = {COMPUTED} AND NOT EXISTS {{ (x)--() }}"
        step = self.remove_vertices(kind, f"SELECT DISTINCT id FROM ({ids})", unlinked)
        return step.rows if step else 0

    def remove_vertices(self, kind: VertexType, rows: str, where: str, **parameters: Any) -> Step | None:
        """Delete those that no user has added to, and for which the Cypher `where` holds of `x`."""
        keys = [*RESERVED, *(column.name for column in kind.attributes)]
        found = self._stored(kind, rows, keys, f"{BARE} AND size(labels(x)) = 1 AND {where}", **parameters)
        return self._add("delete", kind, keys, (_step_rows(kind, given, old=old) for given, old in found))

    def removable(self, kind: VertexType, ids: str, where: str, **parameters: Any) -> pa.Table:
        """The `id` of those that `remove_vertices` would delete."""
        found = self._stored(kind, ids, [], f"{BARE} AND size(labels(x)) = 1 AND {where}", **parameters)
        return pa.Table.from_batches(
            (given.select(["id"]) for given, _ in found), pa.schema({"id": pa.string()})
        )

    def create(self, kind: Kind, rows: str, owner: int | None = None) -> int:
        if isinstance(kind, LinkType):
            # Joined first and sorted then, since DuckDB cannot spill both at once.
            self.db.execute(f"CREATE OR REPLACE TEMP TABLE created AS {rows}")
            rows = "FROM created"
        keys, query = creation(kind, rows, owner)
        step = self._add("create", kind, keys, streamed(self.db, query))
        return step.rows if step else 0

    def set_values(self, kind: Kind, rows: str, keys: Sequence[str], choose: Choice) -> int:
        """Returns how many rows change in more than hinflow's own records."""
        changed, ours = 0, f"x.{OWNER} IS NOT NULL" if isinstance(kind, LinkType) else "true"

        def updates() -> Iterator[pa.RecordBatch]:
            nonlocal changed
            for given, stored in self._stored(kind, rows, keys, ours):
                places, old, new = [], [], []
                for place, (row, there) in enumerate(zip(given.to_pylist(), stored, strict=True)):
                    wanted = choose(row, there)
                    differs = [_differs(*pair) for pair in zip(there, wanted, strict=True)]
                    if any(differs):
                        places.append(place)
                        # What stays is null on both sides, which keeps an abstract out of the journal.
                        old.append([value if d else None for value, d in zip(there, differs, strict=True)])
                        new.append([value if d else None for value, d in zip(wanted, differs, strict=True)])
                        changed += any(
                            d and key not in RESERVED for key, d in zip(keys, differs, strict=True)
                        )
                yield _step_rows(kind, given.take(pa.array(places, pa.int64())), old=old, new=new)

        self._add("update", kind, keys, updates())
        return changed

    def swap_values(self, kind: VertexType, key: str, rows: str) -> None:
        """Set one of hinflow's own records. `rows` has `id`, the value `old0` that is there, and `new0`."""
        self._add("update", kind, [key], streamed(self.db, f"FROM ({rows}) WHERE old0 IS DISTINCT FROM new0"))

    def view(self, step: Step) -> str:
        parquet_rows(self.db, [step.file]).create_view(name := f"step_{step.file.stem}")
        return name

    def _update_links(self, link: LinkType, rows: str, existing: str) -> int:
        differs = " OR ".join(
            f"(given.a{n} IS NOT NULL AND given.a{n} IS DISTINCT FROM there.a{n})"
            for n in range(len(link.attributes))
        )
        return self.set_values(
            link,
            f"SELECT DISTINCT given.* FROM ({rows}) given JOIN ({existing}) there USING (source, target) "
            f"WHERE {differs} ORDER BY 1, 2",
            [column.name for column in link.attributes],
            _given_or_stored,
        )

    def _stored(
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

    def _add(
        self, action: Action, kind: Kind, keys: Sequence[str], rows: Iterable[pa.RecordBatch]
    ) -> Step | None:
        step = write_step(self._folder, action, kind, keys, rows)
        if step:
            self.planned.append(step)
            if not self._only_plans:
                if self._entry:
                    self._entry.announce(self.graph, read_catalog(self.graph), (), [step])
                apply_steps(self.graph, [step])
        return step


def _step_rows(kind: Kind, given: pa.RecordBatch, **sides: list[list[Any]]) -> pa.RecordBatch:
    columns = {name: given[name] for name in kind.table.key}
    for side, rows in sides.items():
        for n, values in enumerate(zip(*rows, strict=True)):
            columns[f"{side}{n}"] = pa.array(map(packed, values), pa.binary())
    return pa.record_batch(columns)


def _given_or_stored(row: dict[str, Any], stored: list[Any]) -> list[Any]:
    return [there if row[f"a{n}"] is None else row[f"a{n}"] for n, there in enumerate(stored)]


def _differs(one: Any, other: Any) -> bool:
    return bool(one != other and (one == one or other == other))
