"""Writes results back to the graph as relationships or vectors, where Cypher can query them."""

from collections.abc import Iterable
from contextlib import nullcontext

import pyarrow as pa
from msgspec.structs import replace

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import parquet_rows, quoted
from hinflow.errors import InputError
from hinflow.graph.network import Column, LinkType
from hinflow.graph.network.parquet import write_part
from hinflow.graph.store.database.catalog import constrain_ids, read_catalog, write_catalog
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.cypher import VECTOR, match_by_id
from hinflow.graph.store.database.scanner import scanning
from hinflow.graph.store.database.server import Server
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.write_changes import Changes
from hinflow.graph.store.summary import Tally

_SCORED = (Column("score", "float64"), Column("rank", "int32"))


def write_vectors(
    server: Server, kind: str, rows: Iterable[pa.RecordBatch], ledger: Ledger | None = None
) -> int:
    """Set each vertex's vector from `id` and `vector`. Returns how many of the vertices the graph has."""
    with connected(server) as graph, ledger.following(graph) if ledger else nullcontext():
        constrain_ids(graph, (kind,))
        graph.declare(keys=[VECTOR])
        # Setting the same value would count as a change, though Neo4j commits nothing.
        changed = f"CASE WHEN x.{VECTOR} = $vector[i] THEN [] ELSE [$vector[i]] END"
        setting = f"FOREACH (vector IN {changed} | SET x.{VECTOR} = vector)"
        clauses = f"{match_by_id('x', kind, '$id[i]')} {setting} RETURN count(*)"
        return graph.write_rows(clauses, (batch.select(["id", "vector"]) for batch in rows))


def write_links(
    server: Server, link: LinkType, rows: Iterable[pa.RecordBatch], ledger: Ledger | None = None
) -> Tally:
    """Replace hinflow's relationships of this type by `rows`: `source`, `target`, `score` and `rank`.

    They are never exported, so no result feeds on an earlier one. A row with an end that the graph lacks
    is left out, and is not counted. With the graph's `ledger`, the next run has nothing to export.
    """
    link = replace(link, attributes=link.attributes or _SCORED)
    columns = pa.schema(
        [("source", pa.string()), ("target", pa.string()), *((c.name, c.arrow_type) for c in link.attributes)]
    )
    with scanning(server) as scanner, ledger.following(scanner.graph) if ledger else nullcontext():
        catalog = read_catalog(scanner.graph)
        if link.name in (declared.name for declared in catalog.schema.link_types):
            raise InputError(f"Results cannot be written back as {link.name}: a source has that link type.")
        folder = Location.of(scanner.scratch / "results")
        write_part(folder, columns.empty_table())
        for number, batch in enumerate(rows, start=1):
            write_part(folder, pa.table(batch).select(columns.names).cast(columns), number)
        parquet_rows(scanner.db, (part.path for part in folder.children())).create_view("results")
        constrain_ids(scanner.graph, (link.source, link.target))
        write_catalog(scanner.graph, replace(catalog, derived=tuple(sorted({*catalog.derived, link.name}))))
        changes = Changes(scanner)
        selected = ", ".join(
            ["source, target", *(f"{quoted(c.name)} AS a{n}" for n, c in enumerate(link.attributes))]
        )
        sources, targets = changes.present(link.source), changes.present(link.target)
        there = f"source IN (SELECT id FROM {sources}) AND target IN (SELECT id FROM {targets})"
        return changes.replace_computed(
            link, f"SELECT {selected} FROM results WHERE {there}", f"FROM {sources}"
        )
