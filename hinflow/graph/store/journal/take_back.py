"""Puts the graph back as it was before an entry of the journal."""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from hinflow.base.io.location import write_atomically
from hinflow.base.runtime.sql import database
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.store.database.catalog import (
    constrain_ids,
    id_constraints,
    read_catalog,
    read_head,
    write_head,
)
from hinflow.graph.store.database.connection import GraphConnection, connected
from hinflow.graph.store.database.cypher import CATALOG, OWNER, escaped
from hinflow.graph.store.database.server import LocalNeo4j, Server
from hinflow.graph.store.journal.entries import TOPIC_FILES, Entry
from hinflow.graph.store.journal.replay import count_untouched, revert_steps
from hinflow.graph.store.journal.steps import Step, read_steps
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.write_changes import creation_steps

logger = logging.getLogger(__name__)

_LARGE_ROWS = 200_000


def check_is_head(entry: Entry, server: Server) -> None:
    with connected(server) as graph:
        if read_head(graph) != entry.id:
            raise InputError(
                f"Load {entry.number} cannot be undone: it is not the last that this Neo4j database saw. "
                "The database was replaced or restored since, or something else loaded into it."
            )


def take_back(entry: Entry, server: Server) -> int:
    """Revert the entry and remove it. If this is killed, calling it again finishes the work.

    Returns how many nodes and links stay because a user has added to them.
    """
    journal, kept = entry.journal, 0
    with journal.lock():
        entry.enter("undoing" if entry.state in ("published", "undoing") else "reverting")
        facts = entry.facts
        if facts.before:
            kept = _put_graph_back(entry, server)
        for name in TOPIC_FILES:
            if (saved := entry.folder / "before" / name).exists():
                write_atomically(journal.graph.root / name, saved.read_bytes())
            else:
                (journal.graph.root / name).unlink(missing_ok=True)
        entry.remove()
        if facts.format_version == 1 and facts.brought_batch:
            shutil.rmtree(journal.batches / str(facts.batch), ignore_errors=True)
        journal.remove_unneeded()
    return kept


def _put_graph_back(entry: Entry, server: Server) -> int:
    if isinstance(server, LocalNeo4j) and _is_large_and_alone(entry, server):
        server.discard_data()
        return 0
    with _steps_of(entry) as steps, connected(server) as graph:
        return _revert(entry, steps, graph)


@contextmanager
def _steps_of(entry: Entry) -> Iterator[list[Step]]:
    """In the order in which they were made. An offline import's are worked out from its batch."""
    facts, imported = entry.facts, list[Step]()
    for left in entry.folder.glob(".scratch-*"):
        shutil.rmtree(left)
    with tempfile.TemporaryDirectory(prefix=".scratch-", dir=entry.folder) as scratch:
        if facts.imported and facts.batch and (batch := entry.journal.batches / facts.batch).exists():
            with database(Path(scratch)) as db:
                imported += creation_steps(db, Network(batch), facts.imported, Path(scratch))
        yield [*imported, *read_steps(entry.steps)]


def _is_large_and_alone(entry: Entry, server: LocalNeo4j) -> bool:
    """Whether the database is an unpublished import and nothing else. Row by row it would take far longer."""
    facts = entry.facts
    rows = sum(tally.new for tally in facts.difference.tables.values())
    if not (facts.state == "reverting" and facts.imported and rows >= _LARGE_ROWS):
        return False
    with connected(server) as graph:
        if read_head(graph) != entry.id or len(graph.read("SHOW USERS")) > 1:
            return False
        indexes = graph.read("SHOW INDEXES YIELD * WHERE type <> 'LOOKUP' RETURN labelsOrTypes, properties")
        if not all(keys == ["id"] and labels[0] in facts.constraints for labels, keys in indexes):
            return False
        known = Ledger(entry.journal.graph).known(graph)
        if known and known.is_imported:
            return True
        constrain_ids(graph, facts.constraints)
        with _steps_of(entry) as steps:
            made = [step for step in steps if step.header.action == "create"]
            # A node's test covers its links, but for their values.
            nodes = sum(count_untouched(graph, step) for step in made if not step.header.ends)
            return nodes == graph.value(f"MATCH (x) WHERE NOT x:{CATALOG} RETURN count(x)") and all(
                count_untouched(graph, step) == step.rows
                for step in made
                if step.header.ends and step.header.keys != (OWNER,)
            )


def _revert(entry: Entry, steps: Sequence[Step], graph: GraphConnection) -> int:
    facts = entry.facts
    assert facts.before
    head, kept = read_head(graph), 0
    if head == entry.id:
        # A kill may have come before the constraints, whose indexes the steps are looked up in.
        constrain_ids(graph, facts.constraints)
        is_format_1 = facts.format_version == 1 or facts.before.catalog.loads
        kept = revert_steps(graph, steps, None if is_format_1 else read_catalog(graph).schema)
        # Results that were written back meanwhile are still results.
        derived = read_catalog(graph).derived
        in_use = [
            name for name in derived if graph.read(f"MATCH ()-[r:{escaped(name)}]->() RETURN 1 LIMIT 1")
        ]
        catalog = facts.before.catalog
        write_head(
            graph, replace(catalog, derived=tuple(sorted({*catalog.derived, *in_use}))), facts.before.head
        )
    elif head != facts.before.head:
        logger.warning("Load %d is not in this Neo4j database, which is left as it is.", entry.number)
        return 0
    for label, name in id_constraints(graph).items():
        if label in facts.constraints:
            graph.write(f"DROP CONSTRAINT {escaped(name)} IF EXISTS")
    return kept
