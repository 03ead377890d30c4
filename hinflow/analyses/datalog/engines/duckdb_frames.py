"""Frames as DuckDB queries, in this process."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import count
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from hinflow.analyses.datalog.engines.frames import NegativeFactorError
from hinflow.analyses.datalog.planning.joins import Ends
from hinflow.base.io.location import Location
from hinflow.base.runtime import machine
from hinflow.base.runtime.sql import database, literal
from hinflow.graph.network.parquet import read_table

_BATCH_ROWS = 1 << 18
Result = TypeVar("Result")


class _Stream:
    """Arrow's C stream alone. Given a pyarrow object, DuckDB would import pandas."""

    def __init__(self, rows: pa.RecordBatchReader) -> None:
        self.rows = rows

    def __arrow_c_schema__(self) -> Any:
        return self.rows.schema.__arrow_c_schema__()

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self.rows.__arrow_c_stream__()


class DuckFrames:
    """A frame is what may follow FROM: a table's name, or a query in brackets."""

    whole_division = "//"
    raise_error = "error"

    def __init__(self, db: duckdb.DuckDBPyConnection, thread: Executor) -> None:
        self.db, self._thread = db, thread
        self._numbers = count()
        self._unclaimed: list[str] = []

    def text(self, value: str) -> str:
        return literal(value)

    def stored(self, folder: Location, columns: Sequence[str]) -> str:
        table = read_table(folder, columns).rename_columns([f"a{n}" for n in range(len(columns))])
        self._unclaimed.append(self.given(table.to_reader()))
        return self._unclaimed[-1]

    def given(self, rows: pa.RecordBatchReader) -> str:
        self.db.register("given", _Stream(rows))
        try:
            return self.hold("given")[0]
        finally:
            self.db.unregister("given")

    def values(self, rows: str) -> str:
        return f"(FROM {rows})"

    def select(self, frame: str, columns: Mapping[str, str]) -> str:
        return f"(SELECT {', '.join(f'{value} AS {name}' for name, value in columns.items())} FROM {frame})"

    def where(self, frame: str, condition: str) -> str:
        return f"(FROM {frame} WHERE {condition})"

    def group(self, frame: str, keys: Sequence[str], aggregates: Mapping[str, str]) -> str:
        listed = ", ".join([*keys, *(f"{value} AS {name}" for name, value in aggregates.items())])
        return f"(SELECT {listed} FROM {frame} GROUP BY {', '.join(keys) or '()'})"

    def union(self, frames: Sequence[str]) -> str:
        # Balanced, since DuckDB limits how deep a query may nest.
        half = len(frames) // 2
        return (
            f"(FROM {self.union(frames[:half])} UNION ALL FROM {self.union(frames[half:])})"
            if half
            else frames[0]
        )

    def match(self, operands: Sequence[tuple[str, Sequence[str]]], motif: Sequence[Ends]) -> str:
        owners: dict[str, str] = {}
        joins = []
        for number, (frame, columns) in enumerate(operands):
            equal = [f"{owners[name]} = t{number}.{name}" for name in columns if name in owners]
            joins.append(f"{frame} t{number}" + (f" ON {' AND '.join(equal) or 'true'}" if number else ""))
            owners = {name: f"t{number}.{name}" for name in columns} | owners
        return self.select(" JOIN ".join(joins), owners)

    def without(self, frame: str, other: str, condition: str, few: bool = False) -> str:
        return f"(FROM {frame} kept ANTI JOIN {other} other ON {condition})"

    def hold(self, frame: str) -> tuple[str, int]:
        name = f"held{next(self._numbers)}"
        [(rows,)] = self.rows(f"CREATE TABLE {name} AS FROM {frame}")
        return name, rows

    def load(self, frame: str) -> str:
        held, _ = self.hold(frame)
        while self._unclaimed:
            self.release(self._unclaimed.pop())
        return held

    def for_lookup(self, held: str) -> str:
        return held

    def extend(self, held: str, rows: str) -> str:
        self.rows(f"INSERT INTO {held} FROM {rows}")
        return held

    def release(self, frame: str) -> None:
        self.db.execute(f"DROP TABLE {frame}")

    def batches(self, frame: str, limit: int | None = None) -> Iterator[pa.RecordBatch]:
        query = f"FROM {frame}" if limit is None else f"FROM {frame} LIMIT {limit:d}"
        reader = self._waited(lambda: self.db.sql(query).to_arrow_reader(_BATCH_ROWS))
        while (batch := self._waited(lambda: next(reader, None))) is not None:
            yield batch

    def rows(self, statement: str) -> list[tuple[Any, ...]]:
        return self._waited(lambda: self.db.execute(statement).fetchall())

    def _waited(self, call: Callable[[], Result]) -> Result:
        """On a thread of its own, since DuckDB does not look up from a long join to notice Ctrl-C."""
        running = self._thread.submit(call)
        try:
            with _faults():
                return running.result()
        finally:
            while not running.done():
                self.db.interrupt()
                wait([running], 0.05)


@contextmanager
def duck_frames() -> Iterator[DuckFrames]:
    with database() as db, ThreadPoolExecutor(1) as thread:
        db.execute("SET preserve_insertion_order = false")
        db.execute(f"SET max_temp_directory_size = '{machine.memory() // 2}B'")
        yield DuckFrames(db, thread)


@contextmanager
def _faults() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, OSError) as error:
        # By the message, since an error that passes through an Arrow stream loses its class.
        if "Out of Memory Error" in str(error):
            raise MemoryError from error
        if "Out of Range Error" in str(error) or "Conversion Error" in str(error):
            raise OverflowError from error
        if NegativeFactorError.__name__ in str(error):
            raise NegativeFactorError from error
        raise
