"""Whether Neo4j is still as the stages of a held load left it, as far as each of them cares."""

import msgspec

from hinflow.network import Network
from hinflow.pipeline.checkpoints import Shelf
from hinflow.pipeline.rollback import mark_whole, unfinished_load
from hinflow.pipeline.run import Run

_NAME = "graph"


class _Seen(msgspec.Struct, frozen=True):
    """The graph after the load."""

    entry: str
    head: str | None
    sizes: dict[str, int]
    """Of the tables to which the batch gives rows."""
    version: str | None
    """After hinflow's own last write. None while the topics are being written."""


def before_stage(run: Run, shelf: Shelf, task: str) -> None:
    if task == "tag_topics":
        _note_version(shelf, _version(run))
    elif task == "store_topics":
        _note_version(shelf, None)


def after_stage(run: Run, shelf: Shelf, task: str) -> None:
    if task == "load" and (entry := unfinished_load(run.graph)):
        mark_whole(entry)
        shelf.write(_NAME, _Seen(entry.id, *_head_and_sizes(run), _version(run)))
    elif task == "store_topics":
        _note_version(shelf, _version(run))


def still_stands(run: Run, shelf: Shelf, task: str) -> bool:
    """A load outlasts edits that leave its tables their sizes. Topics and an export outlast no edit."""
    if task == "compare" and shelf.checkpoint("load") is None:
        from hinflow.store.load.plan_changes import is_current

        return is_current(shelf.files(task) / run.record.changes.name, run.server)
    if task not in ("compare", "load", "tag_topics", "store_topics", "export"):
        return True
    seen, entry = shelf.read(_NAME, _Seen), unfinished_load(run.graph)
    if seen is None or entry is None or (entry.id, entry.facts.run) != (seen.entry, run.record.id):
        return False
    if task not in ("compare", "load"):
        return seen.version == _version(run) if seen.version else task == "tag_topics"
    head, sizes = _head_and_sizes(run)
    # A load that had nothing to write leaves it to the topics to name the entry.
    return head in (seen.head, entry.id) and sizes == seen.sizes


def _note_version(shelf: Shelf, version: str | None) -> None:
    if seen := shelf.read(_NAME, _Seen):
        shelf.write(_NAME, msgspec.structs.replace(seen, version=version))


def _version(run: Run) -> str:
    from hinflow.store.graph_totals import graph_version

    return graph_version(run.server)


def _head_and_sizes(run: Run) -> tuple[str | None, dict[str, int]]:
    """Neo4j keeps these counts, and reads no row for them."""
    from hinflow.store.catalog import read_head
    from hinflow.store.connection import connected
    from hinflow.store.cypher import escaped

    batch = Network(run.record.batch)
    patterns = {kind.table.name: f"(x:{escaped(kind.name)})" for kind in batch.schema.vertex_types}
    patterns |= {link.table.name: f"()-[x:{escaped(link.name)}]->()" for link in batch.schema.link_types}
    with connected(run.server) as graph:
        return read_head(graph), {
            table: graph.value(f"MATCH {pattern} RETURN count(x)")
            for table, pattern in patterns.items()
            if batch.manifest.counts[table]
        }
