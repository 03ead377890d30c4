"""What a folder of results says about itself."""

import hashlib
from pathlib import Path
from typing import Any

import msgspec

from hinflow import __version__
from hinflow.base.io.checksums import read_sha256
from hinflow.base.io.location import Location
from hinflow.graph.network.manifest import MANIFEST
from hinflow.graph.network.versions import decode_current
from hinflow.pipeline.settings import Settings


class ResultsManifest(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = 1
    snapshot: str
    """The name of the snapshot's folder."""
    snapshot_digest: str
    hinflow_version: str = __version__
    settings: dict[str, Any]


def read_results_manifest(results: Location) -> ResultsManifest | None:
    file = results / MANIFEST
    return (
        decode_current(file.read_bytes(), ResultsManifest, f"{results}: results") if file.exists() else None
    )


def analysis_settings(settings: Settings) -> dict[str, Any]:
    """All that results depend on besides the snapshot, as it reads back from JSON."""
    sections = {
        name: getattr(settings, name) for name in ("datalog", "similarity", "rules", "recommendations", "map")
    }
    file = Path(settings.labels.file or "")
    sections["labels"] = [settings.labels, read_sha256(file) if file.is_file() else None]
    return dict(msgspec.json.decode(msgspec.json.encode(sections)))


def digest_of(*values: Any) -> str:
    return hashlib.sha256(msgspec.json.encode(values, order="sorted")).hexdigest()
