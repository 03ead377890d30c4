"""The papers of a small file as plain values, for questions about papers that are in no network yet."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

from hinflow.base.io.encoding import stated_encoding
from hinflow.errors import InputError, legible
from hinflow.sources.aminer.clean_records import Cleaner, resolved
from hinflow.sources.layouts import dump_members
from hinflow.sources.records import DERIVED, NO_ID, Batch, id_text
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import local_files, paper_files


@dataclass(frozen=True)
class Draft:
    """A cleaned record. An author or a venue with no id of its own has its name for one in a network."""

    id: str | None
    title: str | None
    abstract: str | None
    year: int | None
    venue: str | None
    """The venue's name."""
    authors: tuple[tuple[str | None, str | None], ...]
    """Each author's own id, if the file gives one, and name."""
    references: tuple[str, ...]
    """The ids that it cites. In some layouts these are DOIs, in lower case."""
    file: str
    line: int
    venue_id: str | None = None
    doi: str | None = None
    cited: tuple[tuple[str | None, str | None, str | None], ...] = ()
    """The id, DOI and title of each reference, where the file gives more than ids."""
    institutions: tuple[str, ...] = ()
    """The names of its authors' affiliations."""


def read_drafts(path: str | os.PathLike[str]) -> Iterator[Draft]:
    """The records of a file, a folder or a glob, in order. One that cannot be read is an error."""
    cleaner = Cleaner(SourceSettings())
    for file, fields in paper_files(local_files(os.fspath(path))):
        for name, _, batches in dump_members(file, stated_encoding(), fields):
            for batch in batches:
                yield from _drafts(batch, name, cleaner)


def _drafts(batch: Batch, name: str, cleaner: Cleaner) -> Iterator[Draft]:
    for line, reason, _ in batch.set_aside:
        if reason != NO_ID:
            raise InputError(f"{name}:{line}: {legible(reason)}.")
    if batch.without_id:
        both = sorted([*zip(batch.lines, batch.records, strict=True), *batch.without_id], key=lambda p: p[0])
        batch = Batch([record for _, record in both], [line for line, _ in both])
    for at, row in enumerate(cleaner.clean(batch).to_pylist()):
        authors = dict.fromkeys(_own_id_and_name(mention) for mention in row["authors"] or ())
        venue_id, venue = _own_id_and_name(row["venue"])
        cited = batch.records[at].cited if batch.records else None
        yield Draft(
            id=None if re.fullmatch(f"{DERIVED}[0-9a-f]{{16}}", row["id"] or "") else row["id"],
            title=row["title"],
            abstract=row["abstract"],
            year=row["year"],
            venue=venue,
            authors=tuple(author for author in authors if any(author)),
            references=tuple(dict.fromkeys(filter(None, map(id_text, row["references"] or ())))),
            file=name,
            line=row["line"],
            venue_id=venue_id,
            doi=row["doi"],
            cited=tuple(one[:3] for one in cited or () if any(one[:3])),
            institutions=tuple(name for _, name in map(resolved, row["institutions"] or ()) if name),
        )


def _own_id_and_name(mention: str | None) -> tuple[str | None, str | None]:
    key, name = resolved(mention or "")
    return None if key == name else key, name
