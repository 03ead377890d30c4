"""An answer to the form of `hinflow_query` that is one table, and how it is stored."""

from typing import Any, NamedTuple

import msgspec
import pyarrow as pa

from hinflow.base.io.location import Location
from hinflow.graph.network.parquet import write_part
from hinflow.graph.network.schema import Column
from hinflow.graph.network.summaries import write_summary


class TableAnswer(NamedTuple):
    title: str
    declared: str
    """The table's name: one of `schemas/tables/`, unless it has `columns`."""
    rows: pa.Table
    notes: tuple[str, ...] = ()
    """What the reader should know, in sentences."""
    details: Any = None
    """What the gate needs to check the rows. Anything that msgspec encodes."""
    columns: tuple[Column, ...] = ()


class TableSummary(msgspec.Struct, frozen=True, kw_only=True):
    title: str
    declared: str
    table: str
    """The folder, within the output."""
    rows: int
    notes: tuple[str, ...] = ()
    details: Any = None
    columns: tuple[Column, ...] = ()


class AnswerSummary(msgspec.Struct, frozen=True, kw_only=True):
    """It has no tables where the same file describes a Datalog answer."""

    format_version: int = 1
    tables: tuple[TableSummary, ...] = ()


def write_answer(answer: TableAnswer, out: Location) -> TableSummary:
    write_part(out / answer.declared, answer.rows)
    described = TableSummary(
        title=answer.title,
        declared=answer.declared,
        table=answer.declared,
        rows=len(answer.rows),
        notes=answer.notes,
        details=answer.details,
        columns=answer.columns,
    )
    write_summary(out, AnswerSummary(tables=(described,)))
    return described
