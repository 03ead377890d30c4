"""Finds the types and attributes that a graph holds: those it was loaded with, and those a user added."""

import re
import string
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeVar

import msgspec

from hinflow.graph.network import Column, LinkType, NetworkSchema, VertexType
from hinflow.graph.network.schema import ColumnType
from hinflow.graph.store.database.catalog import Catalog
from hinflow.graph.store.database.connection import GraphConnection
from hinflow.graph.store.database.cypher import CATALOG, OWNER, escaped, own_keys

ADDED = "Added in Neo4j."
"""The description of each type and column that no source declared."""
_Type = TypeVar("_Type", VertexType, LinkType)
_COLUMN_TYPES: tuple[tuple[set[str], ColumnType], ...] = (
    ({"INTEGER"}, "int64"),
    ({"INTEGER", "FLOAT"}, "float64"),
    ({"BOOLEAN"}, "bool"),
    ({"LIST<STRING>", "LIST<NOTHING>"}, "list<string>"),
)


@dataclass(frozen=True)
class Nodes:
    """The nodes with one label, and the vertex type that they become."""

    label: str
    kind: VertexType
    count: int


@dataclass(frozen=True)
class Relationships:
    """The relationships of one type between two labels, and the link type that they become."""

    stored: LinkType
    """In the graph's own names."""
    link: LinkType
    count: int
    where: str = "true"
    is_whole_type: bool = True

    @property
    def match(self) -> str:
        relationship = f"[r:{escaped(self.stored.name)}]"
        if self.is_whole_type:
            return f"MATCH ()-{relationship}->()"
        source, target = escaped(self.stored.source), escaped(self.stored.target)
        return f"MATCH (:{source})-{relationship}->(:{target}) WHERE {self.where}"


@dataclass(frozen=True)
class Survey:
    nodes: list[Nodes]
    relationships: list[Relationships]
    outside: Counter[str]
    """What belongs in no table, by reason."""


@dataclass(frozen=True)
class Properties:
    columns: tuple[Column, ...]
    keys: tuple[str, ...]
    """The property from which each column is read."""
    left_out: dict[str, int]


def survey(graph: GraphConnection, catalog: Catalog) -> Survey:
    """Reads only the server's counters, unless a user has linked labels in a new way."""
    nodes = _nodes(graph, catalog)
    outside: Counter[str] = Counter()
    if graph.value("MATCH (n) RETURN count(n)") != sum(found.count for found in nodes) + 1:
        outside["nodes: no label"] = graph.value("MATCH (n) WHERE labels(n) = [] RETURN count(n)")
    kinds = {found.label: found.kind.name for found in nodes}
    declared = {link.name: link for link in catalog.schema.link_types}
    taken = [*declared, *kinds.values()]
    relationships = []
    for name in _declared_first(declared, graph.read("CALL db.relationshipTypes()")):
        where = f"r.{OWNER} IS NULL" if name in catalog.derived else "true"
        ends, unlabelled = _ends(graph, name, declared.get(name), list(kinds), where)
        outside["relationships: an end has no label"] += unlabelled
        for source, target in ends:
            stored = LinkType(name, source, target)
            if name in declared and (source, target) == (declared[name].source, declared[name].target):
                link = declared[name]
            else:
                wanted = name if len(ends) == 1 else f"{name}_{source}_{target}"
                taken.append(_free_name(_as_word(wanted), taken))
                link = LinkType(taken[-1], kinds[source], kinds[target], description=ADDED)
            found = Relationships(
                stored, link, 0, where, len(ends) == 1 and not unlabelled and where == "true"
            )
            relationships.append(replace(found, count=graph.value(f"{found.match} RETURN count(r)")))
    return Survey(nodes, relationships, +outside)


def with_name(kind: VertexType) -> VertexType:
    """A type that does not say what its vertices are known by is known by a `name` or `title` that it has."""
    texts = [column.name for column in kind.attributes if column.type == "string"]
    named_by = kind.named_by or next((name for name in ("name", "title") if name in texts), None)
    return msgspec.structs.replace(kind, named_by=named_by)


def declared_properties(kind: VertexType | LinkType) -> Properties:
    return Properties(kind.attributes, tuple(column.name for column in kind.attributes), {})


def properties(graph: GraphConnection, match: str, variable: str, kind: VertexType | LinkType) -> Properties:
    """The declared attributes, then in name order every other property that a column can hold."""
    in_use = graph.value(f"{match} RETURN collect(DISTINCT keys({variable}))")
    if set(own_keys(kind)).issuperset(chain.from_iterable(in_use)):
        return declared_properties(kind)
    columns, keys = list(kind.attributes), [column.name for column in kind.attributes]
    taken = [column.name for column in kind.table.columns]
    left_out = {}
    for key, value_types, uses in graph.read(
        f"{match} UNWIND keys({variable}) AS key WITH {variable}, key WHERE NOT key IN $known "
        f"RETURN key, collect(DISTINCT valueType({variable}[key])), count(*) ORDER BY key",
        known=own_keys(kind),
    ):
        column_type = _column_type({name.replace(" NOT NULL", "") for name in value_types})
        if column_type is None:
            left_out[key] = uses
            continue
        taken.append(_free_name(key, taken))
        columns.append(Column(taken[-1], column_type, ADDED, nullable=True))
        keys.append(key)
    return Properties(tuple(columns), tuple(keys), left_out)


def _nodes(graph: GraphConnection, catalog: Catalog) -> list[Nodes]:
    kinds = {kind.name: kind for kind in catalog.schema.vertex_types}
    taken = [name for kind in kinds.values() for name in (kind.name, kind.letter, *kind.aliases)]
    taken += [link.name for link in catalog.schema.link_types]
    nodes = []
    for label in _declared_first(kinds, graph.read("CALL db.labels()")):
        count = graph.count_nodes(label)
        if label in kinds:
            nodes.append(Nodes(label, kinds[label], count))
        elif count and label != CATALOG:
            name = _free_name(_as_word(label), taken)
            letters = (c for c in name.upper() + string.ascii_uppercase if c in string.ascii_uppercase)
            letter = next((letter for letter in letters if letter not in taken), name)
            taken += [name, letter]
            nodes.append(Nodes(label, VertexType(name, letter, description=ADDED), count))
    return nodes


def _ends(
    graph: GraphConnection, name: str, declared: LinkType | None, labels: list[str], where: str
) -> tuple[list[tuple[str, str]], int]:
    """The pairs of labels that a relationship type joins, and how many have an end with no label."""
    relationship = f"[r:{escaped(name)}]"
    ends = set()
    if declared:
        ends.add((declared.source, declared.target))
        patterns = (("", ""), (f":{escaped(declared.source)}", ""), ("", f":{escaped(declared.target)}"))
        if len({graph.value(f"MATCH ({s})-{relationship}->({t}) RETURN count(r)") for s, t in patterns}) == 1:
            return list(ends), 0
    unlabelled = 0
    query = f"MATCH (s)-{relationship}->(t) WHERE {where} RETURN labels(s), labels(t), count(*)"
    for of_source, of_target, count in graph.read(query):
        if declared and declared.source in of_source and declared.target in of_target:
            continue
        # A node with several labels takes part under the first that the schema lists.
        source, target = (
            next((label for label in labels if label in has), None) for has in (of_source, of_target)
        )
        if source and target:
            ends.add((source, target))
        else:
            unlabelled += count
    return sorted(ends), unlabelled


def _column_type(value_types: set[str]) -> ColumnType | None:
    for accepted, column_type in _COLUMN_TYPES:
        if value_types <= accepted:
            return column_type
    return None if all(name.startswith("LIST") for name in value_types) else "string"


def _declared_first(declared: Iterable[str], in_use: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys([*declared, *sorted(record[0] for record in in_use)]))


def _as_word(name: str) -> str:
    """A type's name is also a folder's, and is written in meta-paths."""
    return re.sub(r"^(?=\d)|\W", "_", name)[:60]


def _free_name(name: str, taken: Iterable[str]) -> str:
    # DuckDB, Spark and some file systems ignore case.
    folded = {other.casefold() for other in taken}
    while name.casefold() in folded:
        name += "_"
    return name


def without_added(schema: NetworkSchema) -> NetworkSchema:
    """The types and attributes that sources declared."""

    def declared(kind: _Type) -> _Type:
        return msgspec.structs.replace(
            kind, attributes=tuple(c for c in kind.attributes if c.description != ADDED)
        )

    kinds = tuple(declared(kind) for kind in schema.vertex_types if kind.description != ADDED)
    names = {kind.name for kind in kinds}
    links = (link for link in schema.link_types if link.description != ADDED)
    return NetworkSchema(
        kinds, tuple(declared(link) for link in links if {link.source, link.target} <= names)
    )
