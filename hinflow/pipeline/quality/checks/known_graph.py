"""Holds Neo4j against what the ledger says of it: its counts, the rows that changed, and a seeded sample."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from hinflow.graph.network import LinkType, Network, VertexType
from hinflow.graph.network.absent_rows import AbsentRows
from hinflow.graph.store.batch_views import Kind, kinds_of, streamed
from hinflow.graph.store.database.catalog import read_catalog
from hinflow.graph.store.database.connection import BATCH_ROWS, GraphConnection, connected
from hinflow.graph.store.database.graph_totals import graph_counts
from hinflow.graph.store.ledger.known_graph import KnownGraph
from hinflow.graph.store.ledger.read_back import (
    SAMPLE,
    changed_keys,
    drawn_keys,
    in_graph,
    in_snapshot,
    keys_at,
)
from hinflow.graph.store.load.missing_rows import missing_references
from hinflow.pipeline.quality.audit import SAMPLE_ROWS, Audit, sample_row
from hinflow.pipeline.quality.measurement import counted

_SAMPLED = "every new row of the sources, and a sample of all, is in Neo4j"
_FORCE = "Run again with `--force`, which reads all of Neo4j, and report a bug."


def check_known_load(audit: Audit, advice: str) -> bool:
    """Returns False, with nothing checked, unless the graph is known."""
    batch, random = audit.network, audit.random()
    with connected(audit.server) as graph:
        known = _known(audit, graph)
        if known is None or known.declared != read_catalog(graph).schema:
            return False
        counts = graph_counts(audit.server)
        for table, growth in known.growth.items():
            due = known.base.manifest.counts[table] + growth
            audit.equal("Neo4j has as many rows as the journal leads to", table, counts[table], due, _FORCE)
        for kind in kinds_of(batch.schema):
            keys = chain(_new_keys(audit, known, kind), [drawn_keys(batch, kind, audit.ids, random)])
            read, missing, sample = 0, 0, []
            for key, values in in_graph(graph, kind, keys):
                read, missing = read + 1, missing + (values is None)
                if values is None and missing <= SAMPLE_ROWS:
                    sample.append(sample_row(dict(zip(kind.table.key, key, strict=True))))
            record_missing(
                audit, _SAMPLED, kind.table.name, missing, read, advice=advice, sample=tuple(sample)
            )
        if "pending" in batch.manifest.counts:
            references = audit.view(batch.location / "pending")
            order = f"hash(source, target, {random.integers(1 << 31)})"
            drawn = streamed(
                audit.db, f"SELECT source, target FROM {references} ORDER BY {order} LIMIT {SAMPLE}"
            )
            read = min(batch.manifest.counts["pending"], SAMPLE)
            record_missing(audit, _SAMPLED, "pending", missing_references(graph, drawn), read, advice=advice)
    return True


def check_read_back(audit: Audit, snapshot: Network) -> None:
    """The snapshot has the changed rows, and a sample of the others, as Neo4j has them."""
    random = np.random.default_rng(int(snapshot.manifest.digest, 16))
    with connected(audit.server) as graph:
        if (known := _known(audit, graph)) is None:
            return
        for kind in kinds_of(known.declared):
            if snapshot.location / kind.table.name not in audit.sound:
                continue
            drawn = drawn_keys(snapshot, kind, audit.ids, random).to_pydict().values()
            wanted = sorted({*zip(*drawn, strict=True), *changed_keys(known.steps_of(kind.table.name), kind)})
            keys = pa.record_batch([*zip(*wanted, strict=True)], kind.table.key)
            ours = in_snapshot(snapshot, kind, audit.ids, keys)
            differing = (
                dict(zip(kind.table.key, key, strict=True)) | {"exported": ours.get(key), "in Neo4j": values}
                for key, values in in_graph(graph, kind, [keys], kind.attributes)
                # As text, in which NaN equals NaN.
                if repr(values) != repr(ours.get(key))
            )
            name = "the changed rows, and a sample of the others, are as in Neo4j"
            audit.none_of(name, kind.table.name, differing, advice=_FORCE)


def _known(audit: Audit, graph: GraphConnection) -> KnownGraph | None:
    return audit.evidence.ledger.known(graph) if audit.evidence.ledger else None


def _new_keys(audit: Audit, known: KnownGraph, kind: Kind) -> Iterator[pa.RecordBatch]:
    """Of the batch's rows that the graph lacked. The load's own plan is not asked."""
    if known.is_imported:
        return
    batch, absent = audit.network, AbsentRows(audit.network, known.base, audit.ids)
    if isinstance(kind, VertexType):
        new = absent.vertices(kind.name)
        for start in range(0, len(new), BATCH_ROWS):
            yield keys_at(batch, kind, audit.ids, new[start : start + BATCH_ROWS])
    if isinstance(kind, LinkType):
        yield from (keys_at(batch, kind, audit.ids, *ends) for ends in absent.links(kind))


def record_missing(audit: Audit, name: str, table: str, missing: int, read: int, **fields: object) -> None:
    audit.record(
        name=name,
        table=table,
        value=missing,
        maximum=0,
        observed=f"{missing:,} of {counted(read)} missing",
        expected="none missing",
        **fields,
    )
