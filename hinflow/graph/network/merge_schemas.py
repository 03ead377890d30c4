"""One schema for what several sources give."""

from typing import TypeVar

from msgspec.structs import replace

from hinflow.errors import InputError
from hinflow.graph.network.schema import Column, LinkType, NetworkSchema, VertexType

_Type = TypeVar("_Type", VertexType, LinkType)


def merged_schema(known: NetworkSchema, *given: NetworkSchema) -> NetworkSchema:
    """Adds the types and attributes that are new, and refuses those that contradict the known ones."""
    for schema in given:
        known = NetworkSchema(
            _merged(known.vertex_types, schema.vertex_types), _merged(known.link_types, schema.link_types)
        )
    return known


def conflict(cause: str) -> InputError:
    return InputError(
        f"This source does not fit the graph: {cause}. Nothing was written. "
        "Rename one of them, or load the source into another home."
    )


def _merged(known: tuple[_Type, ...], given: tuple[_Type, ...]) -> tuple[_Type, ...]:
    types: dict[str, _Type] = {there.name.casefold(): there for there in known}
    for kind in given:
        types[kind.name.casefold()] = _widened(types.get(kind.name.casefold(), kind), kind)
    return tuple(types.values())


def _widened(known: _Type, given: _Type) -> _Type:
    if _outline(known) != _outline(given):
        raise conflict(f"it has {_outline(known)}, and this source has {_outline(given)}")
    columns = {column.name.casefold(): column for column in known.attributes}
    for column in given.attributes:
        there = columns.setdefault(column.name.casefold(), replace(column, nullable=True))
        if there.name != column.name or _stored_as(there) != _stored_as(column):
            raise conflict(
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
