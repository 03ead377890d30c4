"""Hands papers to the topic model, and writes its topics to the graph."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from hinflow.base.io.location import Location, link_or_copy
from hinflow.base.runtime.sql import database, literal, parquet_rows
from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.declarations import TOPIC_TABLES
from hinflow.graph.network.parquet import parts, write_part
from hinflow.graph.network.table_rows import table_rows, table_view
from hinflow.graph.store.batch_views import rows_of, stamp, streamed
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.cypher import COMPUTED, OWNER, TAGGED, TEXT_KEYS
from hinflow.graph.store.database.scanner import Field, scanning
from hinflow.graph.store.database.server import Server
from hinflow.graph.store.journal.entries import Entry
from hinflow.graph.store.journal.steps import Step, read_steps, write_step
from hinflow.graph.store.ledger.known_graph import KnownGraph
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.write_changes import Changes, creation_steps, write_changes

_ID, *_TEXT = (Field(key, f"toStringOrNull(n.{key})", pa.string()) for key in ("id", *TEXT_KEYS))
_STAMP = Field("old0", f"toStringOrNull(n.{TAGGED})", pa.string())
_HAS_ID = "n.id IS :: STRING NOT NULL"
_PART_ROWS = 10_000


def untagged_papers(server: Server, model_id: str | None, out: Path, ledger: Ledger) -> int:
    """Write `id`, `title` and `abstract` of the papers that this model has not seen as they now are."""
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir(parents=True)
    with scanning(server, beside=out.parent) as scanner:
        known = ledger.known(scanner.graph)
        if known and _is_just_imported(known):
            for stored in parts(known.base.location / "vertices/Paper"):
                link_or_copy(stored, out / stored.name)
            return known.base.size("Paper")
        if model_id is None:
            return scanner.write_nodes(scanner.node_numbers("Paper", _HAS_ID), [_ID, *_TEXT], out)
        if known and known.base.manifest.tagged_by == model_id:
            ids = ["SELECT NULL::VARCHAR AS id WHERE false"]
            for step in known.steps_of("vertices/Paper"):
                parquet_rows(scanner.db, [step.file]).create_view(view := f"step_{len(ids)}")
                ids.append(f"SELECT {'new0' if step.header.action == 'rename' else 'id'} FROM {view}")
            numbers = scanner.numbers_of("Paper", " UNION ".join(ids))
        else:
            numbers = scanner.node_numbers("Paper", _HAS_ID)
        # Cypher has no hash function, so the texts are hashed here.
        texts = scanner.nodes(numbers, [_ID, *_TEXT, _STAMP])
        papers = scanner.db.sql(
            f"SELECT * EXCLUDE (node, old0) FROM {texts} "
            f"WHERE old0 IS DISTINCT FROM {stamp(literal(model_id))}"
        )
        write_part(Location.of(out), papers.limit(0).to_arrow_table())
        found = 0
        for number, batch in enumerate(papers.to_arrow_reader(_PART_ROWS)):
            write_part(Location.of(out), pa.table(batch), number)
            found += len(batch)
        return found


def count_papers(server: Server) -> int:
    with connected(server) as graph:
        return graph.count_nodes("Paper")


def write_stamps(papers: Path, model_id: str, out: Path) -> None:
    """Of the texts that the model saw. One that is edited from here on will not match its stamp."""
    with database(spill_beside=out.parent) as db:
        table_rows(db, Location.of(papers)).project(f"id, {stamp(literal(model_id))} AS new0").write_parquet(
            str(out)
        )


def write_topics(server: Server, tagged: Network, stamps: Path, entry: Entry) -> None:
    """Replace hinflow's topics and words, and its PT links from the papers in `tagged`."""
    ledger = Ledger(entry.journal.graph)
    for left_by_a_kill in entry.folder.glob(".scratch-*"):
        shutil.rmtree(left_by_a_kill)
    kinds = tuple(map(tagged.schema.vertex_type, ("Topic", "Word")))
    about, words = map(tagged.schema.link_type, ("PT", "TW"))
    with scanning(server, beside=entry.folder) as scanner:
        graph, db, changes = scanner.graph, scanner.db, Changes(scanner, entry=entry)
        is_first = (known := ledger.known(graph)) and _is_just_imported(known)
        parquet_rows(db, [stamps]).create_view("stamps")
        with ledger.following(graph, entry):
            write_changes(
                graph, read_catalog(graph).with_schema(NetworkSchema(kinds, (about, words))), (), entry
            )
            for kind in kinds:
                changes.write_computed_vertices(kind, rows_of(db, tagged, kind))
            changes.replace_computed(words, rows_of(db, tagged, words), f"FROM {changes.present('Topic')}")
            if is_first:
                changes.create(about, rows_of(db, tagged, about), COMPUTED)
                stored = "(SELECT id, NULL::VARCHAR AS old0 FROM stamps)"
            else:
                changes.confine("Paper", "SELECT id FROM stamps")
                changes.replace_computed(about, rows_of(db, tagged, about), "SELECT id FROM stamps")
                numbers = scanner.numbers_in(f"FROM {changes.present('Paper')} SEMI JOIN stamps USING (id)")
                stored = scanner.nodes(numbers, [_ID, _STAMP])
            for kind in kinds:
                gone = f"FROM {changes.present(kind.name)} ANTI JOIN ({rows_of(db, tagged, kind)}) USING (id)"
                changes.delete(kind, gone, f"x.{OWNER} = {COMPUTED} AND NOT EXISTS {{ (x)--() }}")
            # Last, so that the papers of a killed write are handed out again.
            due = (
                f"SELECT id, old0, new0 FROM stamps JOIN {stored} USING (id) WHERE old0 IS DISTINCT FROM new0"
            )
            changes.add("update", tagged.schema.vertex_type("Paper"), [TAGGED], streamed(db, due))


def write_import_steps(batch: Network, tagged: Network, folder: Path) -> Sequence[Step]:
    """Those that would have made the topics after an import, and by which they are taken back."""
    with database(spill_beside=folder) as db:
        creation_steps(db, tagged, dict.fromkeys(TOPIC_TABLES, COMPUTED), folder)
        model, papers = (
            literal(tagged.manifest.settings["topic_model"]),
            table_view(db, batch, "vertices/Paper"),
        )
        stamps = f"SELECT id, NULL::VARCHAR AS old0, {stamp(model)} AS new0 FROM {papers}"
        write_step(folder, "update", batch.schema.vertex_type("Paper"), [TAGGED], streamed(db, stamps))
    return read_steps(folder)


def _is_just_imported(known: KnownGraph) -> bool:
    """Whether the graph is one dump's papers, with no topic."""
    return known.is_imported and not known.steps and "origins" in known.base.manifest.counts
