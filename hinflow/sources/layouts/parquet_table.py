"""Papers in Parquet: OpenAlex's snapshot, or any table with usual headings."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.base.io.archives import Member
from hinflow.base.io.text import MAX_RECORD_BYTES, too_long
from hinflow.errors import InputError
from hinflow.sources.fields.field_mapping import Fields, keys_read
from hinflow.sources.fields.map_records import RecordMapper, Table
from hinflow.sources.fields.usual_headings import mapping_of, usual_fields
from hinflow.sources.layouts.foreign_formats import check_fields, unknown_keys
from hinflow.sources.records import Batch

_BATCH_ROWS = 500


def read_parquet(
    member: Member, file: Path, fields: Fields | None, stack: ExitStack
) -> tuple[str, Iterator[Batch]]:
    """The format's name and the records, whose lines are the numbers of their rows."""
    source: IO[bytes]
    if member.name == str(file) and member.stream.seekable():
        source = stack.enter_context(file.open("rb"))
    else:
        source = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(member.stream, source)
    try:
        table = pq.ParquetFile(source)
        names = table.schema_arrow.names
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _damaged(member.name, error) from error
    if fields:
        check_fields(member.name, fields, names)
    form, fields = ("mapped", fields) if fields else mapping_of(names) or ("papers", usual_fields(names))
    if fields is None:
        raise unknown_keys(member.name, names)
    return f"{form}-parquet", _batches(table, member.name, fields, flat=form == "papers")


def _batches(table: pq.ParquetFile, name: str, fields: Fields, flat: bool) -> Iterator[Batch]:
    mapper, read, line = RecordMapper(fields, Table() if flat else None), keys_read(fields, flat), 0
    names = table.schema_arrow.names
    try:
        for rows in table.iter_batches(_BATCH_ROWS, columns=[key for key in names if key in read]):
            if rows.nbytes > MAX_RECORD_BYTES:
                for at in range(len(rows)):
                    if rows.slice(at, 1).nbytes > MAX_RECORD_BYTES:
                        raise too_long(name, line + at + 1)
            batch = Batch(unread=[key for key in names if key not in read])
            for row in rows.to_pylist():
                line += 1
                try:
                    record = mapper(row)
                    batch.add(line, record, "" if record.id else str(row))
                except ValueError as error:
                    batch.reject(line, str(error), str(row))
            yield batch
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        raise _damaged(name, error) from error


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name}: this Parquet file is cut off or damaged: {str(error).rstrip('.')}.")
