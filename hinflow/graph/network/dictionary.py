"""The data dictionary, made from `schemas/`. Run as a module, it prints the page."""

import sys
from collections.abc import Iterator

from hinflow.graph.network.declarations import (
    OPTIONAL_TYPES,
    bibliographic_schema,
    declared_tables,
    optional_attributes,
)
from hinflow.graph.network.schema import Column, TableSpec

_INTRODUCTION = """\
# Data dictionary

Every table is a folder of Parquet files, which Spark, DuckDB and pandas read as they are. The
[gates](gates.md) check each type, key and constraint listed here. A column holds no nulls unless it is
marked optional.

This page is generated from `schemas/`. After a change there, run
`python -m hinflow.graph.network.dictionary > docs/data-dictionary.md`.
"""


def data_dictionary() -> str:
    return "\n".join(_lines())


def _lines() -> Iterator[str]:
    optional = optional_attributes()
    schema = bibliographic_schema(frozenset([*optional, *OPTIONAL_TYPES, "spellings"]))
    yield _INTRODUCTION
    yield "## Vertices\n"
    yield "A network from a `network.yaml` has tables of the same form for its own types.\n"
    columns = ", ".join(f"`{name}`" for name in optional)
    yield f"Institution, OutsideWork, their links, and {columns} exist only if a source gives them.\n"
    for kind in schema.vertex_types:
        letters = " or ".join(f"`{letter}`" for letter in (kind.letter, *kind.aliases))
        yield from _table(kind.table, f"In a meta-path: {letters}.")
    yield "## Links\n"
    for link in schema.link_types:
        yield from _table(link.table, f"From {link.source} to {link.target}.")
    yield "## Results and other tables\n"
    for _, spec in sorted(declared_tables().items()):
        yield from _table(spec)


def _table(spec: TableSpec, remark: str = "") -> Iterator[str]:
    key = f"Key: {', '.join(f'`{name}`' for name in spec.key)}." if spec.key else ""
    yield f"### {spec.name}\n"
    yield " ".join(filter(None, (spec.description, remark, key))) + "\n"
    yield "| Column | Type | Constraints | Meaning |"
    yield "|---|---|---|---|"
    for column in spec.columns:
        cells = (f"`{column.name}`", f"`{column.type}`", ", ".join(_constraints(column)), column.description)
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
    yield ""


def _constraints(column: Column) -> Iterator[str]:
    if column.nullable:
        yield "optional"
    if column.minimum is not None:
        yield f"≥ {column.minimum:g}"
    if column.maximum is not None:
        yield f"≤ {column.maximum:g}"
    if column.values:
        yield " or ".join(f"`{value}`" for value in column.values)


if __name__ == "__main__":
    sys.stdout.buffer.write(data_dictionary().encode())
