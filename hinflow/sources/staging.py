"""Sources in, one cleaned batch out, written as an ordinary snapshot."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import msgspec
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hinflow import machine
from hinflow.errors import InputError
from hinflow.network import Manifest, SourceInfo
from hinflow.network.declared import bibliographic_schema, declared_tables
from hinflow.network.manifest import MANIFEST
from hinflow.network.writer import SnapshotWriter
from hinflow.sources import reasons
from hinflow.sources.described import DescribedNetwork
from hinflow.sources.description import Description
from hinflow.sources.dumps import parse
from hinflow.sources.locating import description_among
from hinflow.sources.merging import merge
from hinflow.sources.settings import SourceSettings
from hinflow.sql import database

_MOST_THREADS = 8
_MIB_A_THREAD = 256


def stage(files: Sequence[Path], out: Path, settings: SourceSettings) -> Manifest:
    """Write the files of a dump, or the network of one network.yaml, to the folder `out`.

    The manifest is written last, so a folder that has one is whole. A retry writes over the last attempt.
    """
    description = description_among(files)
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix=".scratch-", dir=out) as scratch, database(Path(scratch)) as db:
        # A fixed budget, since parsing shares the machine with Neo4j and Airflow.
        threads = min(machine.cores(), _MOST_THREADS)
        db.execute(f"SET threads = {threads}; SET memory_limit = '{max(threads, 2) * _MIB_A_THREAD}MiB'")
        if description is not None:
            return _stage_described(description, out, settings, db, Path(scratch))
        parsed = parse(files, Path(scratch), settings)
        writer = SnapshotWriter(out, bibliographic_schema(), db)
        dropped = parsed.dropped + merge(parsed, writer)
        set_aside = db.read_parquet(str(parsed.set_aside))
        return _finish(writer, set_aside, parsed.sources, dropped, settings, parsed.generated)


def _stage_described(
    description: Description, out: Path, settings: SourceSettings, db: DuckDBPyConnection, scratch: Path
) -> Manifest:
    if settings.filters:
        raise InputError(f"{description.file}: the year and venue filters apply to dumps only. Remove them.")
    network = DescribedNetwork(description, db, scratch, settings.encoding)
    writer = SnapshotWriter(out, network.schema, db)
    return _finish(writer, network.set_aside, network.sources, network.write(writer), settings)


def _finish(
    writer: SnapshotWriter,
    set_aside: DuckDBPyRelation,
    sources: Sequence[SourceInfo],
    dropped: Counter[str],
    settings: SourceSettings,
    generated: bool = False,
) -> Manifest:
    writer.table(declared_tables()["set_aside"], set_aside.order("file, line"))
    dropped[reasons.SET_ASIDE] = writer.counts["set_aside"]
    return writer.finish(
        sources=tuple(sources),
        generated=generated,
        dropped=dict(sorted((+dropped).items())),
        settings={"sources": msgspec.json.decode(msgspec.json.encode(settings))},
    )
