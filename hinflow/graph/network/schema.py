"""Declarations of columns, tables, vertex types and link types."""

import hashlib
import re
from typing import Literal

import msgspec
import pyarrow as pa

from hinflow.errors import InputError, did_you_mean

ColumnType = Literal["string", "int32", "int64", "float64", "bool", "list<string>", "list<float32>"]

_ARROW_TYPES: dict[ColumnType, pa.DataType] = {
    "string": pa.string(),
    "int32": pa.int32(),
    "int64": pa.int64(),
    "float64": pa.float64(),
    "bool": pa.bool_(),
    "list<string>": pa.list_(pa.string()),
    "list<float32>": pa.list_(pa.float32()),
}


def folder_name(name: str) -> str:
    """A type may be named by an IRI, which no file system takes for a folder's name."""
    if re.fullmatch(r"[A-Za-z0-9_]{1,100}", name):
        return name
    legible = "".join(re.findall(r"[A-Za-z0-9]+", name))[-40:]
    return f"{legible}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


class Column(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str
    type: ColumnType = "string"
    description: str = ""
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    values: tuple[str, ...] = ()

    @property
    def arrow_type(self) -> pa.DataType:
        return _ARROW_TYPES[self.type]


class TableSpec(msgspec.Struct, frozen=True):
    """A table's columns and key. Its Parquet schema, expectations and documentation derive from this."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    description: str = ""

    @property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema([(column.name, column.arrow_type) for column in self.columns])


class VertexType(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str
    letter: str
    aliases: tuple[str, ...] = ()
    attributes: tuple[Column, ...] = ()
    named_by: str | None = None
    """The attribute that people know a vertex by. Without one, its id serves."""
    description: str = ""

    @property
    def table(self) -> TableSpec:
        fixed = (
            Column("index", "int32", "The row's position; rows are in the order of their ids.", minimum=0),
            Column("id", "string", "The source's own id."),
        )
        return TableSpec(
            f"vertices/{folder_name(self.name)}", fixed + self.attributes, ("id",), self.description
        )


class LinkType(msgspec.Struct, frozen=True, omit_defaults=True):
    name: str
    source: str
    target: str
    attributes: tuple[Column, ...] = ()
    description: str = ""
    symmetric: bool = False
    """Whether each link is stored in both directions."""

    @property
    def is_ordered(self) -> bool:
        """Whether a `position` orders the sources of each target, as it does a paper's authors."""
        return any(column.name == "position" and column.type.startswith("int") for column in self.attributes)

    @property
    def weighted(self) -> bool:
        return any(column.name == "weight" for column in self.attributes)

    @property
    def table(self) -> TableSpec:
        fixed = (
            Column("source", "string", f"The id of the {self.source}."),
            Column("target", "string", f"The id of the {self.target}."),
            Column("source_index", "int32", "The source's `index`.", minimum=0),
            Column("target_index", "int32", "The target's `index`.", minimum=0),
        )
        return TableSpec(
            f"links/{folder_name(self.name)}", fixed + self.attributes, ("source", "target"), self.description
        )


class NetworkSchema(msgspec.Struct, frozen=True):
    vertex_types: tuple[VertexType, ...]
    link_types: tuple[LinkType, ...]

    def vertex_type(self, name: str) -> VertexType:
        """The type with this name, letter or alias."""
        for kind in self.vertex_types:
            if name in (kind.name, kind.letter, *kind.aliases):
                return kind
        listed = ", ".join(f"{kind.name} ({kind.letter})" for kind in self.vertex_types)
        hint = did_you_mean(name, (kind.name for kind in self.vertex_types))
        raise InputError(f"unknown vertex type {name!r}.{hint} This network has {listed}.")

    def link_type(self, name: str) -> LinkType:
        for link in self.link_types:
            if link.name == name:
                return link
        names = [link.name for link in self.link_types]
        hint = did_you_mean(name, names)
        raise InputError(f"unknown link type {name!r}.{hint} This network has {', '.join(names) or 'none'}.")

    @property
    def tables(self) -> tuple[TableSpec, ...]:
        return (*(kind.table for kind in self.vertex_types), *(link.table for link in self.link_types))
