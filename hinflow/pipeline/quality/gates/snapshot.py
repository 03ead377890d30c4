"""The export is a sound snapshot of all that Neo4j holds, and has lost little since the last good one.

Needs `output`. Compares it with `network` (the staged batch), `server` and `previous` where they are given.
If `ledger` knows the graph, so that Neo4j was not read for it, rows are also read back from there.
"""

from collections.abc import Mapping

from hinflow.graph.network import Manifest, Network
from hinflow.graph.network.absent_rows import AbsentRows
from hinflow.graph.store.database.graph_totals import accounted_for, graph_counts
from hinflow.pipeline.quality.audit import Audit, Table, absent
from hinflow.pipeline.quality.checks.drift import check_snapshot_drift
from hinflow.pipeline.quality.checks.known_graph import check_read_back
from hinflow.pipeline.quality.checks.snapshot_structure import check_network
from hinflow.pipeline.quality.checks.sound_tables import lacks_none

_EDITED = "If someone wrote to Neo4j during the run, run again. Otherwise report a bug."


def inspect(audit: Audit) -> None:
    evidence, snapshot = audit.evidence, Network(audit.output)
    audit.origins = evidence.network.location / "origins" if evidence.network else None
    tables = check_network(audit, snapshot)
    if evidence.network:
        with audit.reading("the staged batch"):
            _check_batch_arrived(audit, evidence.network, snapshot, tables)
    if evidence.server:
        _check_counts(audit, snapshot.manifest)
        check_read_back(audit, snapshot)
    if evidence.previous:
        with audit.reading("the last good snapshot"):
            check_snapshot_drift(audit, tables, Network(evidence.previous), snapshot)


def _check_counts(audit: Audit, manifest: Manifest) -> None:
    in_graph, exported = graph_counts(audit.server), accounted_for(manifest)
    for name in sorted(in_graph.keys() | {spec.name for spec in manifest.schema.tables}):
        audit.equal(
            "accounts for every row in Neo4j", name, exported.get(name, 0), in_graph.get(name, 0), _EDITED
        )
    audit.none_of(
        "the export could take all that Neo4j holds",
        "manifest",
        (
            {"left out": reason, "count": count}
            for reason, count in manifest.dropped.items()
            if ": " in reason
        ),
        advice="Correct these in Neo4j, or they stay out of every analysis.",
        severity="warning",
    )


def _check_batch_arrived(
    audit: Audit, batch: Network, snapshot: Network, tables: Mapping[str, Table]
) -> None:
    compared = AbsentRows(batch, snapshot, audit.ids)
    for spec in batch.schema.tables:
        name = "holds every row of the sources"
        if not (rows := batch.manifest.counts[spec.name]):
            continue
        if table := tables.get(spec.name):
            staged = audit.view(batch.location / spec.name)
            audit.forbid(
                name, table, absent(staged, table), lacks_none(audit, compared, spec), advice=_EDITED
            )
        else:
            audit.none(name, spec.name, rows)
    papers, citations = tables.get("vertices/Paper"), tables.get("links/Cite")
    if papers and citations and batch.manifest.counts.get("pending"):
        pending = audit.view(batch.location / "pending")
        known = f"(FROM {pending} WHERE target IN (SELECT id FROM {papers}))"
        audit.forbid(
            "holds every reference of the sources to a paper loaded earlier",
            citations,
            absent(known, citations),
            advice=_EDITED,
        )
