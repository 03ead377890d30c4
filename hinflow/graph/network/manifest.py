"""What a snapshot says about itself."""

import hashlib
from typing import Any

import msgspec

from hinflow.base.io.location import Location
from hinflow.errors import InputError
from hinflow.graph.network.schema import NetworkSchema
from hinflow.graph.network.versions import decode_versioned

FORMAT_VERSION = 2
MANIFEST = "manifest.json"


class SourceInfo(msgspec.Struct, frozen=True):
    path: str
    sha256: str
    format: str
    records: int = 0


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    created: str
    schema: NetworkSchema
    counts: dict[str, int]
    """Rows by table name, such as `vertices/Paper` or `links/Cite`."""
    checksums: dict[str, str]
    """SHA-256 by file path within the snapshot."""
    sources: tuple[SourceInfo, ...] = ()
    generated: bool = False
    """Whether the data came from the generator, not from the world."""
    dropped: dict[str, int] = {}
    """What cleaning merged, dropped or quarantined, by reason."""
    unused: dict[str, int] = {}
    """What the readers saw within records and could not use, by reason."""
    unread: dict[str, int | None] = {}
    """The columns, keys and tags that nothing is taken from, with how many records fill each, if known."""
    settings: dict[str, Any] = {}
    records: str | None = None
    """The digest of the sources' records, which lie in the folder `records`."""
    tagged_by: str | None = None
    """The topic model that has seen every paper's text as it is here."""

    @property
    def digest(self) -> str:
        """Equal for snapshots that hold the same tables under the same schema."""
        # Format 1 left the schema out, and its nulls, models and results are found by that digest.
        content = self.checksums if self.format_version == 1 else (self.checksums, self.schema)
        return hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()


def read_manifest(snapshot: Location) -> Manifest:
    file = snapshot / MANIFEST
    if not file.exists():
        raise InputError(f"{snapshot}: not a snapshot: it has no {MANIFEST}.")
    content = file.read_bytes()
    try:
        return decode_versioned(content, Manifest, FORMAT_VERSION, f"{snapshot}: snapshot")
    except msgspec.DecodeError as error:
        raise InputError(f"{file}: damaged manifest: {error}.") from error


def write_manifest(snapshot: Location, manifest: Manifest) -> None:
    (snapshot / MANIFEST).write_bytes(msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")
