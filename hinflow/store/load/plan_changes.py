"""A plan is a folder with all that a load would do: its steps, the catalog after it, and a summary.

Making one writes nothing to the graph. A gate judges it, and only then is it carried out.
"""

import logging
import shutil
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec
from duckdb import DuckDBPyConnection
from msgspec.structs import replace

from hinflow.errors import ServiceError, legible
from hinflow.io.location import Location, drafting, write_atomically
from hinflow.network import Network
from hinflow.network.declarations import bibliographic_schema
from hinflow.network.summaries import read_summary, write_summary
from hinflow.runtime.sql import database
from hinflow.store.batch_views import check_ids, link_rows, streamed, table_view, vertex_rows
from hinflow.store.catalog import TOPIC_TABLES, Catalog, constrain_ids, read_catalog, read_head
from hinflow.store.connection import GraphConnection, connected
from hinflow.store.cypher import RESERVED, escaped
from hinflow.store.graph_totals import graph_version
from hinflow.store.journal.entries import Before, Entry
from hinflow.store.journal.steps import Step, copy_step, link_or_copy, read_steps, write_step
from hinflow.store.ledger.ledger_file import Ledger
from hinflow.store.load.bulk_import import can_import, first_owners, is_blank, load_offline
from hinflow.store.load.collisions import find_collisions
from hinflow.store.load.imported_topics import ImportedTopics
from hinflow.store.load.incremental import plan_online
from hinflow.store.load.known_changes import KnownChanges
from hinflow.store.load.write_changes import Changes, creation, write_changes
from hinflow.store.scanner import Scanner, scanning
from hinflow.store.server import LocalNeo4j, Server
from hinflow.store.summary import Difference, Example, LoadSummary, Tally
from hinflow.store.transactions import Position

logger = logging.getLogger(__name__)

_EXAMPLES = 3


class _Plan(msgspec.Struct, frozen=True):
    catalog: Catalog
    graph_version: str | None
    """The graph that the steps were worked out for. None for an offline import, which has no steps."""
    owners: dict[str, int | None] = {}


def plan_load(batch: Network, server: Server, out: Path, ledger: Ledger | None = None) -> Difference:
    with database() as db:
        check_ids(db, batch)
    if is_importable(batch, server):
        return plan_import(batch, Catalog().with_batch(batch.manifest), first_owners(batch), out)
    version = graph_version(server)
    with scanning(server, beside=cleared(out)) as scanner:
        changes = _changes(scanner, batch, out / "steps", ledger)
        catalog, summary = plan_online(batch, changes)
        return seal_plan(
            out,
            changes,
            catalog,
            version,
            tables=summary.tables,
            collisions=find_collisions(changes, batch, summary.tables),
            references_resolved=summary.references_resolved,
            references_pending=summary.references_pending,
        )


def _changes(scanner: Scanner, batch: Network, plan: Path, ledger: Ledger | None) -> Changes:
    known = ledger and ledger.known(scanner.graph)
    if known and not (known.steps or known.is_imported):
        catalog = read_catalog(scanner.graph)
        if known.declared == catalog.schema == catalog.with_schema(batch.schema).schema:
            logger.info("Neo4j holds just the published snapshot, so the batch is compared with that")
            return KnownChanges(scanner, plan, known, batch)
    return Changes(scanner, plan)


def is_importable(batch: Network, server: Server) -> bool:
    return isinstance(server, LocalNeo4j) and can_import(batch) and is_blank(server)


def plan_import(batch: Network, catalog: Catalog, owners: dict[str, int | None], out: Path) -> Difference:
    counts, examples = batch.manifest.counts, []
    with database() as db:
        for spec in batch.schema.tables:
            named_by = [k.named_by for k in batch.schema.vertex_types if k.table == spec and k.named_by]
            rows = db.table(table_view(db, batch, spec.name)).limit(_EXAMPLES).to_arrow_table().to_pylist()
            for row in rows:
                text = _named({key: row[key] for key in spec.key}, *(row[key] for key in named_by))
                examples.append(Example(spec.name, "new", text))
    write_atomically(cleared(out) / "plan.json", msgspec.json.encode(_Plan(catalog, None, owners)))
    difference = Difference(
        tables={spec.name: Tally(new=counts[spec.name]) for spec in batch.schema.tables},
        examples=tuple(examples),
        references_pending=counts.get("pending", 0),
    )
    return write_summary(Location.of(out), difference)


def seal_plan(out: Path, changes: Changes, catalog: Catalog, version: str, **facts: Any) -> Difference:
    """`facts` are fields of the difference."""
    losing = {step.header.table: step for step in changes.planned if step.header.action == "delete"}
    difference = Difference(
        sizes={table: _size(changes.graph, step) for table, step in losing.items()},
        examples=tuple(
            row for step in changes.planned for row in islice(_examples(step, catalog), _EXAMPLES)
        ),
        head=read_head(changes.graph),
        **facts,
    )
    write_atomically(out / "plan.json", msgspec.json.encode(_Plan(catalog, version)))
    return write_summary(Location.of(out), difference)


def plan_undo(entry: Entry) -> Difference:
    """From the journal alone, so it does not know what stays because a user has added to it."""
    facts = entry.facts
    tables = {name: Tally(t.removed, t.changed, 0, t.new) for name, t in facts.difference.tables.items()}
    examples = [replace(one, change="removed") for one in facts.difference.examples if facts.imported]
    seen = set()
    for step in read_steps(entry.steps):
        table, action = step.header.table, step.header.action
        if (table, action) in seen or (action == "update" and set(step.header.keys) <= set(RESERVED)):
            continue
        seen.add((table, action))
        catalog = (
            facts.before.catalog
            if facts.before and facts.before.catalog.loads
            else Catalog(bibliographic_schema())
        )
        examples += islice(_examples(step, catalog, backwards=True), _EXAMPLES)
        # Topics are written after the difference was worked out.
        field = {"create": "removed", "update": "changed", "delete": "new"}[action]
        if table in TOPIC_TABLES and not getattr(tables.get(table, Tally()), field):
            tables[table] = replace(tables.get(table, Tally()), **{field: step.rows})
    return Difference(tables=tables, examples=tuple(examples), head=entry.id)


def is_current(plan: Path, server: Server) -> bool:
    """Whether the graph is still the one that the plan was made for."""
    if not (plan / "summary.json").exists():
        return False
    version = _read(plan).graph_version
    if version is None:
        return isinstance(server, LocalNeo4j) and is_blank(server)
    return version == graph_version(server)


def add_topics(plan: Path, tagged: Path) -> None:
    """Have an offline import bring these topics along. They are of all the papers of its batch."""
    shutil.rmtree(plan / "tagged", ignore_errors=True)
    with drafting(plan / "tagged") as draft:
        shutil.copytree(tagged, draft, copy_function=link_or_copy)


def brings_topics(plan: Path) -> bool:
    return (plan / "tagged").exists()


def is_import(plan: Path) -> bool:
    return (plan / "summary.json").exists() and _read(plan).graph_version is None


def carry_out(plan: Path, server: Server, entry: Entry, batch: Network | None = None) -> LoadSummary:
    stated, difference = _read(plan), read_summary(Location.of(plan), Difference)
    ledger = Ledger(entry.journal.graph)
    if batch:
        entry.keep_batch(batch)
    if stated.graph_version is None:
        assert batch
        assert isinstance(server, LocalNeo4j)
        labels = tuple(kind.name for kind in batch.schema.vertex_types)
        with server.locked():
            if not is_blank(server):
                raise ServiceError("Someone wrote to the empty graph just as the import began.")
            logger.info("The graph is empty: importing offline")
            entry.update(before=Before(Catalog(), None), imported=stated.owners, constraints=labels)
            # The graph is blank, so any step is of an earlier try.
            shutil.rmtree(entry.steps, ignore_errors=True)
            if topics := ImportedTopics(Network(plan / "tagged")) if brings_topics(plan) else None:
                with database(spill_beside=plan) as db:
                    topics.write_steps(db, batch, cleared(plan / "steps"))
                for step in read_steps(plan / "steps"):
                    copy_step(step, entry.steps)

            def if_alone(position: Position) -> None:
                # A restored snapshot may have types and columns that the catalog does not declare.
                if entry.facts.purpose == "load":
                    ledger.note_import(entry, stated.catalog.schema, position)

            summary = load_offline(batch, server, stated.catalog, stated.owners, entry.id, if_alone, topics)
        with connected(server) as graph:
            constrain_ids(graph, labels)
        return summary
    with connected(server) as graph, ledger.following(graph, entry):
        write_changes(graph, stated.catalog, read_steps(plan / "steps"), entry)
    for table, tally in difference.tables.items():
        if tally.new or tally.changed or tally.removed:
            logger.info("%s: %d new, %d changed, %d removed", table, tally.new, tally.changed, tally.removed)
    return LoadSummary(
        route="online",
        tables=difference.tables,
        references_resolved=difference.references_resolved,
        references_pending=difference.references_pending,
    )


def creation_steps(
    db: DuckDBPyConnection, batch: Network, owners: Mapping[str, int | None], folder: Path
) -> Sequence[Step]:
    """The steps that make the batch's vertices and links in an empty graph."""
    for kind in batch.schema.vertex_types:
        keys, rows = creation(kind, vertex_rows(db, batch, kind), owners[kind.table.name])
        write_step(folder, "create", kind, keys, streamed(db, rows))
    for link in batch.schema.link_types:
        keys, rows = creation(link, link_rows(db, batch, link, owners[link.table.name]), is_ordered=True)
        write_step(folder, "create", link, keys, streamed(db, rows))
    return read_steps(folder)


def cleared(out: Path) -> Path:
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    return out


def _read(plan: Path) -> _Plan:
    return msgspec.json.decode((plan / "plan.json").read_bytes(), type=_Plan)


def _size(graph: GraphConnection, step: Step) -> int:
    if step.header.ends:
        return int(graph.value(f"MATCH ()-[r:{escaped(step.header.name)}]->() RETURN count(r)"))
    return graph.count_nodes(step.header.name)


def _examples(step: Step, catalog: Catalog, backwards: bool = False) -> Iterator[Example]:
    header = step.header
    before, after = ("new", "old") if backwards else ("old", "new")
    shown = {n: key for n, key in enumerate(header.keys) if key not in RESERVED}
    named_by = [kind.named_by for kind in catalog.schema.vertex_types if kind.table.name == header.table]
    if header.action == "update" and not shown:
        return
    for columns in step.columns():
        for values in zip(*columns.values(), strict=True):
            row = dict(zip(columns, values, strict=True))
            if header.action != "update":
                side = "new" if header.action == "create" else "old"
                names = (row[f"{side}{n}"] for n, key in shown.items() if key in named_by)
                yield Example(header.table, "new" if side == after else "removed", _named(row, *names))
            elif changed := [
                (key, row[f"{before}{n}"], row[f"{after}{n}"])
                for n, key in shown.items()
                if row[f"old{n}"] != row[f"new{n}"]
            ]:
                told = "; ".join(f"{key}: {_short(old)} → {_short(new)}" for key, old, new in changed[:3])
                yield Example(header.table, "changed", f"{_named(row)}  {told}")


def _named(row: Mapping[str, Any], name: Any = None) -> str:
    if "id" not in row:
        return f"{_short(row['source'])} → {_short(row['target'])}"
    return _short(row["id"]) + ("" if name in (None, row["id"]) else f" ({_short(name)})")


def _short(value: Any) -> str:
    text = "(none)" if value is None else str(value)
    return legible(text, 60) + ("…" if len(text) > 60 else "")
