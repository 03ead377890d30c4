"""Keeps a source's ids apart from those of other sources, by a prefix."""

import shutil
from pathlib import Path

from hinflow.network import Network, VertexType
from hinflow.network.declarations import declared_tables
from hinflow.network.writer import writing_snapshot
from hinflow.runtime.sql import literal
from hinflow.store.batch_views import table_view

_PAPER_IDS = {"pending": ("source", "target"), "origins": ("id",)}


def prefix_ids(folder: Path, namespace: str) -> None:
    """Rewrite the staged batch in `folder`, with `NAMESPACE:` before each id that is the source's own.

    In a dump, an author or a venue that has no id but its name keeps that, and so joins other sources'.
    """
    batch, draft = Network(folder), folder.with_name(f"{folder.name}.prefixed")
    manifest, prefix = batch.manifest, literal(f"{namespace}:")
    shutil.rmtree(draft, ignore_errors=True)

    def new_id(kind: VertexType) -> str:
        by_name = "pending" in manifest.counts and kind.named_by == "name"
        return f"CASE WHEN id = name THEN id ELSE {prefix} || id END" if by_name else f"{prefix} || id"

    with writing_snapshot(draft, batch.schema) as writer:
        db, ids = writer.db, {}
        for kind in batch.schema.vertex_types:
            rows = table_view(db, batch, kind.table.name)
            ids[kind.name] = f'(SELECT "index", {new_id(kind)} AS id FROM {rows})'
            writer.vertices(kind.name, db.sql(f"SELECT * REPLACE ({new_id(kind)} AS id) FROM {rows}"))
        for link in batch.schema.link_types:
            links = (
                f"SELECT link.* REPLACE (s.id AS source, t.id AS target) "
                f"FROM {table_view(db, batch, link.table.name)} link "
                f'JOIN {ids[link.source]} s ON s."index" = source_index '
                f'JOIN {ids[link.target]} t ON t."index" = target_index'
            )
            writer.links(link.name, db.sql(links))
        for name in sorted(manifest.counts.keys() - writer.counts.keys()):
            if name in _PAPER_IDS:
                replaced = ", ".join(f"{prefix} || {column} AS {column}" for column in _PAPER_IDS[name])
                writer.table(
                    declared_tables()[name],
                    db.sql(f"SELECT * REPLACE ({replaced}) FROM {table_view(db, batch, name)}"),
                )
            else:
                shutil.copytree(folder / name, draft / name)
                writer.counts[name] = manifest.counts[name]
        made = ("format_version", "digest_version", "created", "schema", "counts", "checksums")
        writer.finish(
            **{field: getattr(manifest, field) for field in manifest.__struct_fields__ if field not in made}
        )
    shutil.rmtree(folder)
    draft.rename(folder)
