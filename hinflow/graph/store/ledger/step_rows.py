"""A step's rows as a DuckDB view, with its values in the types of a table's columns."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from hinflow.base.io.location import Location
from hinflow.base.runtime.sql import parquet_rows
from hinflow.graph.network.parquet import write_part
from hinflow.graph.store.database.scanner import Scanner
from hinflow.graph.store.journal.steps import Step


def step_rows(scanner: Scanner, step: Step, wanted: Mapping[str, pa.DataType]) -> str:
    """A query for the key and, for the n-th wanted property, `aN` and whether the step sets it, `setN`."""
    header = step.header
    key = ["source", "target"] if header.ends else ["id"]
    places = {
        name: header.keys.index(name) for name in wanted if name in header.keys and header.action != "delete"
    }
    folder = Path(tempfile.mkdtemp(prefix="step_", dir=scanner.scratch))
    files = [step.file]
    if places and pa.binary() in pq.read_schema(step.file).types:
        for number, columns in enumerate(step.columns()):
            table = {name: pa.array(columns[name], pa.string()) for name in key}
            for name, n in places.items():
                # Only whether there was a value matters, and a user's may be of any type.
                table[f"old{n}"] = pa.array(
                    [None if old is None else True for old in columns[f"old{n}"]], pa.bool_()
                )
                table[f"new{n}"] = pa.array(columns[f"new{n}"], wanted[name])
            write_part(Location.of(folder), pa.table(table), number)
        files = sorted(folder.iterdir())
    parquet_rows(scanner.db, files).create_view(folder.name)
    selected = list(key)
    for position, name in enumerate(wanted):
        value, is_set = "NULL", "false"
        if name in places:
            value = f"new{places[name]}"
            # An update has null on both sides for a value that stays.
            is_set = (
                f"old{places[name]} IS NOT NULL OR {value} IS NOT NULL"
                if header.action == "update"
                else "true"
            )
        selected += [f"{value} AS a{position}", f"{is_set} AS set{position}"]
    return f"SELECT {', '.join(selected)} FROM {folder.name}"
