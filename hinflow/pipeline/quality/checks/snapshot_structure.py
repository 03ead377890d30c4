"""The invariants that make a folder a snapshot: checksums, vertex order, link ends and link order."""

from collections.abc import Iterator
from functools import partial

from hinflow.base.io.checksums import read_sha256
from hinflow.base.io.location import Location
from hinflow.base.runtime.progress import task
from hinflow.base.runtime.threads import in_threads
from hinflow.graph.network import LinkType, Manifest, Network, NetworkSchema, TableSpec
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.parquet import parts
from hinflow.pipeline.quality.audit import Audit, Table
from hinflow.pipeline.quality.checks.declared_columns import check_table
from hinflow.pipeline.quality.checks.sound_tables import is_sound

PAPER = "Paper"


def check_network(audit: Audit, network: Network) -> dict[str, Table]:
    """Check every table of the snapshot, and return the readable ones by name."""
    manifest, schema = network.manifest, network.schema
    audit.none_of(
        "every file has the checksum in the manifest", "manifest", altered_files(network.location, manifest)
    )
    uncounted = [{"table": spec.name} for spec in schema.tables if spec.name not in manifest.counts]
    audit.none_of("every type has a row count", "manifest", uncounted)
    tables = {}
    with task("Checking the tables") as checking:
        for spec, paper_column in _tables(schema, manifest):
            folder, rows = network.location / spec.name, manifest.counts.get(spec.name)
            is_keyed = partial(is_sound, audit, network, spec)
            if table := check_table(audit, spec, folder, rows, paper_column=paper_column, is_keyed=is_keyed):
                tables[spec.name] = table
            checking.advance((rows or 0) / max(sum(manifest.counts.values()), 1))
    for kind in schema.vertex_types:
        if (vertices := tables.get(kind.table.name)) and vertices.rows:
            with audit.reading(vertices.name):
                _check_vertices(audit, vertices)
    for link in schema.link_types:
        if (links := tables.get(link.table.name)) and links.rows:
            with audit.reading(link.table.name):
                _check_links(audit, link, schema, tables)
    return tables


def _tables(schema: NetworkSchema, manifest: Manifest) -> Iterator[tuple[TableSpec, str | None]]:
    for kind in schema.vertex_types:
        yield kind.table, "id" if kind.name == PAPER else None
    for link in schema.link_types:
        yield link.table, "source" if link.source == PAPER else "target" if link.target == PAPER else None
    for name, spec in declared_tables().items():
        if name in manifest.counts:
            yield spec, "source" if name == "pending" else None


def altered_files(snapshot: Location, manifest: Manifest) -> Iterator[dict[str, str]]:
    stored = {f"{table}/{part.name}" for table in manifest.counts for part in parts(snapshot / table)}
    listed = sorted(stored & manifest.checksums.keys())
    found = dict(zip(listed, in_threads(read_sha256, (snapshot / file for file in listed)), strict=True))
    for file in sorted(stored | manifest.checksums.keys()):
        if file not in stored:
            yield {"file": file, "fault": "missing"}
        elif file not in manifest.checksums:
            yield {"file": file, "fault": "not in the manifest"}
        elif found[file] != manifest.checksums[file]:
            yield {"file": file, "fault": "altered"}


def _check_vertices(audit: Audit, vertices: Table) -> None:
    audit.forbid(
        "rows are numbered from 0 in the order of their ids",
        vertices,
        f'SELECT "index", id FROM {vertices} '
        'QUALIFY "index" <> row_number() OVER () - 1 OR id < lag(id) OVER ()',
        holds=vertices.folder in audit.sound,
    )


def _check_links(audit: Audit, link: LinkType, schema: NetworkSchema, tables: dict[str, Table]) -> None:
    links = tables[link.table.name]
    for end, kind in (("source", link.source), ("target", link.target)):
        if vertices := tables.get(schema.vertex_type(kind).table.name):
            audit.forbid(
                f"every {end} is a vertex of type {kind}, with its index",
                links,
                f"SELECT l.* FROM {links} l ANTI JOIN {vertices} v "
                f'ON v."index" = l.{end}_index AND v.id = l.{end}',
                holds=links.folder in audit.sound,
            )
    position = "source_index::BIGINT * 4294967296 + target_index"
    audit.forbid(
        "rows are ordered by source, then target",
        links,
        f"FROM {links} QUALIFY {position} < lag({position}) OVER ()",
        holds=links.folder in audit.sound,
    )
