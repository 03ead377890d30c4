"""A plan is a folder with all that a load would do. Making one writes nothing to the graph.

    records/         the sources' records afterwards
    graph/           the part of the graph that they touch, as it should be
    steps/           what takes Neo4j there; an offline import has none
    renamed.parquet  the vertices that are renamed, joined with others or split
    plan.json, summary.json

A gate judges it, and only then is it carried out.
"""

import logging
import shutil
from itertools import chain
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection
from msgspec.structs import replace

from hinflow.base.io.location import Location, drafting, link_or_copy, write_atomically
from hinflow.base.runtime.sql import database, parquet_rows
from hinflow.base.state.home import GraphFolder
from hinflow.errors import InputError, ServiceError
from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.declarations import TOPIC_TABLES, tables_of_dumps
from hinflow.graph.network.summaries import SUMMARY, read_summary, write_summary
from hinflow.graph.store.batch_views import check_ids, count, rows_of
from hinflow.graph.store.database.catalog import Catalog, constrain_ids, read_catalog
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.cypher import COMPUTED, GIVEN, escaped
from hinflow.graph.store.database.graph_totals import graph_version
from hinflow.graph.store.database.scanner import scanning
from hinflow.graph.store.database.server import LocalNeo4j, Server
from hinflow.graph.store.export.discover_schema import without_added
from hinflow.graph.store.format_1 import source_of_snapshot
from hinflow.graph.store.journal.entries import Before, Entry
from hinflow.graph.store.journal.steps import copy_step, read_steps
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.bulk_import import can_import, import_offline, is_blank
from hinflow.graph.store.load.compare_graphs import Comparison
from hinflow.graph.store.load.describe_steps import describe_import, examples_of
from hinflow.graph.store.load.next_records import Change, next_records, records_of_graph
from hinflow.graph.store.load.topic_tags import write_import_steps
from hinflow.graph.store.load.write_changes import Changes, creation_steps, write_changes
from hinflow.graph.store.summary import Difference, Tally
from hinflow.sources.derive.collisions import colliding_names, colliding_papers
from hinflow.sources.derive.derive_graph import (
    Scope,
    count_waiting,
    derive,
    derive_change,
    have_same_papers,
    new_ids,
)
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import RECORDS, RecordSet
from hinflow.sources.resolution.summary import Resolution

logger = logging.getLogger(__name__)

GRAPH, RENAMED = "graph", "renamed.parquet"


class _Plan(msgspec.Struct, frozen=True):
    catalog: Catalog
    graph_version: str | None
    """The graph that the steps were worked out for. None for an offline import."""
    owners: dict[str, int | None] = {}
    """By table, for an import. One with None is written as a user's own."""


def plan_change(
    graph: GraphFolder, server: Server, out: Path, change: Change, resolved: Path | None = None
) -> Difference:
    """`resolved` may have the change's `next_records`. They are used if they follow the graph's own."""
    cleared(out)
    batch = change.batch
    if batch and _is_importable(batch, server):
        with database(spill_beside=out) as db:
            return _plan_import(_records_after(db, None, change, resolved, out)[0], batch, out)
    version = graph_version(server)
    with scanning(server, beside=out) as scanner:
        changes, catalog = Changes(scanner, plan=out / "steps"), read_catalog(scanner.graph)
        before, read = records_of_graph(graph, catalog, scanner), set[str]()
        if batch:
            catalog = catalog.with_schema(_with_free_letter(batch.schema, catalog, graph))
            read = {source.key for source in RecordSet.open(scanner.db, batch.location / RECORDS).sources}
        after, resolution = _records_after(scanner.db, before, change, resolved, out)
        known = Ledger(graph).known(scanner.graph)
        # A user may have deleted what an unchanged record gives.
        again = [own for own in after.sources if own.key in read and not (known and own.key in known.checked)]
        old, new = derive_change(before, after, again, (scanner.scratch / "before", out / GRAPH))
        check_ids(scanner.db, new)
        catalog = _catalog_for(catalog, after, _with_free_letter(new.schema, catalog, graph))
        comparison = Comparison(changes, catalog.schema, old, new)
        comparison.plan(new_ids(before, after, resolution.successors))
        scanner.db.table("new_ids").write_parquet(str(out / RENAMED))
        moves = resolution.moves if resolution.moves.people else None
        difference = _difference(comparison, batch, references_pending=_waiting(after, batch), moves=moves)
        if batch:
            found = colliding_names(before, old, batch)
            if (
                papers := colliding_papers(before, after, [own for own in after.sources if own.key in read])
            ).count:
                found["vertices/Paper"] = papers
            difference = replace(
                difference, collisions={table: own for table, own in found.items() if own.count}
            )
        return _seal(out, _Plan(catalog, version), difference)


def _waiting(records: RecordSet, batch: Network | None) -> int:
    """A batch that gives all the papers has counted the references that wait."""
    if batch and have_same_papers(records, RecordSet.open(records.db, batch.location / RECORDS)):
        return batch.manifest.counts.get("pending", 0)
    return count_waiting(records)


def _records_after(
    db: DuckDBPyConnection, before: RecordSet | None, change: Change, resolved: Path | None, out: Path
) -> tuple[RecordSet, Resolution]:
    found = (
        read_summary(Location.of(resolved), Resolution)
        if resolved and (resolved / SUMMARY).exists()
        else None
    )
    if resolved and found and found.base == (before.digest if before and before.sources else None):
        shutil.copytree(resolved / RECORDS, out / RECORDS, copy_function=link_or_copy)
    else:
        found = next_records(db, before, change, out)
        (out / SUMMARY).unlink()
    return RecordSet.open(db, out / RECORDS), found


def _plan_import(records: RecordSet, batch: Network, out: Path) -> Difference:
    db, given = records.db, RecordSet.open(records.db, batch.location / RECORDS)
    if {part for part in records.parts - given.parts if part.table != "model"} or given.parts - records.parts:
        derive(records, out / GRAPH, Scope(staged=batch if have_same_papers(records, given) else None))
    else:
        shutil.copytree(batch.location.path, out / GRAPH, copy_function=link_or_copy)
        shutil.rmtree(out / GRAPH / RECORDS)
    rows, found = Network(out / GRAPH), colliding_papers(None, records, records.sources)
    check_ids(db, rows)
    difference = replace(
        describe_import(db, rows), collisions={"vertices/Paper": found} if found.count else {}
    )
    owners: dict[str, int | None] = {spec.name: GIVEN for spec in rows.schema.tables}
    return _seal(out, _Plan(_catalog_for(Catalog(), records, rows.schema), None, owners), difference)


def plan_restore(snapshot: Network, server: Server, out: Path) -> Difference:
    """Types and columns that a user added are the user's again, as is all that no record gives."""
    _check_is_empty(server)
    with database(spill_beside=cleared(out)) as db:
        if snapshot.manifest.records:
            records = RecordSet.open(db, snapshot.location / RECORDS)
            records.check()
            records.copy_to(out / RECORDS)
        else:
            draft = RecordDraft(db, out / RECORDS)
            draft.add([source_of_snapshot(draft, snapshot)])
            records = draft.seal()
        catalog = _catalog_for(Catalog(), records, without_added(snapshot.schema))
        computed = tables_of_dumps(catalog.schema).intersection(TOPIC_TABLES)
        owners: dict[str, int | None] = {spec.name: None for spec in snapshot.schema.tables}
        owners |= {spec.name: COMPUTED if spec.name in computed else GIVEN for spec in catalog.schema.tables}
        version = None if _is_importable(snapshot, server) else graph_version(server)
        if version:
            creation_steps(db, snapshot, owners, out / "steps")
        difference = replace(describe_import(db, snapshot), references_pending=count_waiting(records))
    return _seal(out, _Plan(catalog, version, owners), difference)


def is_current(plan: Path, server: Server) -> bool:
    """Whether the graph is still the one that the plan was made for."""
    if not (plan / SUMMARY).exists():
        return False
    version = _read(plan).graph_version
    if version is None:
        return isinstance(server, LocalNeo4j) and is_blank(server)
    return version == graph_version(server)


def is_import(plan: Path) -> bool:
    return _read(plan).graph_version is None


def carry_out(plan: Path, server: Server, entry: Entry, rows: Network, tagged: Network | None = None) -> None:
    """`rows` are those that an offline import is to bring, and `tagged` the topics of all its papers."""
    stated, journal = _read(plan), entry.journal
    entry.update(records=stated.catalog.records)
    if not (folder := journal.records(str(stated.catalog.records))).exists():
        with drafting(folder) as draft:
            shutil.copytree(plan / RECORDS, draft, copy_function=link_or_copy)
    if stated.graph_version is None:
        assert isinstance(server, LocalNeo4j)
        _import(stated, server, entry, rows, tagged)
        return
    with connected(server) as graph, Ledger(journal.graph).following(graph, entry):
        write_changes(graph, stated.catalog, read_steps(plan / "steps"), entry)
    for table, tally in read_summary(Location.of(plan), Difference).tables.items():
        if tally.new or tally.changed or tally.removed:
            logger.info("%s: %d new, %d changed, %d removed", table, tally.new, tally.changed, tally.removed)


def cleared(out: Path) -> Path:
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    return out


def _import(plan: _Plan, server: LocalNeo4j, entry: Entry, rows: Network, tagged: Network | None) -> None:
    labels = tuple(kind.name for kind in rows.schema.vertex_types)
    with server.locked():
        if not is_blank(server):
            raise ServiceError("Someone wrote to the empty graph just as the import began.")
        logger.info("The graph is empty: importing offline")
        entry.keep_batch(rows)
        entry.update(before=Before(Catalog(), None), imported=plan.owners, constraints=labels)
        if tagged:
            entry.update(imported_topics=True)
            for step in write_import_steps(rows, tagged, cleared(entry.folder / ".scratch-topics")):
                copy_step(step, entry.steps)
            shutil.rmtree(entry.folder / ".scratch-topics")
        position = import_offline(rows, server, plan.catalog, plan.owners, entry.id, tagged)
        # A restored snapshot may have types and columns that the catalog does not declare.
        if position and entry.facts.purpose == "load":
            Ledger(entry.journal.graph).note_import(entry, plan.catalog.schema, position)
    with connected(server) as graph:
        constrain_ids(graph, labels)


def _catalog_for(catalog: Catalog, records: RecordSet, schema: NetworkSchema) -> Catalog:
    generated = any(source.generated for source in records.sources)
    return replace(
        catalog.with_schema(schema),
        sources=records.files,
        generated=generated,
        records=records.digest,
        loads=(),
    )


def _with_free_letter(schema: NetworkSchema, catalog: Catalog, graph: GraphFolder) -> NetworkSchema:
    """A dump's optional type keeps its letter in the graph, and never takes that of a user's type."""
    for name, wanted in (("Institution", "INSU"), ("OutsideWork", "OURK")):
        if f"vertices/{name}" in tables_of_dumps(schema):
            snapshot = graph.published().snapshot
            there = (
                *catalog.schema.vertex_types,
                *(Network(snapshot).schema.vertex_types if snapshot else ()),
            )
            taken = {own: k.name for k in (*schema.vertex_types, *there) for own in (k.letter, *k.aliases)}
            free = (own for own in wanted + ascii_uppercase if taken.get(own, name) == name)
            letter = next(chain((kind.letter for kind in there if kind.name == name), free), name)
            kinds = (
                replace(kind, letter=letter) if kind.name == name else kind for kind in schema.vertex_types
            )
            schema = replace(schema, vertex_types=tuple(kinds))
    return schema


def _difference(comparison: Comparison, batch: Network | None, **facts: Any) -> Difference:
    changes, given = comparison.changes, batch.manifest.counts if batch else {}
    tables, sizes, resolved = {}, {}, 0
    for spec in comparison.schema.tables:
        own = comparison.counts[spec.name]
        tables[spec.name] = Tally(
            **own, unchanged=max(given.get(spec.name, 0) - own["new"] - own["changed"], 0)
        )
    for step in changes.planned:
        header = step.header
        if header.action == "delete":
            pattern = f"()-[x:{escaped(header.name)}]->()" if header.ends else f"(x:{escaped(header.name)})"
            sizes[header.table] = changes.graph.value(f"MATCH {pattern} RETURN count(x)")
        if batch and (header.action, header.table) == ("create", "links/Cite"):
            parquet_rows(changes.db, [step.file]).create_view("cited")
            within = rows_of(changes.db, batch, comparison.schema.link_type("Cite"))
            resolved = count(changes.db, f"cited ANTI JOIN ({within}) USING (source, target)")
    examples = examples_of(changes.planned, comparison.schema)
    return Difference(
        tables=tables,
        sizes=sizes,
        examples=examples,
        references_resolved=resolved,
        reassigned=dict(+comparison.reassigned),
        kept=comparison.kept,
        **facts,
    )


def _is_importable(batch: Network, server: Server) -> bool:
    return isinstance(server, LocalNeo4j) and can_import(batch) and is_blank(server)


def _check_is_empty(server: Server) -> None:
    if isinstance(server, LocalNeo4j) and server.is_unused:
        return
    with connected(server) as graph:
        if nodes := graph.value("MATCH (n) RETURN count(n)"):
            way = (
                f"run `hinflow down` and move {server.folder} away"
                if isinstance(server, LocalNeo4j)
                else "empty it"
            )
            raise InputError(
                f"Neo4j holds {nodes:,} nodes, and a restore removes nothing. "
                f"Restore into another home or database, or {way} first."
            )


def _seal(out: Path, plan: _Plan, difference: Difference) -> Difference:
    write_atomically(out / "plan.json", msgspec.json.encode(plan))
    return write_summary(Location.of(out), difference)


def _read(plan: Path) -> _Plan:
    return msgspec.json.decode((plan / "plan.json").read_bytes(), type=_Plan)
