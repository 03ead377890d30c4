"""What a graph remembers about itself: its schema, its sources, and which records it was derived from."""

from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from hinflow.errors import InputError
from hinflow.graph.network import NetworkSchema, SourceInfo
from hinflow.graph.network.merge_schemas import conflict, merged_schema
from hinflow.graph.store.database.connection import GraphConnection
from hinflow.graph.store.database.cypher import CATALOG, RESERVED, escaped

FORMAT_VERSION = 2


class Catalog(msgspec.Struct, frozen=True, omit_defaults=True):
    schema: NetworkSchema = NetworkSchema((), ())
    sources: tuple[SourceInfo, ...] = ()
    """Each file, as it was last loaded."""
    generated: bool = False
    derived: tuple[str, ...] = ()
    """The relationship types that hold results."""
    records: str | None = None
    """The digest of the sources' records. A graph of format 1 has none."""
    loads: tuple[tuple[SourceInfo, ...], ...] = ()
    """In format 1, the files of each load, by the number that its rows bear, from 1."""

    def with_schema(self, schema: NetworkSchema) -> "Catalog":
        """Adds the types and attributes that are new, and refuses those that contradict the graph's."""
        for link in schema.link_types:
            if link.name in self.derived:
                raise conflict(f"the link type {link.name} holds similarity results there")
        names = [own.name for own in schema.vertex_types] + [own.name for own in schema.link_types]
        for spec, name in zip(schema.tables, names, strict=True):
            if reserved := {CATALOG, *RESERVED} & {name, *(column.name for column in spec.columns)}:
                raise InputError(
                    f"{name}: hinflow keeps the name {min(reserved)} for itself. Choose another."
                )
        merged = merged_schema(self.schema, schema)
        letters: dict[str, str] = {}
        for kind in merged.vertex_types:
            if letters.setdefault(kind.letter, kind.name) != kind.name:
                raise conflict(f"{kind.letter} stands for {letters[kind.letter]} there, for {kind.name} here")
        return replace(self, schema=merged)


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
    return {
        "format_version": FORMAT_VERSION if catalog.records else 1,
        "catalog": msgspec.json.encode(catalog).decode(),
    }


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
