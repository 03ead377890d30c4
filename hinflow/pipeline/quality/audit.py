"""Takes a gate's measurements out of core. Only counts and a few offending rows reach the process."""

import errno
import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import duckdb
import msgspec
import numpy as np
import pyarrow as pa

from hinflow.base.io.location import Location, may_pass
from hinflow.base.runtime.sql import quoted
from hinflow.errors import InputError
from hinflow.graph.network import Network, TableSpec
from hinflow.graph.network.id_columns import IdColumns
from hinflow.graph.network.parquet import open_part, parts
from hinflow.graph.network.summaries import read_summary
from hinflow.graph.network.table_rows import table_rows
from hinflow.pipeline.quality.evidence import Evidence
from hinflow.pipeline.quality.measurement import Measurement, counted
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.pipeline.quality.verdict import Cell, SampleRow, Severity

if TYPE_CHECKING:
    from hinflow.graph.store.database.server import Server

SAMPLE_ROWS = 10
_CELL_CHARACTERS = 300
_UNREADABLE = (InputError, OSError, duckdb.Error, pa.ArrowException, msgspec.DecodeError)

RUN_AGAIN = "Run again. If it fails again and nothing altered the stage's output, report a bug."

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """A readable table with its declared columns. It formats as the name of its SQL view."""

    name: str
    spec: TableSpec
    folder: Location
    rows: int
    view: str
    paper_column: str | None = None
    """The column whose ids lead to a line of the sources."""

    def __str__(self) -> str:
        return self.view


@dataclass
class Audit:
    evidence: Evidence
    settings: GateSettings
    db: duckdb.DuckDBPyConnection
    measurements: list[Measurement] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    """The tables to which the user's expectations apply."""
    partial: bool = False
    """Whether those tables are only a part of the data, so that facts about a whole table do not apply."""
    origins: Location | None = None
    sound: set[Location] = field(default_factory=set)
    """The tables of snapshots that were found in order, with every index right."""
    _views: int = 0

    @cached_property
    def ids(self) -> IdColumns:
        return IdColumns(self.db)

    @property
    def output(self) -> Location:
        return _given(self.evidence.output, "output")

    @property
    def network(self) -> Network:
        return _given(self.evidence.network, "network")

    @property
    def server(self) -> "Server":
        return _given(self.evidence.server, "server")

    def summary(self, kind: type[T], folder: Location | None = None) -> T:
        return read_summary(folder or self.output, kind)

    def view(self, rows: Location | pa.Table) -> str:
        """The SQL name of a folder of Parquet parts, or of a small table in memory."""
        self._views += 1
        name = f"view_{self._views}"
        if isinstance(rows, pa.Table):
            self.db.register(name, rows)
            return name
        table_rows(self.db, rows).create_view(name)
        return name

    def vertices(self, vertex_type: str) -> str:
        """The SQL name of the network's vertices of a type."""
        return self.view(self.network.location / self.network.schema.vertex_type(vertex_type).table.name)

    def links(self, link_type: str) -> str:
        return self.view(self.network.location / self.network.schema.link_type(link_type).table.name)

    def random(self) -> np.random.Generator:
        """Seeded by the network, so that a retry draws the same sample and new data draws another."""
        network = self.evidence.network
        return np.random.default_rng(int(network.manifest.digest, 16) if network else 0)

    def figures(self, query: str, *parameters: Any) -> tuple[Any, ...]:
        return self.db.execute(query, parameters).fetchall()[0]

    def record(self, **fields: Any) -> None:
        self.measurements.append(Measurement(**fields))

    def equal(self, name: str, table: str, found: int, expected: int, advice: str = RUN_AGAIN) -> None:
        self.record(
            name=name,
            table=table,
            # The difference, since a float cannot hold every large count.
            value=found - expected,
            minimum=0,
            maximum=0,
            observed=f"{found:,}",
            expected=f"{expected:,}",
            advice=advice,
        )

    def none(
        self,
        name: str,
        table: str,
        count: int,
        sample: Sequence[SampleRow] = (),
        advice: str = RUN_AGAIN,
        severity: Severity = "critical",
    ) -> bool:
        """Expect that `count` exceptions to the rule `name` are none. Returns whether they are."""
        self.record(
            name=name,
            table=table,
            value=count,
            maximum=0,
            observed=counted(count, "exception"),
            expected="no exception",
            advice=advice,
            severity=severity,
            sample=tuple(sample[:SAMPLE_ROWS]),
        )
        return not count

    def none_of(self, name: str, table: str, rows: Iterable[Mapping[str, Any]], **options: Any) -> bool:
        offending = list(rows)
        return self.none(name, table, len(offending), [*map(sample_row, offending[:SAMPLE_ROWS])], **options)

    def all_done(self, asked: Iterable[str], done: Container[str]) -> None:
        absent = ({"analysis": name} for name in asked if name not in done)
        self.none_of("every analysis of the settings was done, or skipped with a reason", "summary", absent)

    def forbid(self, name: str, table: Table, offending: str, holds: bool = False, **options: Any) -> bool:
        """Expect the query `offending` to return no row. `holds`: a quicker test has shown that."""
        (count,) = (0,) if holds else self.figures(f"SELECT count(*) FROM ({offending})")
        sample = self.sample(offending, table.paper_column) if count else ()
        return self.none(name, table.name, count, sample, **options)

    def require(self, table: Table, laws: Mapping[str, str], **options: Any) -> bool:
        """Expect each SQL condition to hold on every row; null counts as holding. One scan serves all."""
        if not (laws and table.rows):
            return True
        counters = ", ".join(f"count(*) FILTER (NOT ({law}))" for law in laws.values())
        counts = self.figures(f"SELECT {counters} FROM {table}")
        for (name, law), count in zip(laws.items(), counts, strict=True):
            sample = self.sample(f"FROM {table} WHERE NOT ({law})", table.paper_column) if count else ()
            self.none(name, table.name, count, sample, **options)
        return not any(counts)

    def sample(self, query: str, paper_column: str | None = None) -> tuple[SampleRow, ...]:
        rows = self.db.sql(f"FROM ({query}) LIMIT {SAMPLE_ROWS}").to_arrow_table().to_pylist()
        return self.traced(rows, paper_column)

    def traced(self, rows: Sequence[Mapping[str, Any]], paper_column: str | None) -> tuple[SampleRow, ...]:
        """The rows, each with the file and line of its paper's record where the sources have it."""
        places: dict[Any, tuple[str, int]] = {}
        if rows and paper_column and self.origins:
            papers = [str(row.get(paper_column)) for row in rows]
            try:
                query = f"SELECT id, file, line FROM {self.view(self.origins)} WHERE id IN ?"
                places = {
                    key: (file, line) for key, file, line in self.db.execute(query, [papers]).fetchall()
                }
            except _UNREADABLE:
                self.origins = None
        return tuple(sample_row(row, *places.get(row.get(paper_column or ""), ())) for row in rows)

    @contextmanager
    def reading(
        self, table: str = "", name: str = "can be read", severity: Severity = "critical"
    ) -> Iterator[None]:
        """Turn missing or damaged output into a failed check, and go on after the block."""
        try:
            yield
        except _UNREADABLE as error:
            if _is_the_machines_fault(error):
                raise
            cause = " ".join(str(error).split("\n\n")[0].split()).rstrip(".")
            self.record(
                name=name,
                table=table,
                value=1,
                maximum=0,
                observed=cause,
                expected="complete, readable output",
                severity=severity,
                advice=RUN_AGAIN,
            )


def sample_row(row: Mapping[str, Any], file: str | None = None, line: int | None = None) -> SampleRow:
    return SampleRow({column: _cell(value) for column, value in row.items()}, file, line)


def columns_of(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, names))


def absent(rows: str, among: Table) -> str:
    """The query for those keys of `rows` that the table lacks. Hashes keep the join's memory small."""
    key = columns_of(among.spec.key)
    return (
        f"SELECT {key} FROM {rows} ANTI JOIN (SELECT hash({key}) AS _key FROM {among}) ON _key = hash({key})"
    )


def stored_types(folder: Location) -> Iterator[tuple[Location, dict[str, str]]]:
    """Each part's column types, in the words of `schemas/`."""
    for part in parts(folder):
        yield part, {column.name: _type_name(column.type) for column in open_part(part).schema_arrow}


def _type_name(kind: pa.DataType) -> str:
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return f"list<{_type_name(kind.value_type)}>"
    return {"double": "float64", "float": "float32", "large_string": "string"}.get(str(kind), str(kind))


def _cell(value: Any) -> Cell:
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    text = "; ".join(map(str, value)) if isinstance(value, list) else str(value)
    return text if len(text) <= _CELL_CHARACTERS else f"{text[:_CELL_CHARACTERS]}…"


def _given(value: T | None, name: str) -> T:
    if value is None:
        raise TypeError(f"this gate needs Evidence.{name}")
    return value


def _is_the_machines_fault(error: Exception) -> bool:
    """Such a fault says nothing about the data, so it fails the task and not a check."""
    return (
        isinstance(error, MemoryError | duckdb.OutOfMemoryException | duckdb.InterruptException)
        or getattr(error, "errno", None) == errno.ENOSPC
        or any(words in str(error) for words in ("No space left on device", "Out of Memory Error"))
        or may_pass(error)
    )
