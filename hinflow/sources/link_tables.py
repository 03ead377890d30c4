"""Reads one table of a network.yaml, CSV, TSV or Parquet, into scratch Parquet with text columns."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, dropwhile, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hinflow.errors import InputError, did_you_mean
from hinflow.location import Location
from hinflow.network.parquet import open_part
from hinflow.sources.archives import members
from hinflow.sources.delimited import Row, detect_delimiter, rows
from hinflow.sources.description import AttributeType, EdgeDescription, TableDescription, table_parts
from hinflow.sources.records import SetAside
from hinflow.sources.set_aside import SetAsideWriter, printable
from hinflow.sources.text import lines, utf8_blocks

_log = logging.getLogger(__name__)
_SAMPLE_LINES, _BATCH_ROWS = 200, 20_000
_SYNONYMS = {"source": "from", "src": "from", "target": "to", "dst": "to"}
_RESERVED = ("index", "source_index", "target_index")
_KEY_HEADING = re.compile(r"(?i)from|to|source|target|src|dst|head|tail|key|(.*[ _.:])?id|(?-i:.*[a-z]I[dD])")
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+([eE][+-]?\d+)?\s*")


@dataclass
class ReadTable:
    """The scratch file has `c0`, `c1`… for `roles`, then `line`, `text`, `file` and `ordinal`."""

    scratch: Path
    roles: list[str] = field(default_factory=list)
    """The key columns (`id`, or `from` and `to`), then the attributes."""
    types: dict[str, AttributeType] = field(default_factory=dict)
    format: str = ""
    records: Counter[Path] = field(default_factory=Counter)


@dataclass(frozen=True)
class TableReader:
    table: TableDescription
    type_names: Sequence[str]
    """The vertex types that the table is about, after which a header may name its columns."""
    encoding: str | None
    set_aside: SetAsideWriter

    @property
    def keys(self) -> list[str]:
        return ["from", "to"] if isinstance(self.table, EdgeDescription) else ["id"]

    def read(self, path: Path, scratch: Path) -> ReadTable:
        result = ReadTable(scratch)
        batches = chain.from_iterable(self._part(part, result) for part in table_parts(path))
        first = next(batches, None)
        if first is None:
            raise InputError(f"{path}: the file is empty.")
        schema = pa.schema([*first[1].schema, ("file", pa.string()), ("ordinal", pa.int64())])
        with pq.ParquetWriter(scratch, schema, use_dictionary=["file"]) as writer:
            written = 0
            for name, batch in chain([first], batches):
                if batch.schema != first[1].schema:
                    raise InputError(f"{name}: its columns differ from those of {first[0]}.")
                place = [pa.repeat(printable(name), len(batch)), np.arange(written, written + len(batch))]
                writer.write_batch(pa.record_batch([*batch.columns, *place], schema=schema))
                written += len(batch)
        return result

    def _part(self, file: Path, result: ReadTable) -> Iterator[tuple[str, pa.RecordBatch]]:
        with file.open("rb") as stream:
            is_parquet = stream.read(4) == b"PAR1"
        result.records[file] += 0
        if is_parquet:
            yield from ((str(file), batch) for batch in self._parquet(file, result))
            return
        for member in members(file):
            text = lines(
                utf8_blocks(member.stream, member.name, self.table.encoding or self.encoding), member.name
            )
            yield from ((member.name, batch) for batch in self._delimited(text, member.name, file, result))

    def _parquet(self, file: Path, result: ReadTable) -> Iterator[pa.RecordBatch]:
        source = open_part(Location.of(file))
        names = [name for name in source.schema_arrow.names if not name.startswith("__index_level_")]
        chosen = {role: names[at] for role, at in self._positions(names, len(names), str(file)).items()}
        result.format, result.roles = "parquet", list(chosen)
        result.types = {role: _kind(source.schema_arrow.field(name).type) for role, name in chosen.items()}
        yield _batch([[] for _ in chosen], [], [])
        try:
            for batch in source.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(chosen.values()))):
                columns = [batch[name].cast(pa.string()) for name in chosen.values()]
                start = result.records[file] + 1
                result.records[file] += len(batch)
                text = pc.binary_join_element_wise(*columns, "\t", null_handling="replace")
                yield _batch(columns, range(start, start + len(batch)), text)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{file}: cannot be read as a table of plain values: {error}") from error

    def _delimited(
        self, text: Iterator[str], name: str, file: Path, result: ReadTable
    ) -> Iterator[pa.RecordBatch]:
        sample = list(islice(text, _SAMPLE_LINES))
        if not any(line.strip() for line in sample):
            return
        delimiter = self._delimiter(sample, name)
        header, first_line, width = self._header(list(rows(sample, delimiter)), name)
        positions = self._positions(header, width, name)
        result.format, result.roles = "tsv" if delimiter == "\t" else "csv", list(positions)
        body = dropwhile(lambda row: row.line < first_line, rows(chain(sample, text), delimiter))
        yield _batch([[] for _ in positions], [], [])
        while some := list(islice(body, _BATCH_ROWS)):
            sound = [row for row in some if row.cells and len(row.cells) == width and row.cells != header]
            if len(sound) < len(some):
                some = [row for row in some if header is None or row.cells != header]
                sound = list(self._fitted(some, width, name))
            result.records[file] += len(some)
            numbers, cells, texts = zip(*sound, strict=True) if sound else ((), (), ())
            yield _batch([[row[at] for row in cells] for at in positions.values()], numbers, texts)

    def _fitted(self, some: Iterable[Row], width: int, name: str) -> Iterator[Row]:
        """Editors drop empty cells at the end of a row, and spreadsheets add them."""
        for line, cells, text in some:
            if cells is None:
                self.set_aside.reject(name, [SetAside(line, "the quotes do not pair up", text)])
            elif any(cell.strip() for cell in cells[width:]):
                reason = f"the row has {len(cells)} cells, and the table has {width} columns"
                self.set_aside.reject(name, [SetAside(line, reason, text)])
            else:
                yield Row(line, (cells + [""] * width)[:width], text)

    def _delimiter(self, sample: list[str], name: str) -> str:
        least = len(self.table.columns or self.keys)
        data = [line for line in sample if not line.startswith(("# ", "% "))]
        found = self.table.delimiter or detect_delimiter(data, max(least, 2))
        if (
            least == 1
            and not self.table.delimiter
            and (found in (None, " ") or not all(found in line for line in data[1:] if line.strip()))
        ):
            return "\t"
        if found is None:
            raise InputError(
                f"{name}: no tab, comma, semicolon, bar or space parts the rows into {least} columns."
            )
        return found

    def _header(self, sample: list[Row], name: str) -> tuple[list[str] | None, int, int]:
        """The header if there is one, the line on which the data starts, and the table's width."""
        sample = list(dropwhile(lambda row: re.match(r"[#%](\s|$)", row.text), sample))
        if not sample:
            raise InputError(f"{name}: the file holds no row.")
        widths = Counter(len(row.cells) for row in sample if row.cells)
        least = len(self.table.columns or self.keys)
        width = max(widths, key=lambda width: (width >= least, widths[width], width), default=least)
        # A title fills one cell. Above a header it is passed over.
        for at, row in enumerate(sample[:10]):
            cells = row.cells or []
            filled = sum(bool(cell.strip()) for cell in cells)
            if (
                self.table.header is not False
                and filled >= min(2, width)
                and self._is_header(cells, sample[at + 1 :])
            ):
                return cells, row.line + 1 + row.text.count("\n"), len(cells)
            if filled > 1:
                break
        first = next((row for row in sample[:10] if len(row.cells or ()) >= width), sample[0])
        return None, first.line, width

    def _is_header(self, cells: list[str], below: list[Row]) -> bool:
        if self.table.header or isinstance(self.table.columns, dict):
            return True
        roles = {_role(cell) for cell in cells}
        if roles >= set(self.keys):
            return True
        declared = [_role(role) for role in self.table.columns or self.keys]
        keys = [at for at, role in enumerate(declared) if role in self.keys and at < len(cells)]
        named = {f"{name}{ending}".lower() for name in self.type_names for ending in ("", "s", "id")}

        def is_heading(at: int) -> bool:
            values = [row.cells[at] for row in below if row.cells and len(row.cells) > at]
            if values and all(map(_NUMBER.fullmatch, values)):
                return not _NUMBER.fullmatch(cells[at])
            heading = cells[at].strip()
            return cells[at] not in values and bool(
                heading.lower() in named or _KEY_HEADING.fullmatch(heading)
            )

        return bool(keys) and all(map(is_heading, keys))

    def _positions(self, header: list[str] | None, width: int, name: str) -> dict[str, int]:
        """For each role the place of its column: the keys first."""
        found = [_role(cell) for cell in header or ()]
        columns = self.table.columns
        if isinstance(columns, dict):
            pairs = [(_role(role), _place(heading, header or [], name)) for role, heading in columns.items()]
        elif columns is not None:
            declared = [(_role(role), at) for at, role in enumerate(columns) if role not in (None, "_")]
            by_name = all(role in found for role, _ in declared)
            pairs = [(role, found.index(role) if by_name else at) for role, at in declared]
        elif set(found) >= set(self.keys):
            pairs = [(role, at) for at, role in enumerate(found) if role and role not in _RESERVED]
        elif header is None and width > len(self.keys):
            raise InputError(
                f"{name}: the table has {width} columns and no header. Name them with `columns`."
            )
        else:
            pairs = [
                (role, at)
                for at, role in enumerate(self._keys_by_type(found) + found[len(self.keys) :])
                if role
            ]
        return self._checked(pairs, width, name)

    def _keys_by_type(self, found: list[str]) -> list[str]:
        """A header such as `paper_id, author_id` says which end comes first."""
        starts = [
            [heading.lower().startswith(name.lower()) for name in self.type_names] for heading in found[:2]
        ]
        return self.keys[::-1] if starts == [[False, True], [True, False]] else self.keys

    def _checked(self, pairs: list[tuple[str, int]], width: int, name: str) -> dict[str, int]:
        roles = [role for role, _ in pairs]
        for key in self.keys:
            if key not in roles:
                raise InputError(f"{name}: no column is `{key}`. Say which is, with `columns`.")
        for role, at in pairs:
            if at >= width:
                raise InputError(f"{name}: the table has {width} columns, so none is left for `{role}`.")
            if role in _RESERVED or [other.lower() for other in roles].count(role.lower()) > 1:
                raise InputError(f"{name}: the column name `{role}` is taken. Give another, with `columns`.")
        return dict(sorted(pairs, key=lambda pair: (*self.keys, pair[0]).index(pair[0])))


def _role(heading: str | None) -> str:
    heading = (heading or "").strip()
    folded = heading.lstrip("#% ").lower()
    known = folded in (*_SYNONYMS, *_RESERVED, "from", "to", "id", "weight", "name", "title", "label")
    return _SYNONYMS.get(folded, folded) if known else heading


def _place(heading: str, header: list[str], name: str) -> int:
    folded = [cell.strip().lower() for cell in header]
    if heading.strip().lower() not in folded:
        listed = ", ".join(header) or "nothing"
        raise InputError(
            f"{name}: no column is named {heading!r}.{did_you_mean(heading, header)} The header has {listed}."
        )
    return folded.index(heading.strip().lower())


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
