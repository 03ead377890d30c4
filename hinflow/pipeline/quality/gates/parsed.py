"""The staged batch is a sound snapshot, and every record of the sources is accounted for. Needs `output`."""

from collections.abc import Mapping

from hinflow.graph.network import Manifest, Network
from hinflow.pipeline.quality.audit import RUN_AGAIN, Audit, Table
from hinflow.pipeline.quality.checks.quarantine_share import check_quarantine_share
from hinflow.pipeline.quality.checks.snapshot_structure import check_network
from hinflow.sources import drop_reasons


def inspect(audit: Audit) -> None:
    batch = Network(audit.output)
    manifest = batch.manifest
    audit.partial = True
    audit.origins = batch.location / "origins"
    tables = check_network(audit, batch)
    vertices = sum(manifest.counts.get(kind.table.name, 0) for kind in batch.schema.vertex_types)
    audit.record(
        name="the sources give at least one vertex",
        table="manifest",
        value=vertices,
        minimum=1,
        observed=f"{vertices:,}",
        expected="1 or more",
        advice="Check the sources, and the filters in the settings.",
    )
    records = sum(source.records for source in manifest.sources)
    if set_aside := tables.get("set_aside"):
        counted = manifest.dropped.get(drop_reasons.SET_ASIDE, 0)
        audit.equal("lists every record that was quarantined", set_aside.name, set_aside.rows, counted)
        check_quarantine_share(audit, set_aside, records)
    if "origins" in manifest.counts:
        _check_dump(audit, manifest, tables, records)
    else:
        _check_link_tables(audit, manifest, records)


def _check_dump(audit: Audit, manifest: Manifest, tables: Mapping[str, Table], records: int) -> None:
    papers, origins, pending = map(tables.get, ("vertices/Paper", "origins", "pending"))
    citations, venues = tables.get("links/Cite"), tables.get("links/PV")
    if not (papers and origins and pending and citations and venues):
        return
    dropped = sum(manifest.dropped.get(reason, 0) for reason in drop_reasons.OF_RECORDS)
    audit.equal(
        "every record became a paper, or is counted by reason", papers.name, papers.rows + dropped, records
    )
    audit.forbid(
        "every paper has a source line", papers, f"SELECT id FROM {papers} ANTI JOIN {origins} USING (id)"
    )
    audit.require(citations, {"no paper cites itself": "source_index <> target_index"})
    audit.forbid(
        "a paper has at most one venue",
        venues,
        f"FROM {venues} QUALIFY source_index = lag(source_index) OVER ()",
    )
    outside = manifest.dropped.get(drop_reasons.OUTSIDE_REFERENCE, 0)
    audit.equal("keeps every reference to a paper outside the sources", pending.name, pending.rows, outside)
    audit.forbid(
        "each reference leads from a paper of the sources to one outside them",
        pending,
        f"FROM {pending} WHERE source NOT IN (SELECT id FROM {papers}) "
        f"OR target IN (SELECT id FROM {papers})",
    )
    audit.require(
        papers,
        {"every paper has a title": "title IS NOT NULL"},
        severity="warning",
        advice="Such a paper is shown by its id. Add its title in the source, if you have it.",
    )


def _check_link_tables(audit: Audit, manifest: Manifest, records: int) -> None:
    """A type with no file takes its vertices from the links, so the rows read lie between two sums."""
    dropped = sum(manifest.dropped.values())
    # One row gives a symmetric link both its directions.
    links = sum(
        manifest.counts.get(link.table.name, 0) // (1 + link.symmetric) for link in manifest.schema.link_types
    )
    everything = sum(manifest.counts.get(spec.name, 0) for spec in manifest.schema.tables)
    audit.record(
        name="every row became a vertex or a link, or is counted by reason",
        table="manifest",
        value=records,
        minimum=links,
        maximum=everything + dropped,
        observed=f"{records:,} rows",
        expected=f"{links:,} to {everything + dropped:,}",
        advice=RUN_AGAIN,
    )
