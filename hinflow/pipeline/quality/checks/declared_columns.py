"""The checks that follow from a table's declaration in `schemas/`."""

from collections.abc import Callable, Iterator, Mapping

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import literal, quoted
from hinflow.errors import InputError
from hinflow.graph.network import Column, TableSpec
from hinflow.graph.network.parquet import count_rows, parts
from hinflow.pipeline.quality.audit import Audit, Table, columns_of, stored_types

_ROUNDING = 1e-9


def check_table(
    audit: Audit,
    spec: TableSpec,
    folder: Location,
    rows: int | None,
    name: str | None = None,
    paper_column: str | None = None,
    is_keyed: Callable[[], bool] = lambda: False,
    invariants: Mapping[str, str] | None = None,
) -> Table | None:
    """Check columns, row count, nulls, bounds and key. None means that no further check can be made.

    `is_keyed` may show in a quicker way that every row has a key, and a key of its own. Further
    `invariants`, as for `Audit.require`, share the scan of the declared ones.
    """
    name = name or spec.name
    with audit.reading(name):
        if not parts(folder):
            raise InputError(f"{folder}: no Parquet file is here")
        if not audit.none_of("has the declared columns and types", name, _mistyped(spec, folder)):
            return None
        table = Table(name, spec, folder, count_rows(folder), audit.view(folder), paper_column)
        if rows is not None:
            audit.equal("has as many rows as its stage counted", name, table.rows, rows)
        laws = dict(pair for column in spec.columns for pair in _invariants(column))
        keyed = bool(table.rows) and is_keyed()
        if keyed:
            laws |= {f"{column} is never missing": "true" for column in spec.key}
        audit.require(table, laws | dict(invariants or {}))
        if spec.key and table.rows:
            law = f"no two rows share a key ({', '.join(spec.key)})"
            audit.forbid(law, table, _repeated(table), holds=keyed)
        audit.tables.append(table)
        return table
    return None


def _mistyped(spec: TableSpec, folder: Location) -> Iterator[dict[str, str | None]]:
    declared = {column.name: column.type for column in spec.columns}
    for part, stored in stored_types(folder):
        for column in declared | stored:
            if declared.get(column) != stored.get(column):
                yield {
                    "part": part.name,
                    "column": column,
                    "declared": declared.get(column),
                    "stored": stored.get(column),
                }


def _invariants(column: Column) -> Iterator[tuple[str, str]]:
    name, value = column.name, quoted(column.name)
    slack = _ROUNDING if column.type == "float64" else 0
    if not column.nullable:
        yield f"{name} is never missing", f"{value} IS NOT NULL"
    if column.type == "float64":
        yield f"{name} is a finite number", f"isfinite({value})"
    if column.minimum is not None:
        yield f"{name} is at least {column.minimum:g}", f"{value} >= {column.minimum - slack!r}"
    if column.maximum is not None:
        yield f"{name} is at most {column.maximum:g}", f"{value} <= {column.maximum + slack!r}"
    if column.values:
        listed = ", ".join(map(literal, column.values))
        yield f"{name} is one of {', '.join(column.values)}", f"{value} IN ({listed})"


def _repeated(table: Table) -> str:
    # Grouping 8-byte hashes is far cheaper than grouping long ids; the few suspects are then compared.
    key = columns_of(table.spec.key)
    suspects = f"SELECT hash({key}) FROM {table} GROUP BY 1 HAVING count(*) > 1"
    return (
        f"SELECT {key}, count(*) AS copies FROM {table} WHERE hash({key}) IN ({suspects}) "
        f"GROUP BY {key} HAVING count(*) > 1"
    )
