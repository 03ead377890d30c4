"""A file of weighted meta-paths, in YAML or JSON. `discover` writes one, and `similar` takes it."""

import os
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from hinflow.base.io.location import write_atomically
from hinflow.base.io.places import check_allowed
from hinflow.errors import InputError
from hinflow.errors.validation import validated

FORMAT_VERSION = 1
ENDINGS = (".yaml", ".yml", ".json")


class PathMix(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    measure: str | None = None
    """The measure for which the weights are meant."""
    damping: float | None = None
    paths: Annotated[dict[str, Annotated[float, Meta(gt=0)]], Meta(min_length=1)]
    """Each meta-path with its weight. All join the same two types."""


def is_mix_file(path: object) -> bool:
    """No meta-path ends as such a file's name does."""
    return isinstance(path, os.PathLike) or (isinstance(path, str) and path.lower().endswith(ENDINGS))


def read_mix(file: str | os.PathLike[str]) -> PathMix:
    from hinflow.sources.tables.network_yaml import load_yaml

    check_allowed(Path(file).absolute())
    if not Path(file).is_file():
        raise InputError(f"{file}: there is no such file of meta-paths.")
    document = load_yaml(Path(file))
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{file}: format {version} is from a later release. Upgrade hinflow to read it.")
    return validated(document, PathMix, lambda key: f"{file}: " + (key and f"in {key}: "), strict=False)


def check_mix_name(file: str | os.PathLike[str]) -> None:
    """Refuse a place to which a mix cannot go, before it is worked out."""
    if Path(file).suffix.lower() not in ENDINGS:
        raise InputError(f"{file}: the name of a file of meta-paths ends in {', '.join(ENDINGS)}.")
    if not Path(file).parent.is_dir():
        raise InputError(f"{file}: the folder {Path(file).parent} does not exist.")


def write_mix(mix: PathMix, file: str | os.PathLike[str]) -> None:
    check_mix_name(file)
    as_json = Path(file).suffix.lower() == ".json"
    text = msgspec.json.format(msgspec.json.encode(mix)) + b"\n" if as_json else msgspec.yaml.encode(mix)
    write_atomically(Path(file), text)
