"""Runs the user's own expectations on a table's real rows, a batch at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa
from great_expectations import expectations as gxe
from great_expectations.core import ExpectationValidationResult

from hinflow.base.runtime import machine
from hinflow.graph.network.parquet import read_batches
from hinflow.pipeline.quality.audit import SAMPLE_ROWS, Audit, Table
from hinflow.pipeline.quality.gx.context import validate
from hinflow.pipeline.quality.gx.judge import Judgement
from hinflow.pipeline.quality.gx.user_expectations import UserExpectation, raised, read_expectations
from hinflow.pipeline.quality.verdict import Check

BATCH_BYTES = 32 << 20
WHOLE_COLUMN_BYTES = 256 << 20
_UNSHOWN = {"batch_id", "result_format", "catch_exceptions", "condition_parser"}


@dataclass
class _Tally:
    """An expectation's results over the batches so far."""

    source: UserExpectation
    results: list[ExpectationValidationResult] = field(default_factory=list)
    offending: list[dict[str, Any]] = field(default_factory=list)

    def add(self, result: ExpectationValidationResult, rows: pa.Table) -> None:
        self.results.append(result)
        for row in (result.result.get("partial_unexpected_index_list") or ())[:SAMPLE_ROWS]:
            if len(self.offending) < SAMPLE_ROWS:
                self.offending += rows.slice(row, 1).to_pylist()

    def total(self, count: str) -> int:
        return sum(result.result.get(count) or 0 for result in self.results)


def judge_users_expectations(audit: Audit) -> list[Judgement]:
    if audit.settings.expectations is None:
        return []
    stated, judgements = read_expectations(audit.settings.expectations), []
    _check_all_apply(audit, stated)
    for table in audit.tables:
        own = [one for one in stated if one.applies_to(table.name, table.spec)]
        if audit.partial:
            own = [one for one in own if one.row_by_row and getattr(one.expectation, "mostly", 1) == 1]
        with audit.reading(table.name):
            tallies = _by_batch(table, [one for one in own if one.row_by_row])
            tallies += [_at_once(table, one) for one in own if not one.row_by_row]
            judgements += [_judgement(audit, table, tally) for tally in tallies]
    return judgements


def _check_all_apply(audit: Audit, stated: Sequence[UserExpectation]) -> None:
    """A misspelt type or analysis would go unchecked, and only now are all their names known."""
    names = [table.name for table in audit.tables]
    families = tuple({f"{name.partition('/')[0]}/" for name in names})
    own = [one for one in stated if one.table.startswith(families)]
    if own and not audit.partial:
        audit.none_of(
            "your expectations name tables that exist",
            "expectations",
            ({"table": one.table, "stated at": one.place} for one in own if one.table not in names),
            advice=f"These were not checked. This stage wrote {', '.join(names)}.",
            severity="warning",
        )


def _by_batch(table: Table, stated: Sequence[UserExpectation]) -> list[_Tally]:
    tallies = [_Tally(one) for one in stated]
    if stated:
        for rows in _batches(table, _needed(table, stated), BATCH_BYTES):
            results = validate(rows.to_pandas(), table.name, [one.expectation for one in stated])
            for tally, result in zip(tallies, results, strict=True):
                tally.add(result, rows)
    return tallies


def _at_once(table: Table, one: UserExpectation) -> _Tally:
    """A fact about a whole column, such as a median, is not the same fact about each batch."""
    tally, expectation = _Tally(one), one.expectation
    rows = table.spec.arrow_schema.empty_table()
    if isinstance(expectation, gxe.ExpectColumnToExist) or not (one.columns or _has_condition(one)):
        counts_rows = "row_count" in expectation.expectation_type
        frame = pd.DataFrame(index=pd.RangeIndex(table.rows)) if counts_rows else rows.to_pandas()
    else:
        rows = next(_batches(table, _needed(table, [one]), WHOLE_COLUMN_BYTES))
        if len(rows) < table.rows:
            tally.results.append(_refusal(expectation))
            return tally
        frame = rows.to_pandas()
    tally.add(validate(frame, table.name, [expectation])[0], rows)
    return tally


def _refusal(expectation: gxe.Expectation) -> ExpectationValidationResult:
    cause = (
        f"it needs whole columns at once, and they exceed {machine.in_units(WHOLE_COLUMN_BYTES)}. "
        "State it row by row, or remove it"
    )
    return ExpectationValidationResult(
        success=False,
        expectation_config=expectation.configuration,
        exception_info={"raised_exception": True, "exception_message": cause, "exception_traceback": None},
    )


def _has_condition(one: UserExpectation) -> bool:
    return getattr(one.expectation, "row_condition", None) is not None


def _needed(table: Table, stated: Sequence[UserExpectation]) -> list[str]:
    """The columns that the expectations may read, and those that identify a row."""
    wanted = {*table.spec.key, *(column for one in stated for column in one.columns)}
    conditions = " ".join(repr(one.expectation.row_condition) for one in stated if _has_condition(one))  # type: ignore[attr-defined]
    names = [column.name for column in table.spec.columns]
    return [name for name in names if name in wanted or name in conditions] or names


def _batches(table: Table, columns: Sequence[str], size: int) -> Iterator[pa.Table]:
    """Runs of rows that end once they hold `size` bytes. An empty table gives one empty run."""
    held: list[pa.Table] = []
    for batch in read_batches(table.folder, columns, rows=16_384):
        held.append(pa.Table.from_batches([batch]).cast(_plain(table, columns)))
        if sum(rows.nbytes for rows in held) >= size:
            yield pa.concat_tables(held)
            held = []
    if held or not table.rows:
        yield pa.concat_tables(held or [_plain(table, columns).empty_table()])


def _plain(table: Table, columns: Sequence[str]) -> pa.Schema:
    return pa.schema([table.spec.arrow_schema.field(name) for name in columns])


def _judgement(audit: Audit, table: Table, tally: _Tally) -> Judgement:
    expectation = tally.source.expectation
    result = _merged(tally)
    if cause := raised(result):
        observed = f"that it cannot be evaluated: {cause}"
    elif result.result.keys() >= {"unexpected_count", "element_count"}:
        observed = (
            f"{result.result['unexpected_count']:,} unexpected of {result.result['element_count']:,} rows"
        )
    else:
        value = result.result.get("observed_value")
        if value is None and result.result.get("partial_unexpected_list"):
            value = f"the unexpected values {result.result['partial_unexpected_list']}"
        observed = str(("as expected" if result.success else "otherwise") if value is None else value)[:300]
    arguments = {
        name: value for name, value in expectation.configuration.kwargs.items() if name not in _UNSHOWN
    }
    check = Check(
        name=expectation.description or expectation.expectation_type.replace("_", " "),
        table=table.name,
        severity="critical" if expectation.severity.value == "critical" else "warning",
        passed=bool(result.success),
        observed=observed,
        expected=", ".join(f"{name} = {value}" for name, value in arguments.items())[:300],
        sample=() if result.success else audit.traced(tally.offending, table.paper_column),
        advice="" if result.success else f"Correct the data, or your expectation at {tally.source.place}.",
    )
    return Judgement(result, check)


def _merged(tally: _Tally) -> ExpectationValidationResult:
    """The result that one batch of all the rows would have given: `mostly` is a share of the whole."""
    if broken := [result for result in tally.results if raised(result)]:
        return broken[0]
    if len(tally.results) == 1:
        return tally.results[0]
    rows, missing, unexpected = map(tally.total, ("element_count", "missing_count", "unexpected_count"))
    judged = rows - missing
    values = [value for result in tally.results for value in result.result.get("partial_unexpected_list", ())]
    return ExpectationValidationResult(
        success=not judged
        or (judged - unexpected) / judged >= getattr(tally.source.expectation, "mostly", 1),
        expectation_config=tally.results[0].expectation_config,
        result={
            "element_count": rows,
            "missing_count": missing,
            "unexpected_count": unexpected,
            "unexpected_percent": 100 * unexpected / judged if judged else 0.0,
            "partial_unexpected_list": values[:SAMPLE_ROWS],
        },
    )
