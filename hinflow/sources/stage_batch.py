"""Sources in, one batch out: their records, and the graph that they give by themselves, as a snapshot."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from hinflow.base.io.location import Location, link_or_copy
from hinflow.base.runtime.notes import note
from hinflow.base.runtime.sql import database
from hinflow.errors import InputError
from hinflow.graph.network import Manifest
from hinflow.graph.network.declarations import declared_tables
from hinflow.graph.network.manifest import MANIFEST, write_manifest
from hinflow.graph.network.writer import SnapshotWriter
from hinflow.sources import drop_reasons
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import RECORDS, Part, Source
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import description_among, graph_among
from hinflow.sources.tables.network_yaml import Description


def stage(
    files: Sequence[Path],
    out: Path,
    settings: SourceSettings,
    namespace: str | None = None,
    resolve: bool = True,
) -> Manifest:
    """Write files of papers, or the network of one network.yaml, to the folder `out`.

    The manifest is written last, so a folder that has one is whole. A retry writes over the last attempt.
    The pipeline does not `resolve` a batch by itself, but later, with the records that the graph has.
    """
    description = description_among(files)
    if resolve and settings.corrections and (description or graph_among(files)):
        raise InputError(f"{files[0]}: corrections apply only to files of papers. Edit this one itself.")
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    shutil.rmtree(out / RECORDS, ignore_errors=True)
    told = {"sources": msgspec.json.decode(msgspec.json.encode(settings))}
    with database(spill_beside=out) as db:
        draft = RecordDraft(db, out / RECORDS)
        if description:
            return _stage_tables(description, draft, out, settings, namespace, told)
        if form := graph_among(files):
            from hinflow.sources.graphs.graph_files import stage_graph

            if namespace:
                raise InputError(f"{files[0]}: a graph file cannot be given a namespace. Remove it.")
            return keep_tables(draft, out, stage_graph(files[0], form, out, settings))
        # Imported here, since papers need numba and tables do not.
        from hinflow.sources.aminer.parse_dumps import parse
        from hinflow.sources.derive.derive_graph import derive
        from hinflow.sources.quarantine import QuarantineWriter
        from hinflow.sources.resolution.summary import unmatched_corrections

        with QuarantineWriter(out / "set_aside" / "part-00000.parquet") as set_aside:
            facts = parse(files, draft, set_aside, settings, namespace)
        draft.correct(map(Path, settings.corrections if resolve else ()))
        records = draft.seal() if resolve else draft.seal(None)
        note(*unmatched_corrections(records))
        return derive(records, out, beside=["set_aside"], settings=told, records=records.digest, **facts)


def _stage_tables(
    description: Description,
    draft: RecordDraft,
    out: Path,
    settings: SourceSettings,
    namespace: str | None,
    told: dict[str, Any],
) -> Manifest:
    from hinflow.sources.tables.build_network import DescribedNetwork

    if settings.filters:
        raise InputError(f"{description.file}: the year and venue filters apply to dumps only. Remove them.")
    with tempfile.TemporaryDirectory(prefix=".scratch-", dir=out) as scratch:
        network = DescribedNetwork(description, draft.db, Path(scratch), settings.encoding)
        writer = SnapshotWriter(out, network.schema, draft.db)
        dropped = network.write(writer, namespace)
        writer.table(declared_tables()["set_aside"], network.set_aside.order("file, line"))
    dropped[drop_reasons.SET_ASIDE] = writer.counts["set_aside"]
    manifest = writer.finish(
        sources=tuple(network.sources), dropped=dict(sorted((+dropped).items())), settings=told
    )
    return keep_tables(draft, out, manifest)


def keep_tables(draft: RecordDraft, out: Path, manifest: Manifest) -> Manifest:
    """Make the tables of the snapshot in `out` the records of one source."""
    (out / MANIFEST).unlink()
    parts = []
    for file, checksum in manifest.checksums.items():
        if (table := file.rpartition("/")[0]) != "set_aside":
            parts.append(part := Part(table, checksum))
            if not (draft.path / part.file).exists():
                link_or_copy(out / file, draft.path / part.file)
    draft.add(
        [
            Source(
                key=manifest.sources[0].path,
                files=manifest.sources,
                parts=tuple(parts),
                schema=manifest.schema,
            )
        ]
    )
    manifest = msgspec.structs.replace(manifest, records=draft.seal().digest)
    write_manifest(Location.of(out), manifest)
    return manifest
