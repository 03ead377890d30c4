"""What an analysis may start from."""

from dataclasses import dataclass

from hinflow.base.io.location import Location
from hinflow.graph.network.graph import Network


@dataclass(frozen=True)
class Previous:
    network: Network
    results: Location
    """What the same job, with the same settings, made of that network."""
