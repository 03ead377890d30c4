"""The last step in writing a snapshot."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hinflow.base.io.checksums import read_sha256
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.graph.network.manifest import Manifest, write_manifest
from hinflow.graph.network.parquet import count_rows
from hinflow.graph.network.schema import NetworkSchema


def seal(folder: Path, schema: NetworkSchema, tables: Iterable[str], **facts: Any) -> Manifest:
    """Write the manifest of these tables, which makes the folder a snapshot."""
    counts = {name: count_rows(Location.of(folder / name)) for name in tables}
    files = sorted(file for name in counts for file in (folder / name).glob("*.parquet"))
    with ThreadPoolExecutor(machine.cores()) as pool:
        digests = list(pool.map(read_sha256, files))
    manifest = Manifest(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        schema=schema,
        counts=counts,
        checksums={file.relative_to(folder).as_posix(): d for file, d in zip(files, digests, strict=True)},
        **facts,
    )
    write_manifest(Location.of(folder), manifest)
    return manifest
