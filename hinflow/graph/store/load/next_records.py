"""The set of records that a change leads to, resolved. Making it writes nothing to the graph.

records/, summary.json
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from duckdb import DuckDBPyConnection

from hinflow.base.io.location import Location
from hinflow.base.state.home import GraphFolder
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.summaries import write_summary
from hinflow.graph.store.database.catalog import Catalog
from hinflow.graph.store.database.scanner import Scanner
from hinflow.graph.store.format_1 import add_sources_of_graph
from hinflow.graph.store.journal.entries import Journal
from hinflow.graph.store.load.write_changes import Changes
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import RECORDS, RecordSet
from hinflow.sources.resolution.people import ShareOut
from hinflow.sources.resolution.resolve_records import resolve_records
from hinflow.sources.resolution.summary import Resolution, summarise


@dataclass(frozen=True)
class Change:
    """With nothing to load, correct or withdraw, the records that have left are pruned."""

    batch: Network | None = None
    withdrawn: Sequence[str] = ()
    corrections: Sequence[str] = ()


def next_records(
    db: DuckDBPyConnection,
    before: RecordSet | None,
    change: Change,
    out: Path,
    share_out: ShareOut | None = None,
) -> Resolution:
    draft = RecordDraft(db, out / RECORDS, before)
    if change.batch:
        draft.load(RecordSet.open(db, change.batch.location / RECORDS))
    elif change.withdrawn:
        draft.withdraw(change.withdrawn)
    elif not change.corrections:
        draft.prune()
    draft.correct(map(Path, change.corrections))
    after = draft.seal(partial(resolve_records, share_out=share_out))
    return write_summary(Location.of(out), summarise(before, after, draft.successors))


def records_of_graph(graph: GraphFolder, catalog: Catalog, scanner: Scanner) -> RecordSet:
    if catalog.records:
        return kept_records(scanner.db, graph, catalog.records)
    draft = RecordDraft(scanner.db, scanner.scratch / RECORDS)
    add_sources_of_graph(draft, catalog, Journal(graph), Changes(scanner))
    return draft.seal()


def kept_records(db: DuckDBPyConnection, graph: GraphFolder, digest: str) -> RecordSet:
    try:
        records = RecordSet.open(db, Journal(graph).records(digest))
        records.check()
    except InputError as error:
        raise InputError(
            f"{error} Nothing was written. Put the folder back from a backup of the home, "
            "or from `records` in a snapshot. "
            "Or go on with `hinflow adopt`, after which the graph counts as one source."
        ) from error
    return records
