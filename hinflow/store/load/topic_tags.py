"""Hands papers to the topic model, and writes its topics to the graph."""

import shutil
from contextlib import nullcontext
from pathlib import Path

import pyarrow as pa

from hinflow.network import Network, NetworkSchema
from hinflow.network.parquet import parts
from hinflow.runtime.sql import literal
from hinflow.store.batch_views import link_rows, table_view, vertex_rows
from hinflow.store.catalog import read_catalog
from hinflow.store.connection import connected
from hinflow.store.cypher import COMPUTED, TAGGED, TEXT_KEYS, TEXT_STAMP
from hinflow.store.journal.entries import Entry
from hinflow.store.journal.steps import link_or_copy
from hinflow.store.ledger.known_graph import KnownGraph
from hinflow.store.ledger.ledger_file import Ledger
from hinflow.store.ledger.node_records import records_of
from hinflow.store.load.imported_topics import first_stamp, has_plain_texts
from hinflow.store.load.write_changes import Changes, write_changes
from hinflow.store.scanner import Field, Scanner, scanning
from hinflow.store.server import Server

_TEXT = tuple(Field(key, f"toStringOrNull(n.{key})", pa.string()) for key in ("id", *TEXT_KEYS))
_STAMP = f"$model + {TEXT_STAMP}"


def untagged_papers(server: Server, model_id: str | None, out: Path, ledger: Ledger | None = None) -> int:
    """Write `id`, `title` and `abstract` of the papers that this model has not seen as they now are."""
    for part in out.glob("part-*.parquet"):
        part.unlink()
    with scanning(server) as scanner:
        known = ledger and ledger.known(scanner.graph)
        if known and _is_just_imported(known):
            out.mkdir(parents=True, exist_ok=True)
            for stored in parts(known.base.location / "vertices/Paper"):
                link_or_copy(stored.path, out / stored.name)
            return known.base.size("Paper")
        where = "n.id IS :: STRING NOT NULL" + ("" if model_id is None else f" AND {_differs_from(_STAMP)}")
        if known and model_id and any(kind.name == "Paper" for kind in known.declared.vertex_types):
            records = records_of(scanner, known, known.declared.vertex_type("Paper"))
            doubtful = f"SELECT id FROM ({records}) WHERE tagged_by IS DISTINCT FROM {literal(model_id)}"
            numbers = scanner.numbers_of("Paper", doubtful, where, model=model_id)
        else:
            numbers = scanner.node_numbers("Paper", where, model=model_id)
        return scanner.write_nodes(numbers, _TEXT, out)


def count_papers(server: Server) -> int:
    with connected(server) as graph:
        return graph.count_nodes("Paper")


def write_topics(server: Server, tagged: Network, model_id: str, entry: Entry | None = None) -> None:
    """Replace hinflow's topics and words, and its PT links from the papers in `tagged`."""
    ledger = entry and Ledger(entry.journal.graph)
    for left_by_a_kill in entry.folder.glob(".scratch-*") if entry else ():
        shutil.rmtree(left_by_a_kill)
    with scanning(server, beside=entry.folder if entry else None) as scanner:
        known = ledger and ledger.known(scanner.graph)
        imported = known.base if known and _is_just_imported(known) else None
        with ledger.following(scanner.graph, entry) if ledger else nullcontext():
            _write_topics(scanner, tagged, model_id, entry, imported)


def _write_topics(
    scanner: Scanner, tagged: Network, model_id: str, entry: Entry | None, imported: Network | None
) -> None:
    """`imported` is all that the graph holds, if that is known to be one batch with no topic."""
    kinds = tuple(map(tagged.schema.vertex_type, ("Topic", "Word")))
    about, words = map(tagged.schema.link_type, ("PT", "TW"))
    graph, db, changes = scanner.graph, scanner.db, Changes(scanner, entry=entry)
    write_changes(graph, read_catalog(graph).with_schema(NetworkSchema(kinds, (about, words))), (), entry)
    papers = f"SELECT id FROM {table_view(db, tagged, 'vertices/Paper')}"
    for kind in kinds:
        changes.write_vertices(kind, vertex_rows(db, tagged, kind), COMPUTED)
    changes.replace_computed(
        words, link_rows(db, tagged, words, COMPUTED), f"FROM {changes.present('Topic')}"
    )
    if imported:
        changes.create(about, link_rows(db, tagged, about, COMPUTED))
    else:
        changes.confine("Paper", papers)
        changes.replace_computed(about, link_rows(db, tagged, about, COMPUTED), papers)
    for kind in kinds:
        gone = f"FROM {changes.present(kind.name)} ANTI JOIN ({vertex_rows(db, tagged, kind)}) USING (id)"
        changes.remove_computed_vertices(kind, gone)
    # Last, so that the papers of a killed write are handed out again.
    stamps = _first_stamps(scanner, imported, model_id) if imported else _stamps(changes, papers, model_id)
    changes.swap_values(
        tagged.schema.vertex_type("Paper"), TAGGED, f"FROM ({stamps}) SEMI JOIN ({papers}) USING (id)"
    )


def _stamps(changes: Changes, papers: str, model_id: str) -> str:
    fields = (
        _TEXT[0],
        Field("old0", f"toStringOrNull(n.{TAGGED})", pa.string()),
        Field("new0", _STAMP, pa.string()),
    )
    numbers = changes.scanner.numbers_in(f"FROM {changes.present('Paper')} SEMI JOIN ({papers}) USING (id)")
    return f"SELECT id, old0, new0 FROM {changes.scanner.nodes(numbers, fields, model=model_id)}"


def _first_stamps(scanner: Scanner, imported: Network, model_id: str) -> str:
    kind = imported.schema.vertex_type("Paper")
    selected = f"id, NULL::VARCHAR AS old0, {first_stamp(kind, model_id)} AS new0"
    return f"SELECT {selected} FROM ({vertex_rows(scanner.db, imported, kind)})"


def _is_just_imported(known: KnownGraph) -> bool:
    return known.is_imported and not known.steps and has_plain_texts(known.base)


def _differs_from(stamp: str) -> str:
    return f"coalesce(n.{TAGGED} <> {stamp}, true)"
