"""Triples whose columns are not subject, predicate and object: as a YAML file says, or as OpenKE has them."""

import re
from pathlib import Path
from typing import Literal

import msgspec

from hinflow.base.io.archives import members
from hinflow.base.io.encoding import stated_encoding
from hinflow.base.io.places import check_allowed
from hinflow.base.io.text import fully_decoded, lines, read_text, utf8_blocks
from hinflow.errors import InputError
from hinflow.errors.validation import validated
from hinflow.sources.tables.network_yaml import load_yaml

ROLES = ("subject", "predicate", "object")
HOW_TO_CHOOSE = (
    "Add a header row that names subject, predicate and object, or give a YAML file such as "
    "{triples: FILE, columns: [subject, object, predicate, _]}."
)
OPENKE_SPLITS = ("train2id.txt", "valid2id.txt", "test2id.txt")
_OPENKE_NAMES = ("entity2id.txt", "relation2id.txt")


class TriplesDescription(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    triples: str | tuple[str, ...]
    """Files, relative to the YAML file."""
    columns: tuple[Literal["subject", "predicate", "object", "_"], ...] = ("subject", "predicate", "object")
    header: bool | None = None
    delimiter: str | None = None


def describes_triples(file: Path) -> bool:
    return file.suffix.lower() in (".yaml", ".yml") and bool(re.search(r"(?m)^\{?triples:", read_text(file)))


def triple_files(file: Path) -> list[tuple[Path, TriplesDescription | None]]:
    """The file itself, or those that it describes."""
    if not describes_triples(file):
        return [(file, None)]
    found = validated(load_yaml(file), TriplesDescription, lambda key: f"{file}: " + (key and f"in {key}: "))
    if any(found.columns.count(role) != 1 for role in ROLES):
        raise InputError(f"{file}: `columns` must name subject, predicate and object, once each.")
    if found.delimiter is not None and not re.fullmatch(r'[^"\r\n]+', found.delimiter):
        raise InputError(f"{file}: {found.delimiter!r} cannot be a delimiter.")
    paths = [
        file.parent / name for name in ([found.triples] if isinstance(found.triples, str) else found.triples)
    ]
    for path in paths:
        check_allowed(path)
        if not path.is_file():
            raise InputError(f"{file}: {path} is no file. Paths are relative to the YAML file.")
    return [(path, found) for path in paths]


def is_openke(head: str) -> bool:
    """A count, then rows of three whole numbers: head, tail and relation."""
    return re.match(r"\s*\d+[ \t]*\n(?:\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*(?:\n|\Z))", head) is not None


def openke_name_files(file: Path) -> list[Path]:
    beside = (file.with_name(name) for name in _OPENKE_NAMES)
    found = [path for path in beside if path.is_file()] if "2id" in file.name else []
    for path in found:
        check_allowed(path)
    return found


def openke_names(file: Path) -> tuple[dict[str, str], dict[str, str]]:
    """By number, the names of entities and of relations that lie beside the file."""
    found: dict[str, dict[str, str]] = {name: {} for name in _OPENKE_NAMES}
    for path in openke_name_files(file):
        for member in members(path):
            blocks = fully_decoded(utf8_blocks(member.stream, member.name, stated_encoding()), member.name)
            rows = (line.rsplit(None, 1) for line in lines(blocks, member.name))
            found[path.name] |= {row[1]: row[0].strip() for row in rows if len(row) == 2}
    return found[_OPENKE_NAMES[0]], found[_OPENKE_NAMES[1]]
