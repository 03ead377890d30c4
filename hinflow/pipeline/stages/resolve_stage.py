"""The stage that works out who is who, over the new records together with those that the graph has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from hinflow.graph.network import Network, SourceInfo
from hinflow.pipeline.loads.own_database import check_database
from hinflow.pipeline.runs.run import Run, emptied
from hinflow.pipeline.stages.graph_writes import Fetched, change_of

if TYPE_CHECKING:
    from hinflow.sources.resolution.people import ShareOut

SPARK_FROM = 1_500_000
"""In authorships of one load. Threads are done with fewer before Spark has shared them out."""


def resolve(run: Run, share_out: ShareOut | None = None) -> str:
    """Joins the spellings of people, venues and institutions, parts namesakes, and matches references."""
    run.follow("parse")
    from hinflow.base.runtime.sql import database
    from hinflow.graph.store.database.catalog import read_catalog
    from hinflow.graph.store.database.scanner import scanning
    from hinflow.graph.store.load.next_records import kept_records, next_records, records_of_graph

    out, published = emptied(run.record.resolved), run.graph.published().snapshot
    out.mkdir()
    if _needs_neo4j(run):
        check_database(run.home, run.graph, run.server)
        run.transaction.start_over(run.record, lambda: run.server)
        with scanning(run.server, beside=out) as scanner:
            graph = records_of_graph(run.graph, read_catalog(scanner.graph), scanner)
            return str(next_records(scanner.db, graph, change_of(run), out))
    with database(spill_beside=out) as db:
        before = kept_records(db, run.graph, str(Network(published).manifest.records)) if published else None
        return str(next_records(db, before, change_of(run), out, share_out))


def resolve_without_spark(run: Run) -> str | None:
    """None if the load is large enough for Spark."""
    batch = Network(run.record.batch).manifest if run.kept("fetched", Fetched).files else None
    if batch is None or "origins" not in batch.counts or batch.counts["links/AP"] < SPARK_FROM:
        return resolve(run)
    published = run.graph.published().snapshot
    is_small = published is not None and adds_little(batch.sources, Network(published).manifest.sources)
    return resolve(run) if is_small or _needs_neo4j(run) else None


def adds_little(files: Sequence[SourceInfo], earlier: Sequence[SourceInfo]) -> bool:
    """Whether the graph has nearly as many records from these files already, so that few names change."""
    from hinflow.sources.resolution.assign_people import SMALL_SHARE

    had = {file.path: file.records for file in earlier}
    changed = sum(abs(file.records - had.get(file.path, 0)) for file in files)
    return changed < SMALL_SHARE * sum(file.records for file in files)


def _needs_neo4j(run: Run) -> bool:
    """Whether the graph's records were not kept, so that they are made from the graph."""
    published = run.graph.published().snapshot
    return published is not None and not Network(published).manifest.records
