"""The typed graph: its schema, its tables and the snapshot that stores them."""

from hinflow.graph.network.graph import Network
from hinflow.graph.network.manifest import Manifest, SourceInfo
from hinflow.graph.network.schema import Column, LinkType, NetworkSchema, TableSpec, VertexType

__all__ = [
    "Column",
    "LinkType",
    "Manifest",
    "Network",
    "NetworkSchema",
    "SourceInfo",
    "TableSpec",
    "VertexType",
]
