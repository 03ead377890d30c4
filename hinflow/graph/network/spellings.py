"""The other names and ids that a vertex has had in its sources, as its attribute `merged_ids` keeps them."""

import msgspec

from hinflow.graph.network.graph import Network

_DECODER = msgspec.json.Decoder(dict[str, str])


def spellings_in(merged_ids: str | None) -> dict[str, str]:
    """Each with its evidence. A user may have written anything into the attribute."""
    try:
        return _DECODER.decode(merged_ids or "{}")
    except msgspec.DecodeError:
        return {}


def spellings(network: Network, vertex_type: str) -> list[tuple[int, str, str]]:
    """The vertex, the spelling and the evidence."""
    columns = network.schema.vertex_type(vertex_type).attributes
    if not any((column.name, column.type) == ("merged_ids", "string") for column in columns):
        return []
    vertices, texts = network.vertices(vertex_type, ["index", "merged_ids"]).drop_null().to_pydict().values()
    return [
        (at, *own) for at, text in zip(vertices, texts, strict=True) for own in spellings_in(text).items()
    ]
