"""Reads files of papers into cleaned records, each file a source of its own."""

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.base.io.checksums import sha256
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError, did_you_mean, legible
from hinflow.graph.network import SourceInfo
from hinflow.graph.network.declarations import optional_attributes
from hinflow.sources import drop_reasons
from hinflow.sources.aminer.clean_records import ID_MARK, Cleaner
from hinflow.sources.derive.collisions import other_papers
from hinflow.sources.derive.record_draft import RecordDraft
from hinflow.sources.derive.record_set import Source
from hinflow.sources.fields.field_mapping import Fields
from hinflow.sources.layouts import dump_members
from hinflow.sources.layouts.foreign_formats import listed
from hinflow.sources.openalex_snapshot import RetiredWorks, lists_retired_works
from hinflow.sources.quarantine import QuarantineWriter, printable
from hinflow.sources.records import DERIVED, WITH_OWN_KEYS, Batch, derived_id, title_mark
from hinflow.sources.settings import SourceSettings
from hinflow.sources.source_files import matches_titles, named_files, paper_files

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


def parse(
    files: Sequence[Path],
    draft: RecordDraft,
    set_aside: QuarantineWriter,
    settings: SourceSettings,
    namespace: str | None,
) -> dict[str, Any]:
    """Add the files to the draft. Returns what the manifest is to say of the reading."""
    retired = RetiredWorks([*filter(lists_retired_works, named_files(files))])
    reading, sources = _Reading(Cleaner(settings), set_aside, retired, namespace), []
    by_title = matches_titles(files, settings)
    filters = (repr((settings.from_year, settings.to_year, settings.venues)),) if settings.filters else ()
    with ThreadPoolExecutor(1) as hashing:
        for file, fields in paper_files(files):
            checksum, read = hashing.submit(sha256, file), _File(printable(file))
            parts = draft.write("papers", reading.read(file, fields, read))
            if (identifiers := reading.cleaner.take_identifiers()) and parts:
                parts += draft.write("identifiers", [_with_namespace(identifiers, namespace)])
            info = SourceInfo(read.path, checksum.result(), ", ".join(read.formats), read.records)
            given = tuple(
                sorted(read.given.intersection([*optional_attributes(), "institutions"]) | {"position"})
            )
            sources.append(
                Source(
                    key=read.path,
                    files=(info,),
                    parts=parts,
                    given=given,
                    filters=filters,
                    match_titles=by_title,
                    resolves=not settings.as_written,
                    generated=read.generated,
                )
            )
    if not any(source.parts for source in sources):
        raise InputError(reading.why_no_paper(files))
    reading.warn()
    draft.add(_without_other_papers(draft, sources, set_aside))
    return {
        "dropped": reading.cleaner.dropped + Counter({drop_reasons.SET_ASIDE: set_aside.rows}),
        "unused": dict(sorted((+reading.cleaner.unused).items())),
        "unread": dict(sorted(reading.unread.items())),
    }


def _without_other_papers(
    draft: RecordDraft, sources: list[Source], set_aside: QuarantineWriter
) -> list[Source]:
    """A record whose id its file has given to another paper is quarantined."""
    rows: dict[str, list[int]] = defaultdict(list)
    for source, row, file, record in other_papers(draft.db, draft.rows("papers", sources)):
        rows[source].append(row)
        set_aside.reject(file, [record])

    def kept(batch: pa.RecordBatch) -> pa.RecordBatch:
        return batch.filter(pc.invert(pc.is_in(batch["row"], pa.array(rows[batch["source"][0].as_py()]))))

    return [draft.rewritten(source, kept) if source.key in rows else source for source in sources]


@dataclass
class _File:
    path: str
    formats: dict[str, None] = field(default_factory=dict)
    records: int = 0
    rows: int = 0
    """The records that are kept."""
    given: set[str] = field(default_factory=set)
    """The columns in which any has a value."""
    generated: bool = False


@dataclass
class _Source:
    """What the files of one format gave. One part of a dump may well have no reference."""

    name: str
    given: set[str] = field(default_factory=set)
    unread: dict[str, None] = field(default_factory=dict)
    writes_out_references: bool = False


class _Reading:
    def __init__(
        self, cleaner: Cleaner, set_aside: QuarantineWriter, retired: RetiredWorks, namespace: str | None
    ) -> None:
        self.cleaner, self.set_aside, self.retired, self.namespace = cleaner, set_aside, retired, namespace
        self.by_format: dict[tuple[str, bool], _Source] = {}
        self.unread: dict[str, int | None] = {}
        self._places: dict[tuple[str, str], str] = {}
        self._marks: dict[str, str] = {}
        self._parted = 0
        self._said = time.monotonic()

    def read(self, file: Path, fields: Fields | None, read: _File) -> Iterator[pa.RecordBatch]:
        self._marks.clear()
        self._places.clear()
        for name, form, batches in dump_members(file, self.cleaner.settings.encoding, fields):
            read.formats[form] = None
            for batch in filter(None, map(self._count_unused, batches)):
                if form in _NOT_MAPPED:
                    batch.unread = ()
                # Tables with usual headings share a format's name, and little else.
                kind = (name if form.startswith(("papers", "mapped")) else form, bool(batch.unread))
                if form in WITH_OWN_KEYS:
                    self._part_shared_keys(name, batch)
                self._part_volumes(name, batch)
                yield self._take(name, batch, self.by_format.setdefault(kind, _Source(name)), read)

    def warn(self) -> None:
        if self._parted > _KEYS_SHOWN:
            note(f"{self._parted:,} papers in all got an ending to their keys.")
        for source in self.by_format.values():
            lacking = [word for column, word in _EXPECTED.items() if column not in source.given]
            if source.writes_out_references and "references" in lacking:
                lacking.remove("references")
                if self.cleaner.settings.as_written:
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

    def _take(self, name: str, batch: Batch, source: _Source, read: _File) -> pa.RecordBatch:
        read.generated |= batch.generated
        cleaned = self.retired.apply(every := self.cleaner.clean(batch))
        self.cleaner.dropped[drop_reasons.RETIRED_WORK] += len(every) - len(cleaned)
        read.given.update(c for c in cleaned.column_names if c not in read.given and _has_any(cleaned[c]))
        source.given |= read.given
        if "references" not in source.given:
            source.writes_out_references |= any(record.cited for record in batch.records)
        source.unread.update(dict.fromkeys(batch.unread))
        if "authors" not in source.given and len(cleaned["authors"].flatten()):
            source.unread["those within each author"] = None
        self.set_aside.reject(name, batch.set_aside)
        read.records, read.rows = read.records + len(batch), read.rows + len(cleaned)
        if time.monotonic() - self._said > _PROGRESS_SECONDS:
            self._said = time.monotonic()
            _log.info("%s: %s records so far", name, f"{read.records:,}")
        constants = {"source": read.path, "file": printable(name), "ordered": True}
        columns = {name: pa.repeat(value, len(cleaned)) for name, value in constants.items()}
        columns["row"] = np.arange(read.rows - len(cleaned), read.rows)
        return pa.record_batch(columns | _with_ids(cleaned, self.namespace))

    def _part_shared_keys(self, name: str, batch: Batch) -> None:
        """A bibliography may have `smith2019` twice. The later one's id gets an ending."""
        for line, record in zip(batch.lines, batch.records, strict=True):
            mark, key = title_mark(record.title), str(record.id)
            if mark and self._marks.setdefault(key, mark) != mark:
                record.id, self._parted = f"{key}~{mark}", self._parted + 1
                if self._parted <= _KEYS_SHOWN:
                    note(f"{name}:{line}: another paper has the key {key!r}, so this is {record.id!r}.")


def _with_ids(records: pa.RecordBatch, namespace: str | None) -> dict[str, pa.Array]:
    """The columns, with references trimmed, and with `NAMESPACE:` before each id that is the source's own.

    An author or a venue that has no id but its name keeps that, and so joins other sources'.
    """
    columns = dict(zip(records.column_names, records.columns, strict=True))

    def change(name: str, changed: Callable[[pa.Array], pa.Array]) -> None:
        own = columns[name]
        is_list = pa.types.is_list(own.type)
        columns[name] = (
            pa.ListArray.from_arrays(own.offsets, changed(own.values)) if is_list else changed(own)
        )

    def prefixed(ids: pa.Array, pattern: str) -> pa.Array:
        whole = pc.binary_join_element_wise(f"{namespace}:", ids, "")
        return pc.if_else(pc.match_substring_regex(ids, pattern), whole, ids)

    change("references", pc.utf8_trim_whitespace)
    for name in ("id", "references", "venue", "authors", "institutions") if namespace else ():
        change(name, partial(prefixed, pattern="(?s)." if name in ("id", "references") else ID_MARK))
    return columns


def _with_namespace(identifiers: list[dict[str, str]], namespace: str | None) -> pa.RecordBatch:
    for row in identifiers:
        if namespace and ID_MARK in row["mention"]:
            row["mention"] = f"{namespace}:{row['mention']}"
    return pa.RecordBatch.from_pylist(identifiers)


def _has_any(column: pa.Array) -> bool:
    values = column.flatten() if pa.types.is_list(column.type) else column
    if values.null_count == len(values):
        return False
    return not pa.types.is_string(values.type) or pc.max(pc.binary_length(values)).as_py() > 0
