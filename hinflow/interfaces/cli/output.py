"""Writes a command's result as a table, JSON, CSV or Parquet, a batch at a time."""

import re
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from operator import call
from pathlib import Path
from typing import Any, TextIO

import msgspec
import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.base.io.safe_csv import write_csv
from hinflow.base.runtime import progress
from hinflow.base.text.tex import plain_text
from hinflow.interfaces.cli.formats import Format, disk_folder
from hinflow.interfaces.cli.ticker import give_way

_MEASURED_ROWS = 10_000
_NARROWEST_TERMINAL = 20
_NAMED = re.compile(r"(?:.*_)?(?:name|title)|because")
"""The columns whose TeX is shown as plain text. An id stays as it is, to be copied."""
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def emit(
    result: pa.Table | pa.RecordBatchReader, form: Format, out: Path | None, rows_as_lists: bool = False
) -> None:
    """In JSON each row is an object, or with `rows_as_lists` a list."""
    schema, batches = result.schema, _started(result)
    if form is Format.PARQUET:
        assert out is not None
        with _replacing(out) as draft, pq.ParquetWriter(draft, schema, compression="zstd") as writer:
            for batch in batches:
                writer.write_batch(batch)
        return
    with text_destination(out) as stream:
        if form is Format.JSON:
            _write_json(batches, stream, rows_as_lists)
        elif form is Format.CSV:
            write_csv(schema.names, batches, stream)
        else:
            _write_aligned(schema, batches, stream)


def _started(result: pa.Table | pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
    """The first batch is made now, so that a fault in it follows no heading."""
    if isinstance(result, pa.Table):
        return progress.counted(f"Writing {len(result):,} rows", len(result), result.to_batches(65_536))
    batches = iter(result)
    return chain(list(islice(batches, 1)), batches)


def emit_record(record: dict[str, Any], form: Format, out: Path | None) -> None:
    """A result that is one row: an object in JSON, and a line a field as a table."""
    if form is Format.JSON:
        emit_json(record, out)
    elif form is Format.TABLE:
        with text_destination(out) as stream:
            _write_fields(list(record), [*map(cell_text, record.values())], stream)
    else:
        emit(pa.Table.from_pylist([record]), form, out)


def emit_arrays(vectors: Any, ids: list[str], out: Path) -> None:
    """A `.npy` holds the matrix alone, and a `.npz` has it as `vector`, beside `id`."""
    import numpy as np

    with _replacing(out) as draft, draft.open("wb") as stream:
        if out.suffix.lower() == ".npy":
            np.save(stream, vectors)
        else:
            np.savez(stream, id=np.array(ids), vector=vectors)


def emit_json(value: Any, out: Path | None = None) -> None:
    emit_lines([msgspec.json.format(msgspec.json.encode(value), indent=2).decode()], out)


def emit_lines(lines: Iterable[str], out: Path | None) -> None:
    with text_destination(out) as stream:
        stream.writelines(f"{line}\n" for line in lines)


@contextmanager
def text_destination(out: Path | None) -> Iterator[TextIO]:
    if not (disk_folder(out) if out else _is_redirected_to_a_file()):
        give_way()
    if out is None:
        yield sys.stdout
        return
    with _replacing(out) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        yield stream


def _is_redirected_to_a_file() -> bool:
    """A pipe may end at the terminal."""
    return sys.stdout.seekable() and not sys.stdout.isatty()


@contextmanager
def _replacing(out: Path) -> Iterator[Path]:
    """A failed command leaves an earlier file as it was, and never half a result."""
    if not disk_folder(out):
        yield out
        return
    out = out.resolve()
    draft = out.with_name(f".{out.name[:40]}.{uuid.uuid4().hex}")
    try:
        yield draft
        if out.exists():
            shutil.copymode(out, draft)
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)


def _rows(batch: pa.RecordBatch) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _write_json(batches: Iterable[pa.RecordBatch], stream: TextIO, rows_as_lists: bool) -> None:
    opening = "[\n"
    for batch in batches:
        if len(batch):
            lines = msgspec.json.Encoder().encode_lines(_rows(batch) if rows_as_lists else batch.to_pylist())
            stream.write(opening + lines.decode()[:-1].replace("\n", ",\n"))
            opening = ",\n"
    stream.write("[]\n" if opening == "[\n" else "\n]\n")


def _write_aligned(schema: pa.Schema, batches: Iterable[pa.RecordBatch], stream: TextIO) -> None:
    """Column widths follow the first rows, so that a long result streams."""
    shown = [_name_text if _NAMED.fullmatch(name) else cell_text for name in schema.names]
    rows = ([*map(call, shown, row)] for batch in batches for row in _rows(batch))
    first = list(islice(rows, _MEASURED_ROWS))
    numeric = [pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in schema.types]
    if room := _terminal_width(stream):
        from hinflow.interfaces.cli.terminal_table import fitted_lines

        rest = rows if len(first) == _MEASURED_ROWS else None
        stream.writelines(f"{line}\n" for line in fitted_lines(schema.names, numeric, first, rest, room))
        return
    widths = [max(map(len, column)) for column in zip(schema.names, *first, strict=True)]
    for cells in chain([schema.names], first, rows):
        padded = (c.rjust(w) if n else c.ljust(w) for c, w, n in zip(cells, widths, numeric, strict=True))
        stream.write("  ".join(padded).rstrip() + "\n")


def _write_fields(names: list[str], texts: list[str], stream: TextIO) -> None:
    if room := _terminal_width(stream):
        from hinflow.interfaces.cli.terminal_table import field_lines

        stream.writelines(f"{line}\n" for line in field_lines(names, texts, room))
    else:
        width = max(map(len, names))
        stream.writelines(f"{name:<{width}}  {text}\n" for name, text in zip(names, texts, strict=True))


def _terminal_width(stream: TextIO) -> int | None:
    """None for a pipe or a file, and for a terminal that does not tell."""
    if not stream.isatty():
        return None
    columns = shutil.get_terminal_size((0, 0)).columns
    return max(columns, _NARROWEST_TERMINAL) if columns else None


def _name_text(value: Any) -> str:
    return cell_text(plain_text(value) if isinstance(value, str) else value)


def cell_text(value: Any) -> str:
    """A value as one line for a terminal. Control characters in the data cannot steer the terminal."""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 2**53 else f"{value:.6g}"
    if isinstance(value, list):
        return "; ".join(map(cell_text, value))
    return "" if value is None else _CONTROL.sub(" ", str(value))
