"""What a graph remembers about itself: its schema, and the loads that built it."""

from collections.abc import Iterable
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from hinflow.errors import InputError
from hinflow.network import Column, LinkType, Manifest, NetworkSchema, SourceInfo, VertexType
from hinflow.network.declarations import bibliographic_schema
from hinflow.store.connection import GraphConnection
from hinflow.store.cypher import CATALOG, RESERVED, escaped

FORMAT_VERSION = 1
TOPIC_TABLES = ("vertices/Topic", "vertices/Word", "links/PT", "links/TW")
_Type = TypeVar("_Type", VertexType, LinkType)


class Catalog(msgspec.Struct, frozen=True):
    schema: NetworkSchema = NetworkSchema((), ())
    loads: tuple[tuple[SourceInfo, ...], ...] = ()
    """The files of each distinct load. Loads are numbered from 1, in this order. A withdrawn one has none."""
    sources: tuple[SourceInfo, ...] = ()
    """Each file, as it was last loaded."""
    generated: bool = False
    derived: tuple[str, ...] = ()
    """The relationship types that hold results."""

    def with_schema(self, schema: NetworkSchema) -> "Catalog":
        """Adds the types and attributes that are new, and refuses those that contradict the graph's."""
        for link in schema.link_types:
            if link.name in self.derived:
                raise _conflict(f"the link type {link.name} holds similarity results there")
        vertex_types = _merged(self.schema.vertex_types, schema.vertex_types)
        letters: dict[str, str] = {}
        for kind in vertex_types:
            if letters.setdefault(kind.letter, kind.name) != kind.name:
                raise _conflict(
                    f"{kind.letter} stands for {letters[kind.letter]} there, for {kind.name} here"
                )
        link_types = _merged(self.schema.link_types, schema.link_types)
        return replace(self, schema=NetworkSchema(vertex_types, link_types))

    def with_batch(self, batch: Manifest) -> "Catalog":
        return replace(
            self.with_schema(batch.schema),
            loads=self.loads if batch.sources in self.loads else (*self.loads, batch.sources),
            sources=tuple({source.path: source for source in self.sources + batch.sources}.values()),
            generated=self.generated or batch.generated,
        )

    def number_of(self, batch: Manifest) -> int:
        return self.loads.index(batch.sources) + 1

    def current_loads(self) -> list[int]:
        """For each file as it now is, the last load that read it."""
        last = {(file.path, file.sha256): n for n, files in enumerate(self.loads, start=1) for file in files}
        return sorted({last[key] for file in self.sources if (key := (file.path, file.sha256)) in last})

    def corrected_by(self, batch: Manifest) -> list[int]:
        """The loads whose files the batch reads again, all of them, and finds altered."""
        now = {source.path: source.sha256 for source in batch.sources}
        return [
            number
            for number, files in enumerate(self.loads, start=1)
            if all(file.path in now for file in files)
            and any(now[file.path] != file.sha256 for file in files)
        ]


def tables_of_dumps(schema: NetworkSchema) -> set[str]:
    """Those that records of papers fill, and their topics'. A network.yaml with types of its own has none."""
    names = {table.name for table in schema.tables}
    own = {table.name for table in bibliographic_schema().tables}
    has_all = {"vertices/Paper", "links/AP", "links/PV", "links/Cite", *TOPIC_TABLES} <= names
    return names & {*own, "vertices/Institution", "links/AI"} if has_all else set()


def read_catalog(graph: GraphConnection) -> Catalog:
    """An empty one for a graph that hinflow has not written to."""
    for version, text in graph.read(f"MATCH (c:{CATALOG}) RETURN c.format_version, c.catalog LIMIT 1"):
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"A newer release wrote this graph (format {version}). Upgrade hinflow.")
        try:
            return msgspec.json.decode(text, type=Catalog)
        except (msgspec.DecodeError, TypeError) as error:
            raise InputError(
                f"The graph's {CATALOG} node is damaged ({error}). Delete it and load the sources again."
            ) from error
    return Catalog()


def catalog_properties(catalog: Catalog) -> dict[str, int | str]:
    return {"format_version": FORMAT_VERSION, "catalog": msgspec.json.encode(catalog).decode()}


def write_catalog(graph: GraphConnection, catalog: Catalog) -> None:
    """Store it, with a constraint on the id of each of its vertex types. Writes only what is not there."""
    constrain_ids(graph, (kind.name for kind in catalog.schema.vertex_types))
    if catalog != read_catalog(graph):
        graph.write(f"MERGE (c:{CATALOG}) SET c += $properties", properties=catalog_properties(catalog))


def read_head(graph: GraphConnection) -> str | None:
    """The journal's entry that wrote to the graph last."""
    return next((head for (head,) in graph.read(f"MATCH (c:{CATALOG}) RETURN c.head LIMIT 1")), None)


def write_head(graph: GraphConnection, catalog: Catalog, head: str | None) -> None:
    """Store both in one transaction. A graph that has neither has no catalog node."""
    if head is None and catalog == Catalog():
        graph.write(f"MATCH (c:{CATALOG}) DELETE c")
    else:
        properties = catalog_properties(catalog) | {"head": head}
        graph.declare(keys=properties)
        graph.write(f"MERGE (c:{CATALOG}) SET c += $properties", properties=properties)


def id_constraints(graph: GraphConnection) -> dict[str, str]:
    """Their names, by label."""
    constraints = graph.read("SHOW UNIQUENESS CONSTRAINTS YIELD name, labelsOrTypes, properties")
    return {labels[0]: name for name, labels, properties in constraints if properties == ["id"]}


def constrain_ids(graph: GraphConnection, labels: Iterable[str]) -> None:
    constrained = id_constraints(graph)
    for label in labels:
        if label not in constrained:
            graph.declare([label], keys=["id"])
            graph.write(f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{escaped(label)}) REQUIRE n.id IS UNIQUE")


def _merged(known: tuple[_Type, ...], given: tuple[_Type, ...]) -> tuple[_Type, ...]:
    types: dict[str, _Type] = {there.name.casefold(): there for there in known}
    for kind in given:
        _check_names(kind)
        types[kind.name.casefold()] = _widened(types.get(kind.name.casefold(), kind), kind)
    return tuple(types.values())


def _check_names(kind: VertexType | LinkType) -> None:
    if reserved := {CATALOG, *RESERVED} & {kind.name, *(column.name for column in kind.attributes)}:
        raise InputError(f"{kind.name}: hinflow keeps the name {min(reserved)} for itself. Choose another.")


def _widened(known: _Type, given: _Type) -> _Type:
    if _outline(known) != _outline(given):
        raise _conflict(f"it has {_outline(known)}, and this source has {_outline(given)}")
    columns = {column.name.casefold(): column for column in known.attributes}
    for column in given.attributes:
        there = columns.setdefault(column.name.casefold(), replace(column, nullable=True))
        if there.name != column.name or _stored_as(there) != _stored_as(column):
            raise _conflict(
                f"{known.name} has {there.name} ({there.type}) there, and {column.name} ({column.type}) here"
            )
    if isinstance(known, VertexType) and isinstance(given, VertexType):
        known = replace(known, named_by=known.named_by or given.named_by)
    return replace(known, attributes=tuple(columns.values()))


def _stored_as(column: Column) -> str:
    return "int64" if column.type == "int32" else column.type


def _outline(kind: VertexType | LinkType) -> str:
    if isinstance(kind, VertexType):
        return f"{kind.name} with the letter {kind.letter}"
    return f"{kind.name} from {kind.source} to {kind.target}"


def _conflict(cause: str) -> InputError:
    return InputError(
        f"This source does not fit the graph: {cause}. Nothing was written. "
        "Rename one of them, or load the source into another home."
    )
