"""A table of papers: a header, then a row a paper, with lists in cells."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import msgspec

from hinflow.base.io.delimited import DELIMITERS, MISSING, Row, find_header, rows
from hinflow.base.io.text import lines
from hinflow.sources.fields.field_mapping import Fields, getter, keys_read, paths_of
from hinflow.sources.fields.list_cells import literal_list
from hinflow.sources.fields.map_records import RecordMapper, Table
from hinflow.sources.fields.service_tables import table_of
from hinflow.sources.layouts.foreign_formats import check_fields, unknown_format
from hinflow.sources.records import Batch, Record

_BATCH_RECORDS = 1000
_SAMPLE_LINES = 50
_DOI = re.compile(r"(?i)(?:doi: ?|https?://(?:dx\.)?doi\.org/)?10\.\d{4,9}/\S++(?: [a-z]++:\S++)*+")
_OF_ANOTHER_WORK = re.compile(r"(?i)ref|cit|book|series|proceed|data|code|preprint|relat|parent|target|suppl")
_TOTAL = re.compile(r"(?i)(?:(?:grand )?totals?|sum):?")


def recognise(head: str) -> str | None:
    found = _header(head, None)
    return format_of(found[1]) if found else None


def read(blocks: Iterable[bytes], name: str, head: str, fields: Fields | None = None) -> Iterator[Batch]:
    if (found := _header(head, fields)) is None:
        raise unknown_format(name, head)
    yield from read_rows(rows(lines(blocks, name), found[0]), name, found[1], fields)


def format_of(header: Row) -> str:
    names = _names(header)
    return "aminer-csv" if _is_aminers(names) else table_of(names)[0].format


def header_among(top: Iterable[Row], fields: Fields | None) -> Row | None:
    wanted = keys_read(fields, flat=True) if fields else set()

    def names_papers(row: Row) -> bool:
        names = _names(row)
        return len(names) > 1 and bool(wanted.intersection(names) if fields else table_of(names)[1])

    return find_header(top, names_papers)


def read_rows(every: Iterable[Row], name: str, header: Row, own: Fields | None) -> Iterator[Batch]:
    """The records below the header. `own` is the user's mapping."""
    columns = _names(header)
    service, usual = table_of(columns)
    fields = own or usual or Fields()
    check_fields(name, fields, columns, flat=True)
    # Joined files repeat their header.
    body: Iterator[Row] = (
        row._replace(cells=row.cells and service.repair(row.cells, columns))
        for row in every
        if row.line > header.line and row.cells != header.cells
    )
    width = max(at for at, column in enumerate(columns, 1) if column)
    first = [*islice(body, _BATCH_RECORDS)]
    sample = [
        dict(zip(columns, row.cells or (), strict=False)) for row in first if len(row.cells or ()) >= width
    ]
    if not (own or _cells(sample, fields, "doi")) and (column := _doi_column(sample, columns, fields)):
        fields = msgspec.structs.replace(fields, doi=(*paths_of(fields.doi), column))
    table = Table(
        _literal_fields(sample[:_SAMPLE_LINES], fields),
        _are_inverted(_cells(sample, fields, "authors")),
        of_aminer=_is_aminers(columns),
        of_wos=service.format == "wos-table",
    )
    mapper, read, body = RecordMapper(fields, table), keys_read(fields, flat=True), chain(first, body)
    unread = {at: column or f"column {at + 1}" for at, column in enumerate(columns) if column not in read}
    while some := [*islice(body, _BATCH_RECORDS)]:
        batch = Batch(
            unread=_filled([row.cells for row in some if row.cells and len(row.cells) >= width], unread)
        )
        for row in some:
            try:
                batch.add(row.line, _record(row, columns, width, mapper), row.text)
            except ValueError as error:
                batch.reject(row.line, str(error), row.text)
        yield batch


def _header(head: str, fields: Fields | None) -> tuple[str, Row] | None:
    for delimiter in DELIMITERS[:-1]:
        if header := header_among(rows(head.split("\n")[:_SAMPLE_LINES], delimiter), fields):
            return delimiter, header
    return None


def _is_aminers(columns: list[str]) -> bool:
    names = {name.lower() for name in columns}
    return names >= {"id", "title"} and not names.isdisjoint({"authors", "references", "venue"})


def _names(header: Row) -> list[str]:
    return [cell.replace("\xa0", " ").strip() for cell in header.cells or ()]


def _filled(every: list[list[str]], columns: dict[int, str]) -> Counter[str]:
    """How many rows have a value in each of these columns."""
    found = Counter[str]()
    for at, column in columns.items():
        found[column] += sum(
            at < len(cells) and cells[at][:9].strip().lower() not in MISSING for cells in every
        )
    return +found


def _cells(sample: list[dict[str, str]], fields: Fields, field: str) -> list[str]:
    return [cell.strip() for cell in map(getter(getattr(fields, field), flat=True), sample) if cell]


def _literal_fields(sample: list[dict[str, str]], fields: Fields) -> list[str]:
    """The fields whose cells are mostly lists such as ['a', 'b']. There any other cell is damage."""
    given = {field: _cells(sample, fields, field) for field in ("authors", "references")}
    return [
        f for f, cells in given.items() if 2 * sum(literal_list(c) is not None for c in cells) > len(cells)
    ]


def _are_inverted(bylines: list[str]) -> bool:
    """Whether long lists are as `Norr, Ila; Osk, Tev`, so that `Garcia Lopez, Ana Maria` is one name."""
    longer = [re.split(";| and |[|]", cell) for cell in bylines if cell.count(",") > 1]
    return 2 * sum(all(name.count(",") < 2 for name in names) for names in longer) > len(longer)


def _doi_column(sample: list[dict[str, str]], columns: list[str], fields: Fields) -> str | None:
    """A column that mostly holds one DOI, another in each row, whatever its heading."""
    taken = keys_read(fields, flat=True) - set(paths_of(fields.id))
    for column in sorted(columns, key=lambda heading: "doi" not in heading.lower()):
        if column and column not in taken and not _OF_ANOTHER_WORK.search(column):
            cells = [cell for row in sample if (cell := row.get(column, "").strip()).lower() not in MISSING]
            dois = {cell for cell in cells if _DOI.fullmatch(cell) and not re.search(r"[;,|]10\.", cell)}
            if 2 * len(dois) > len(cells):
                return column
    return None


def _record(row: Row, columns: list[str], width: int, mapper: RecordMapper) -> Record:
    if row.cells is None:
        raise ValueError("the quotes do not pair up")
    if len(row.cells) < width or any(cell.strip() for cell in row.cells[len(columns) :]):
        raise ValueError(f"the row has {len(row.cells)} cells, and the header has {len(columns)}")
    filled = (text for cell in row.cells if (text := cell.strip()))
    if _TOTAL.fullmatch(next(filled, "")) and not any(re.search(r"[^\W\d]", cell) for cell in filled):
        raise ValueError("the row holds the totals of the rows above")
    cells = dict(zip(columns, row.cells, strict=False))
    record = mapper(cells)
    record.generator = cells.get("generator")
    return record
