"""Reads the declarations in `schemas/`."""

from functools import cache
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from hinflow.base.runtime.folders import bundled
from hinflow.graph.network.schema import LinkType, NetworkSchema, TableSpec, VertexType

TOPIC_TABLES = ("vertices/Topic", "vertices/Word", "links/PT", "links/TW")
OPTIONAL_TYPES = {
    "institutions": ("vertices/Institution", "links/AI"),
    "addresses": ("links/PI",),
    "works": ("vertices/OutsideWork", "links/PO"),
}
FEWEST_LINKS = {"OutsideWork": 2}
"""By vertex type, the papers that it takes to make a vertex, where that is more than one."""
_Type = TypeVar("_Type", VertexType, LinkType)


@cache
def bibliographic_schema(given: frozenset[str] = frozenset()) -> NetworkSchema:
    """Authors, papers, venues, topics and words, with their links.

    `given` adds the optional attributes that it names, and the types of its keys in `OPTIONAL_TYPES`. Venues
    and institutions have `merged_ids` only with "spellings".
    """
    base, options = _schema("graph.yaml"), optional_schema()
    added = {table for key in given for table in OPTIONAL_TYPES.get(key, ())}

    more = {kind.name: kind.attributes for kind in options.vertex_types}
    more |= {link.name: link.attributes for link in options.link_types}

    def widened(kind: _Type) -> _Type:
        columns = list(kind.attributes)
        if kind.table.name not in added:
            columns += [column for column in more.get(kind.name, ()) if column.name in given]
        if kind.name in ("Venue", "Institution") and "spellings" not in given:
            columns = [column for column in columns if column.name != "merged_ids"]
        return replace(kind, attributes=tuple(columns))

    kinds = (*base.vertex_types, *(kind for kind in options.vertex_types if kind.table.name in added))
    links = (*base.link_types, *(link for link in options.link_types if link.table.name in added))
    return NetworkSchema(tuple(map(widened, kinds)), tuple(map(widened, links)))


def optional_attributes() -> list[str]:
    """Those of papers and of authorships."""
    options = optional_schema()
    return [
        c.name for kind in (options.vertex_type("Paper"), options.link_type("AP")) for c in kind.attributes
    ]


def tables_of_dumps(schema: NetworkSchema) -> set[str]:
    """Those that records of papers fill, and their topics'. A network.yaml with types of its own has none."""
    names = {table.name for table in schema.tables}
    own = {table.name for table in bibliographic_schema().tables}
    return names & own.union(*OPTIONAL_TYPES.values()) if own <= names else set()


def optional_schema() -> NetworkSchema:
    """What the bibliographic network has only where a source gives it."""
    return _schema("graph_options.yaml")


@cache
def _schema(file: str) -> NetworkSchema:
    return msgspec.yaml.decode((bundled("schemas") / file).read_bytes(), type=NetworkSchema)


@cache
def declared_tables() -> dict[str, TableSpec]:
    """Every table other than a network's vertices and links, by name."""
    files = sorted((bundled("schemas") / "tables").glob("*.yaml"))
    specs = (spec for file in files for spec in msgspec.yaml.decode(file.read_bytes(), type=list[TableSpec]))
    return {spec.name: spec for spec in specs}
