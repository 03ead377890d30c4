"""Reads the files of a dump into cleaned records, not yet merged."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from hinflow.errors import InputError, did_you_mean, legible
from hinflow.io.checksums import sha256
from hinflow.network import SourceInfo
from hinflow.runtime.notes import note
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.clean_records import Cleaner
from hinflow.sources.aminer.sorted_runs import Runs, RunWriter
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.layouts import dump_members
from hinflow.sources.layouts.foreign_formats import listed
from hinflow.sources.openalex_snapshot import RetiredWorks, lists_retired_works
from hinflow.sources.quarantine import QuarantineWriter, printable
from hinflow.sources.records import DERIVED, WITH_OWN_KEYS, Batch, derived_id, title_mark
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import named_files, paper_files

_log = logging.getLogger(__name__)
_PROGRESS_SECONDS = 15
_KEYS_SHOWN = 3
_MOST_UNREAD = 300
_NOT_MAPPED = ("bibtex", "ris", "wos", "medline", "dblp-xml", "aminer-tagged")
"""The formats whose fields a user cannot name in a YAML file."""
_EXPECTED = {
    "title": "titles",
    "authors": "authors",
    "year": "years",
    "venue": "venues",
    "references": "references",
}


@dataclass(frozen=True)
class Parsed:
    runs: Runs
    names: list[str]
    """Of the files and archive members, by the number that a record's `file` gives."""
    sources: list[SourceInfo]
    dropped: Counter[str]
    generated: bool
    given: frozenset[str] = frozenset()
    """The columns of the cleaned records in which any record has a value."""
    unused: dict[str, int] = field(default_factory=dict)
    unread: dict[str, int | None] = field(default_factory=dict)


def parse(
    files: Sequence[Path], scratch: IO[bytes], set_aside: QuarantineWriter, settings: SourceSettings
) -> Parsed:
    with RunWriter(scratch) as runs, ThreadPoolExecutor(1) as hashing:
        retired = RetiredWorks([*filter(lists_retired_works, named_files(files))])
        reading = _Reading(Cleaner(settings), runs, set_aside, retired)
        sources = []
        for file, fields in paper_files(files):
            checksum = hashing.submit(sha256, file)
            form, records = reading.read(file, fields)
            sources.append(SourceInfo(printable(file), checksum.result(), form, records))
        if not runs.rows:
            raise InputError(reading.why_no_paper(files))
        reading.warn()
        dropped = reading.cleaner.dropped + Counter({drop_reasons.SET_ASIDE: set_aside.rows})
        given = frozenset().union(*(source.given for source in reading.by_format.values()))
        seen = dict(sorted((+reading.cleaner.unused).items())), dict(sorted(reading.unread.items()))
        return Parsed(runs.finish(), reading.names, sources, dropped, reading.generated, given, *seen)


@dataclass
class _Source:
    """What the files of one format gave. One part of a dump may well have no reference."""

    name: str
    given: set[str] = field(default_factory=set)
    unread: dict[str, None] = field(default_factory=dict)
    writes_out_references: bool = False


class _Reading:
    def __init__(
        self, cleaner: Cleaner, runs: RunWriter, set_aside: QuarantineWriter, retired: RetiredWorks
    ) -> None:
        self.cleaner, self.runs, self.set_aside, self.retired = cleaner, runs, set_aside, retired
        self.names: list[str] = []
        self.records, self.generated = 0, False
        self.by_format: dict[tuple[str, bool], _Source] = {}
        self.unread: dict[str, int | None] = {}
        self._places: dict[tuple[str, str], str] = {}
        self._marks: dict[str, str] = {}
        self._parted = 0
        self._said = time.monotonic()

    def read(self, file: Path, fields: Fields | None) -> tuple[str, int]:
        """The file's format and its number of records."""
        formats, before = {}, self.records
        for name, form, batches in dump_members(file, self.cleaner.settings.encoding, fields):
            formats[form] = True
            self.names.append(printable(name))
            for batch in filter(None, map(self._count_unused, batches)):
                if form in _NOT_MAPPED:
                    batch.unread = ()
                # Tables with usual headings share a format's name, and little else.
                kind = (name if form.startswith(("papers", "mapped")) else form, bool(batch.unread))
                if form in WITH_OWN_KEYS:
                    self._part_shared_keys(name, batch)
                self._part_volumes(name, batch)
                self._take(name, batch, self.by_format.setdefault(kind, _Source(name)))
        return ", ".join(formats), self.records - before

    def warn(self) -> None:
        if self._parted > _KEYS_SHOWN:
            note(f"{self._parted:,} papers in all got an ending to their keys.")
        for source in self.by_format.values():
            lacking = [word for column, word in _EXPECTED.items() if column not in source.given]
            if source.writes_out_references and "references" in lacking:
                lacking.remove("references")
                note(f"{source.name} gives no citations: none of its references has an id or a DOI.")
            if source.given and lacking and source.unread:
                note(
                    f"{source.name} gives no {' or '.join(', '.join(lacking).rsplit(', ', 1))}. It has keys "
                    f"that were not read: {listed(source.unread)}. If one holds them, name it under `fields`"
                    " in a YAML file."
                )

    def why_no_paper(self, files: Sequence[Path]) -> str:
        where, cleaner = f"{files[0]}{' and the other sources' if len(files) > 1 else ''}", self.cleaner
        years, venues = cleaner.dropped[drop_reasons.OUTSIDE_YEARS], cleaner.dropped[drop_reasons.OTHER_VENUE]
        if years or venues:
            hints = (did_you_mean(venue, cleaner.venues_passed_over) for venue in cleaner.settings.venues)
            return (
                f"{where}: the filters leave no paper: {years:,} records are outside the years, "
                f"and {venues:,} more are of other venues.{''.join(hints)}"
            )
        fault = self.set_aside.first
        return f"{fault}. No record can be read." if fault else f"{where}: there is no record."

    def _count_unused(self, batch: Batch) -> Batch:
        self.cleaner.unused += batch.unused
        for key in batch.unread:
            if (name := legible(key, 80)) in self.unread or len(self.unread) < _MOST_UNREAD:
                count, before = (
                    batch.unread[key] if isinstance(batch.unread, Counter) else None,
                    self.unread.get(name, 0),
                )
                self.unread[name] = None if count is None or before is None else before + count
        return batch

    def _part_volumes(self, name: str, batch: Batch) -> None:
        """Each issue's editorial has the same title, author and first page, and so would have the same id."""
        for record in batch.records:
            if (record.volume or record.issue) and not record.doi and str(record.id).startswith(DERIVED):
                place = f"{record.volume}/{record.issue}"
                if self._places.setdefault((name, str(record.id)), place) != place:
                    record.id = derived_id(record, f"{record.id}/{place}")

    def _take(self, name: str, batch: Batch, source: _Source) -> None:
        self.generated |= batch.generated
        cleaned = self.retired.apply(every := self.cleaner.clean(batch))
        self.cleaner.dropped[drop_reasons.RETIRED_WORK] += len(every) - len(cleaned)
        source.given.update(c for c in cleaned.column_names if c not in source.given and _has_any(cleaned[c]))
        if "references" not in source.given:
            source.writes_out_references |= any(record.cited for record in batch.records)
        source.unread.update(dict.fromkeys(batch.unread))
        if "authors" not in source.given and len(cleaned["authors"].flatten()):
            source.unread["those within each author"] = None
        self.runs.add(len(self.names) - 1, cleaned)
        self.set_aside.reject(name, batch.set_aside)
        self.records += len(batch)
        if time.monotonic() - self._said > _PROGRESS_SECONDS:
            self._said = time.monotonic()
            _log.info("%s: %s records so far", name, f"{self.records:,}")

    def _part_shared_keys(self, name: str, batch: Batch) -> None:
        """Two bibliographies may each have a `smith2019`. The later one's id gets an ending."""
        for line, record in zip(batch.lines, batch.records, strict=True):
            mark, key = title_mark(record.title), str(record.id)
            if mark and self._marks.setdefault(key, mark) != mark:
                record.id, self._parted = f"{key}~{mark}", self._parted + 1
                if self._parted <= _KEYS_SHOWN:
                    note(f"{name}:{line}: another paper has the key {key!r}, so this is {record.id!r}.")


def _has_any(column: pa.Array) -> bool:
    values = column.flatten() if pa.types.is_list(column.type) else column
    if values.null_count == len(values):
        return False
    return not pa.types.is_string(values.type) or pc.max(pc.binary_length(values)).as_py() > 0
