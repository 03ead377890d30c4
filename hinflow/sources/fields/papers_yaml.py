"""A YAML file that names files of papers, and says how to read them."""

import re
from pathlib import Path

import msgspec

from hinflow.base.io.text import read_text
from hinflow.errors import InputError
from hinflow.errors.validation import validated
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.tables.network_yaml import load_yaml


class PapersDescription(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    papers: str | tuple[str, ...]
    """Files, folders or globs, relative to the YAML file."""
    fields: Fields | None = None
    match_titles: bool = False


def describes_papers(file: Path) -> bool:
    return file.suffix.lower() in (".yaml", ".yml") and bool(re.search(r"(?m)^\{?papers:", read_text(file)))


def read_papers_description(file: Path) -> PapersDescription:
    found = validated(load_yaml(file), PapersDescription, lambda key: f"{file}: " + (key and f"in {key}: "))
    if found.fields and not (found.fields.id or found.fields.title):
        raise InputError(f"{file}: `fields` must say where the `id` or the `title` is.")
    return found
