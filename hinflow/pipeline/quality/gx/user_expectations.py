"""Reads the user's own expectations from a YAML file, and checks them before a run starts."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from great_expectations import expectations as gxe
from great_expectations.compatibility.pydantic import ValidationError
from great_expectations.core import ExpectationValidationResult
from great_expectations.expectations.expectation import (
    ColumnMapExpectation,
    ColumnPairMapExpectation,
    MulticolumnMapExpectation,
)

from hinflow.errors import InputError, LimitError, did_you_mean
from hinflow.graph.network import NetworkSchema, TableSpec
from hinflow.graph.network.declarations import declared_tables
from hinflow.pipeline.quality.gx.context import validate

_MAX_BYTES = 1 << 20
_KNOWN: dict[str, type[gxe.Expectation]] = {
    kind.expectation_type: kind
    for name, kind in vars(gxe).items()
    if name.startswith("Expect") and getattr(kind, "expectation_type", None)
}
_NEEDS_SQL = ("like_pattern", "other_table", "query_results")
# Great Expectations files these with the row-by-row kind, though one row's result depends on others.
_ACROSS_ROWS = (
    gxe.ExpectColumnValuesToBeUnique,
    gxe.ExpectCompoundColumnsToBeUnique,
    gxe.ExpectColumnValuesToBeIncreasing,
    gxe.ExpectColumnValuesToBeDecreasing,
    gxe.ExpectColumnValueZScoresToBeLessThan,
    gxe.ExpectColumnValuesToNotBeOutliers,
    gxe.ExpectColumnValuesToBeOfType,
    gxe.ExpectColumnValuesToBeInTypeList,
)
_RESULT_FORMAT: Any = {"result_format": "SUMMARY", "partial_unexpected_count": 10}
_EXAMPLE_VALUES = {"string": "1", "bool": True, "list<string>": ["1"], "list<float32>": [1.0]}


@dataclass(frozen=True)
class UserExpectation:
    table: str
    expectation: gxe.Expectation
    place: str
    """The file and line that state it."""

    @property
    def row_by_row(self) -> bool:
        """Whether batches of rows give the same result as the whole table."""
        by_row = (ColumnMapExpectation, ColumnPairMapExpectation, MulticolumnMapExpectation)
        return isinstance(self.expectation, by_row) and not isinstance(self.expectation, _ACROSS_ROWS)

    @property
    def columns(self) -> list[str]:
        """The columns whose values it reads, its row condition aside."""
        single = (getattr(self.expectation, name, None) for name in ("column", "column_A", "column_B"))
        listed = getattr(self.expectation, "column_list", None) or ()
        of_table = self.expectation.expectation_type.startswith("expect_table_")
        return [] if of_table else [*filter(None, single), *listed]

    def applies_to(self, name: str, spec: TableSpec) -> bool:
        return self.table in (name, spec.name)


def check_expectations(file: str | os.PathLike[str], schema: NetworkSchema | None = None) -> None:
    """Raise `InputError` for a mistake in the file. With a schema, network tables are checked too."""
    specs = declared_tables() | {spec.name: spec for spec in (schema.tables if schema else ())}
    for one in read_expectations(file):
        family = one.table.partition("/")[0]
        if spec := specs.get(one.table) or specs.get(family):
            _try_out(one, spec)
        elif family != "program" and (schema or family not in ("vertices", "links")):
            hint = did_you_mean(one.table, specs)
            raise InputError(f"{one.place}: unknown table {one.table!r}.{hint} Known: {', '.join(specs)}.")


def read_expectations(file: str | os.PathLike[str]) -> list[UserExpectation]:
    path = Path(file).expanduser()
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise LimitError(f"{path}: an expectations file may hold at most 1 MiB.")
        return list(_entries(path, yaml.SafeLoader(path.read_bytes())))
    except OSError as error:
        raise InputError(f"{path}: cannot read the expectations: {error.strerror}.") from error
    except RecursionError as error:
        raise LimitError(f"{path}: the YAML is nested too deeply.") from error
    except yaml.reader.ReaderError as error:
        line = path.read_bytes().count(b"\n", 0, error.position) + 1
        raise InputError(f"{path}:{line}: this is not plain UTF-8 text. Save the file as UTF-8.") from error
    except yaml.MarkedYAMLError as error:
        place = f":{error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{place}: not valid YAML: {error.problem}.") from error


def raised(result: ExpectationValidationResult) -> str | None:
    """Why the expectation could not be evaluated, if it could not."""
    information = result.exception_info or {}
    # It is one record, or one for each metric.
    for record in [information] if "raised_exception" in information else information.values():
        if record["raised_exception"]:
            return str(record["exception_message"]).strip().rstrip(".")
    return None


def _entries(path: Path, loader: yaml.SafeLoader) -> Iterator[UserExpectation]:
    # By node, for line numbers, and so that a table named twice keeps both its lists.
    root = loader.get_single_node()
    if root is None:
        return
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}:1: expected table names, such as `vertices/Paper:`, each with a list.")
    for table, listed in root.value:
        if listed.tag.endswith(":null"):
            continue
        if not isinstance(table, yaml.ScalarNode) or not isinstance(listed, yaml.SequenceNode):
            raise InputError(
                f"{path}:{table.start_mark.line + 1}: expected a table's name, then a list of `- type: …`."
            )
        for node in listed.value:
            place = f"{path}:{node.start_mark.line + 1}"
            yield UserExpectation(
                table.value, _expectation(loader.construct_object(node, True), place), place
            )


def _expectation(entry: Any, place: str) -> gxe.Expectation:
    if not isinstance(entry, dict) or not isinstance(entry.get("type"), str):
        raise InputError(
            f"{place}: an expectation needs a `type`, such as expect_column_values_to_be_between."
        )
    arguments = {str(name): value for name, value in entry.items()}
    name = arguments.pop("type")
    if isinstance(arguments.get("kwargs"), dict):
        arguments |= arguments.pop("kwargs")
    if name not in _KNOWN:
        raise InputError(f"{place}: unknown expectation {name!r}.{did_you_mean(name, _KNOWN)}")
    if any(part in name for part in _NEEDS_SQL):
        raise InputError(f"{place}: {name} needs a SQL database, and gates read Parquet.")
    fields = _KNOWN[name].__fields__
    for argument in arguments.keys() - fields.keys():
        raise InputError(f"{place}: {name} has no argument {argument!r}.{did_you_mean(argument, fields)}")
    if isinstance(arguments.get("row_condition"), str):
        arguments.setdefault("condition_parser", "pandas")
    try:
        # The gate needs the usual counts and offending rows.
        return _KNOWN[name](**arguments | {"result_format": _RESULT_FORMAT})
    except ValidationError as error:
        first = error.errors()[0]
        argument = "" if first["loc"][0] == "__root__" else f"{first['loc'][0]}: "
        raise InputError(f"{place}: {argument}{first['msg'].rstrip('.')}.") from error
    except Exception as error:  # Great Expectations' validators raise errors of many kinds.
        raise InputError(f"{place}: {error}") from error


def _try_out(one: UserExpectation, spec: TableSpec) -> None:
    """Evaluate it on a made-up row of the declared types, which finds a bad pattern, bound or condition."""
    import pyarrow as pa

    names = [column.name for column in spec.columns]
    for column in one.columns:
        if column not in names:
            raise InputError(
                f"{one.place}: {one.table} has no column {column!r}.{did_you_mean(column, names)} "
                f"It has {', '.join(names)}."
            )
    row = {column.name: _EXAMPLE_VALUES.get(column.type, 1) for column in spec.columns}
    frame = pa.Table.from_pylist([row, row], spec.arrow_schema).to_pandas()
    if cause := raised(validate(frame, "trial", [one.expectation])[0]):
        raise InputError(f"{one.place}: cannot be evaluated on {one.table}: {cause}.")
