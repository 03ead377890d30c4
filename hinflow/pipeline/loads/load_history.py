"""The loads that built a graph, and which of them can be undone."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import TYPE_CHECKING

import msgspec

from hinflow.base.io.location import Location
from hinflow.base.state.home import GraphFolder, Home
from hinflow.errors import InputError
from hinflow.graph.network.manifest import MANIFEST, read_manifest
from hinflow.pipeline.loads.transaction import Transaction

if TYPE_CHECKING:
    from hinflow.graph.store.journal.entries import Entry


class Load(msgspec.Struct, frozen=True):
    """A row of the history. What was loaded before the graph had a journal is load 0, with no counts."""

    load: int
    time: str | None
    action: str
    sources: list[str]
    new: int | None
    changed: int | None
    removed: int | None
    state: str
    can_undo: bool
    run: str | None


def graph_with_history(home: Home) -> GraphFolder:
    """The user's own graph once it has ever been loaded, so that one undo too many spares the sample."""
    if (home.main.root / "journal").exists() or home.main.published().snapshot:
        return home.main
    return home.sample if (home.sample.root / "journal").exists() else home.default_graph


def loads_of(graph: GraphFolder) -> list[Load]:
    """Oldest first."""
    transaction = _transaction(graph)
    entries = transaction.journal.entries()
    states = {"published": "published", "undoing": "being undone"}
    if transaction.held and transaction.abandoned:
        states["written"] = "held"
    undoable, rows = _undoable(entries), []
    if earlier := _before_the_journal(graph, entries):
        rows.append(Load(0, None, "load", earlier, None, None, None, "published", False, None))
    for entry in entries:
        facts = entry.facts
        tallies = facts.difference.tables.values()
        rows.append(
            Load(
                load=entry.number,
                time=datetime.fromtimestamp(facts.started, UTC).isoformat(timespec="seconds"),
                action=facts.purpose,
                sources=list(facts.sources),
                new=sum(tally.new for tally in tallies),
                changed=sum(tally.changed for tally in tallies),
                removed=sum(tally.removed for tally in tallies),
                state=states.get(entry.state, "unfinished"),
                can_undo=entry in undoable,
                run=facts.run,
            )
        )
    return rows


def next_to_undo(graph: GraphFolder) -> Entry:
    """The last published load, or the one whose undo was cut short."""
    entries = _transaction(graph).journal.entries()
    if undoable := _undoable(entries):
        return undoable[0]
    if published := [entry for entry in entries if entry.state == "published"]:
        cause = f"Load {published[-1].number} is older than the last `keep_snapshots` loads"
    elif graph.published().snapshot:
        cause = "What the graph now holds was adopted, or loaded before it had a journal"
    else:
        raise InputError("There is nothing to undo: no load is published.")
    raise InputError(
        f"Undo can go no further back. {cause}. "
        "`hinflow withdraw` takes out a source, and `hinflow restore` rebuilds from an older snapshot."
    )


def how_far_back(graph: GraphFolder) -> str:
    undoable = _undoable(_transaction(graph).journal.entries())
    if not undoable:
        return "No load can be undone."
    return f"Undo can go back as far as the state before load {undoable[-1].number}."


def _transaction(graph: GraphFolder) -> Transaction:
    return Transaction(Home(graph.root.parents[1]), graph)


def _undoable(entries: list[Entry]) -> list[Entry]:
    """Newest first, for as long as each was written onto the graph that the one before it left."""
    chain: list[Entry] = []
    for entry in reversed([entry for entry in entries if entry.state in ("published", "undoing")]):
        later = chain[-1].facts.before if chain else None
        if entry.facts.expired or (later and later.head != entry.id):
            break
        chain.append(entry)
    return chain


def _before_the_journal(graph: GraphFolder, entries: list[Entry]) -> list[str]:
    if entries:
        return list(entries[0].facts.earlier_sources)
    snapshot = graph.published().snapshot
    if snapshot is None or not (Location.of(snapshot) / MANIFEST).exists():
        return []
    return [source.path for source in read_manifest(Location.of(snapshot)).sources]
