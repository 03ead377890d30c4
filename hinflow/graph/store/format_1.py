"""The migration of a graph whose records were not kept: one of format 1, or one that a home has adopted.

Nothing is converted in place. The records are made when the graph is next changed, and are stored with that
change. So the loads of format 1 can still be undone, and an undo of the change gives format 1 back.
"""

from collections.abc import Sequence

import pyarrow as pa

from hinflow.base.runtime.sql import quoted
from hinflow.graph.network import LinkType, Network, NetworkSchema, VertexType
from hinflow.graph.network.declarations import TOPIC_TABLES, optional_attributes, tables_of_dumps
from hinflow.graph.network.table_rows import table_view
from hinflow.graph.store.batch_views import Kind, digest, kinds_of
from hinflow.graph.store.database.catalog import Catalog
from hinflow.graph.store.database.cypher import COMPUTED, DIGEST, OWNER, PENDING
from hinflow.graph.store.database.scanner import Field, attribute_fields
from hinflow.graph.store.export.discover_schema import without_added
from hinflow.graph.store.journal.entries import Journal
from hinflow.graph.store.load.write_changes import Changes
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import Source
from hinflow.sources.derive.stand_in import stand_in

_LATER = ("doi", "kind", "keywords", "merged_ids")
"""The attributes that a digest covers only where they are given."""


def add_sources_of_graph(draft: RecordDraft, catalog: Catalog, journal: Journal, changes: Changes) -> None:
    """Each load whose batch the journal has is a source. All else that hinflow wrote to Neo4j is one more."""
    loads = [(files, journal.batches_of(files) if files else []) for files in catalog.loads]
    elsewhere = [number for number, (files, batches) in enumerate(loads, start=1) if batches or not files]
    unknown = {file.path: file for files, batches in loads if not batches for file in files}
    if files := tuple(unknown.values()) if loads else catalog.sources:
        schema = catalog.schema
        draft.add(
            [stand_in(draft, schema, _rows_in_neo4j(changes, schema, elsewhere), files, catalog.generated)]
        )
    for _, batches in loads:
        for batch in batches:
            draft.add([source_of_snapshot(draft, batch)])


def source_of_snapshot(draft: RecordDraft, snapshot: Network) -> Source:
    manifest = snapshot.manifest
    rows = {
        table: table_view(draft.db, snapshot, table)
        for table in manifest.counts
        if (snapshot.location / table).exists()
    }
    return stand_in(draft, without_added(snapshot.schema), rows, manifest.sources, manifest.generated)


def first_values(kind: Kind) -> list[str]:
    """The columns of `rows_of` that the first release wrote."""
    optional = optional_attributes() if kind.name in ("Paper", "Author") else ("merged_ids",)
    return [f"a{n}" for n, column in enumerate(kind.attributes) if column.name not in optional]


def first_digest(kind: Kind) -> str:
    return digest(first_values(kind))


def _rows_in_neo4j(changes: Changes, schema: NetworkSchema, elsewhere: Sequence[int]) -> dict[str, str]:
    """A view for each table. A node whose digest shows a user's edit has no values that a source gave."""
    scanner, db, rows = changes.scanner, changes.db, {}
    given = f"{{0}}.{OWNER} > {COMPUTED} AND NOT {{0}}.{OWNER} IN {list(elsewhere)}".format
    fields = [
        Field("id", "toStringOrNull(n.id)", pa.string()),
        Field("digest", f"toIntegerOrNull(n.{DIGEST})", pa.int64()),
        Field("waiting", f"toStringOrNull(n.{PENDING})", pa.string()),
    ]
    for number, kind in enumerate(kinds_of(schema)):
        values = {column.name: f"a{n}" for n, column in enumerate(kind.attributes)}
        if kind.table.name in TOPIC_TABLES and tables_of_dumps(schema):
            continue
        if isinstance(kind, LinkType):
            found = scanner.links(
                kind, scanner.node_numbers(kind.source), attribute_fields("r", kind.attributes), given("r")
            )
            found = f"({changes.with_ids(kind, found)})"
        else:
            found = scanner.nodes(
                scanner.node_numbers(kind.name, given("n")),
                [*fields, *attribute_fields("n", kind.attributes)],
            )
            values = _unless_edited(kind, values)
        selected = [*kind.table.key, *(f"{value} AS {quoted(name)}" for name, value in values.items())]
        rows[kind.table.name] = f"stored_{number}"
        db.execute(f"CREATE TEMP VIEW stored_{number} AS SELECT {', '.join(selected)} FROM {found}")
        if kind.name == "Paper":
            waiting = "map_keys(TRY_CAST(TRY_CAST(waiting AS JSON) AS MAP(VARCHAR, INTEGER)))"
            rows["pending"] = f"(SELECT id AS source, unnest({waiting}) AS target FROM {found})"
    return rows


def _unless_edited(kind: VertexType, values: dict[str, str]) -> dict[str, str]:
    first = first_values(kind)
    whole = digest(
        first, [(name, values[name]) for name in _LATER if name in values and values[name] not in first]
    )
    return {
        name: f"if(digest <> {whole}, NULL, {value})" if value in first else value
        for name, value in values.items()
    }
