"""Reads the files of a dump into scratch Parquet: one cleaned row a record, not yet merged."""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from hinflow.errors import InputError, did_you_mean
from hinflow.network import SourceInfo
from hinflow.sources import reasons
from hinflow.sources.checksums import sha256
from hinflow.sources.cleaning import RECORD_SCHEMA, Cleaner
from hinflow.sources.layouts import dump_members
from hinflow.sources.records import GENERATOR, Batch
from hinflow.sources.settings import SourceSettings
from hinflow.sources.spool import SetAsideSpool, Spool

_log = logging.getLogger(__name__)
_PROGRESS_SECONDS = 15


@dataclass
class Parsed:
    records: Path
    """The cleaned columns, with `file` and with `ordinal`, the record's place among all that were kept."""
    set_aside: Path
    sources: list[SourceInfo] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    generated: bool = False


def parse(files: Sequence[Path], scratch: Path, settings: SourceSettings) -> Parsed:
    cleaner = Cleaner(settings)
    parsed = Parsed(scratch / "records.parquet", scratch / "set_aside.parquet", dropped=cleaner.dropped)
    with (
        Spool(parsed.records, RECORD_SCHEMA) as records,
        SetAsideSpool(parsed.set_aside) as set_aside,
        ThreadPoolExecutor(1) as hashing,
    ):
        for file in files:
            checksum, formats, count = hashing.submit(sha256, file), {}, 0
            for name, form, batch in _with_progress(_batches(file, settings)):
                formats[form], count = None, count + len(batch)
                parsed.generated |= any(
                    record.generator == GENERATOR for record in batch.records[:1] + batch.records[-1:]
                )
                records.add(name, cleaner.columns(batch.records, batch.lines))
                set_aside.reject(name, batch.set_aside)
            parsed.sources.append(SourceInfo(str(file), checksum.result(), ", ".join(formats), count))
    parsed.dropped[reasons.SET_ASIDE] = set_aside.rows
    if not records.rows:
        raise InputError(_why_no_paper(files, cleaner, set_aside.first))
    return parsed


def _batches(file: Path, settings: SourceSettings) -> Iterator[tuple[str, str, Batch]]:
    for name, form, batches in dump_members(file, settings.encoding):
        for batch in batches:
            yield name, form, batch


def _with_progress(batches: Iterator[tuple[str, str, Batch]]) -> Iterator[tuple[str, str, Batch]]:
    count, said = 0, time.monotonic()
    for name, form, batch in batches:
        count += len(batch)
        if time.monotonic() - said > _PROGRESS_SECONDS:
            said = time.monotonic()
            _log.info("%s: %s records so far", name, f"{count:,}")
        yield name, form, batch


def _why_no_paper(files: Sequence[Path], cleaner: Cleaner, first_fault: str | None) -> str:
    where = f"{files[0]}{' and the other sources' if len(files) > 1 else ''}"
    years, venues = cleaner.dropped[reasons.OUTSIDE_YEARS], cleaner.dropped[reasons.OTHER_VENUE]
    if years or venues:
        hints = "".join(did_you_mean(venue, cleaner.venues_passed_over) for venue in cleaner.settings.venues)
        return (
            f"{where}: the filters leave no paper: {years:,} records are outside the years, "
            f"and {venues:,} more are of other venues.{hints}"
        )
    return f"{first_fault}. No record can be read." if first_fault else f"{where}: there is no record."
