"""Reads one table of a network.yaml, text, a sheet or Parquet, into scratch Parquet with text columns."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, dropwhile, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hinflow.base.io.archives import Member, is_workbook, members
from hinflow.base.io.delimited import Row, rows
from hinflow.base.io.encoding import is_undecoded, why_undecoded
from hinflow.base.io.location import Location
from hinflow.base.io.text import lines, utf8_blocks
from hinflow.base.io.workbooks import sheets
from hinflow.errors import InputError, did_you_mean
from hinflow.graph.network.parquet import open_part
from hinflow.sources.quarantine import QuarantineWriter, printable
from hinflow.sources.records import QuarantinedRecord
from hinflow.sources.tables.detect_header import TableShape, stated_types
from hinflow.sources.tables.network_yaml import AttributeType, table_parts
from hinflow.sources.tables.select_rows import RowSelection

_SAMPLE_LINES, _BATCH_ROWS = 200, 20_000


@dataclass
class ReadTable:
    """The scratch file has `c0`, `c1`… for `roles`, then `line`, `text`, `file` and `ordinal`."""

    scratch: Path
    roles: list[str] = field(default_factory=list)
    """The key columns (`id`, or `from` and `to`), then the attributes."""
    types: dict[str, AttributeType] = field(default_factory=dict)
    format: str = ""
    records: Counter[Path] = field(default_factory=Counter)

    def in_order(self, positions: dict[str, int], name: str) -> list[int]:
        """The place of each role in one part of the table. The first part settles the roles."""
        self.roles = self.roles or list(positions)
        if set(positions) != set(self.roles):
            raise InputError(
                f"{name}: has the columns {', '.join(positions)}, and the first part {', '.join(self.roles)}."
            )
        return [positions[role] for role in self.roles]


@dataclass(frozen=True)
class TableReader:
    shape: TableShape
    encoding: str | None
    set_aside: QuarantineWriter

    def read(self, path: Path, scratch: Path) -> ReadTable:
        result = ReadTable(scratch)
        selection = RowSelection(self.shape.table)
        batches = chain.from_iterable(self._selected(part, result, selection) for part in table_parts(path))
        first = next(batches, None)
        if first is None:
            raise InputError(f"{path}: the file is empty.")
        schema = pa.schema([*first[1].schema, ("file", pa.string()), ("ordinal", pa.int64())])
        with pq.ParquetWriter(scratch, schema, use_dictionary=["file"]) as writer:
            written = 0
            for name, batch in chain([first], batches):
                place = [pa.repeat(printable(name), len(batch)), np.arange(written, written + len(batch))]
                writer.write_batch(pa.record_batch([*batch.columns, *place], schema=schema))
                written += len(batch)
        selection.check_any_kept(path)
        return result

    def _selected(
        self, file: Path, result: ReadTable, selection: RowSelection
    ) -> Iterator[tuple[str, pa.RecordBatch]]:
        """A row that is not selected is no record, and one that is split is a record for each link."""
        change = 0
        for name, batch in self._part(file, result):
            selected = selection.apply(batch, name)
            change += len(selected) - len(batch)
            yield name, selected
        result.records[file] += change

    def _part(self, file: Path, result: ReadTable) -> Iterator[tuple[str, pa.RecordBatch]]:
        with file.open("rb") as stream:
            is_parquet = stream.read(4) == b"PAR1"
        result.records[file] += 0
        if is_parquet:
            yield from ((str(file), batch) for batch in self._parquet(file, result))
            return
        for member in members(file):
            found = self._sheet(member, result) if is_workbook(member) else self._delimited(member, result)
            yield from ((member.name, batch) for batch in self._batches(found, member.name, file, result))

    def _delimited(self, member: Member, result: ReadTable) -> Iterator[Row]:
        text = lines(utf8_blocks(member.stream, member.name, self.encoding), member.name)
        sample = list(islice(text, _SAMPLE_LINES))
        if not any(line.strip() for line in sample):
            return iter(())
        delimiter = self.shape.delimiter(sample, member.name)
        result.format = "tsv" if delimiter == "\t" else "csv"
        return rows(chain(sample, text), delimiter)

    def _sheet(self, member: Member, result: ReadTable) -> Iterator[Row]:
        wanted, names = self.shape.table.sheet, []
        result.format = "workbook"
        for sheet in sheets(member):
            names.append(sheet.name)
            if sheet.name == wanted or (wanted is None and len(names) == 1):
                # A line break in a cell starts no new row of the sheet.
                yield from (row._replace(text=row.text.replace("\n", " ")) for row in sheet.rows)
        if (len(names) > 1 and wanted is None) or wanted not in (None, *names):
            raise InputError(
                f"{member.name}: name one of its sheets with `sheet`.{did_you_mean(wanted or '', names)} "
                f"Those that hold anything are {', '.join(names)}."
            )

    def _parquet(self, file: Path, result: ReadTable) -> Iterator[pa.RecordBatch]:
        source = open_part(Location.of(file))
        names = [name for name in source.schema_arrow.names if not name.startswith("__index_level_")]
        places = result.in_order(self.shape.positions(names, len(names), str(file)), str(file))
        chosen = {role: names[at] for role, at in zip(result.roles, places, strict=True)}
        result.format = "parquet"
        result.types = {role: _kind(source.schema_arrow.field(name).type) for role, name in chosen.items()}
        wanted = [*chosen.values(), *(names[at] for at in self.shape.tested(names, len(names), str(file)))]
        yield _batch([[] for _ in wanted], [], [])
        try:
            for batch in source.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(wanted))):
                columns = [_as_text(batch[name]) for name in wanted]
                start = result.records[file] + 1
                result.records[file] += len(batch)
                text = pc.binary_join_element_wise(*columns, "\t", null_handling="replace")
                yield _batch(columns, range(start, start + len(batch)), text)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{file}: cannot be read as a table of plain values: {error}") from error

    def _batches(
        self, found: Iterator[Row], name: str, file: Path, result: ReadTable
    ) -> Iterator[pa.RecordBatch]:
        if not (sample := list(islice(found, _SAMPLE_LINES))):
            return
        header, first_line, width = self.shape.header(sample, name)
        if is_undecoded(headings := "".join(header or ())):
            raise InputError(f"{name}:{first_line - 1}: {why_undecoded(headings)}.")
        positions = self.shape.positions(header, width, name)
        places = result.in_order(positions, name) + self.shape.tested(header, width, name)
        result.types = stated_types(header, positions)
        # Rows of several kinds in one file, as HGB has them, differ in their last columns.
        is_ragged = header is None and bool(self.shape.table.where)
        body = dropwhile(lambda row: row.line < first_line, chain(sample, found))
        yield _batch([[] for _ in places], [], [])
        while some := list(islice(body, _BATCH_ROWS)):
            sound = [row for row in some if row.cells and len(row.cells) == width and row.cells != header]
            if len(sound) < len(some) or is_undecoded("".join(row.text for row in some)):
                some = [row for row in some if header is None or row.cells != header]
                sound = list(self._fitted(some, width, name, is_ragged))
            result.records[file] += len(some)
            numbers, cells, texts = zip(*sound, strict=True) if sound else ((), (), ())
            yield _batch([[row[at] for row in cells] for at in places], numbers, texts)

    def _fitted(self, some: Iterable[Row], width: int, name: str, is_ragged: bool) -> Iterator[Row]:
        """Editors drop empty cells at the end of a row, and spreadsheets add them."""
        for line, cells, text in some:
            if cells is None or is_undecoded(text):
                self.set_aside.reject(name, [QuarantinedRecord.of(line, "the quotes do not pair up", text)])
            elif not is_ragged and any(cell.strip() for cell in cells[width:]):
                reason = f"the row has {len(cells)} cells, and the table has {width} columns"
                self.set_aside.reject(name, [QuarantinedRecord(line, reason, text)])
            else:
                yield Row(line, (cells + [""] * width)[:width], text)


def _as_text(column: pa.Array) -> pa.Array:
    """pandas stores ids as floats where one is missing, and Arrow would spell a long one as 1.2e+10."""
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        lists = column.to_pylist()
        return pa.array(
            [json.dumps(own, ensure_ascii=False, default=str) if own else None for own in lists], pa.string()
        )
    if not pa.types.is_floating(column.type):
        return column.cast(pa.string())
    column = pc.if_else(pc.is_nan(column), None, column)
    is_whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 2.0**53))
    whole = pc.if_else(is_whole, column, None).cast(pa.int64())
    return pc.coalesce(whole.cast(pa.string()), column.cast(pa.string()))


def _kind(arrow_type: pa.DataType) -> AttributeType:
    if pa.types.is_integer(arrow_type):
        return "int"
    if pa.types.is_floating(arrow_type) or pa.types.is_decimal(arrow_type):
        return "float"
    return "bool" if pa.types.is_boolean(arrow_type) else "string"


def _batch(columns: Sequence[Sequence[str]], numbers: Iterable[int], texts: Sequence[str]) -> pa.RecordBatch:
    named = {
        f"c{at}": pc.utf8_trim_whitespace(pa.array(column, pa.string())) for at, column in enumerate(columns)
    }
    return pa.record_batch(
        named | {"line": pa.array(numbers, pa.int64()), "text": pa.array(texts, pa.string())}
    )
