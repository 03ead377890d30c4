"""What an analysis may start from."""

from dataclasses import dataclass

from hinflow.io.location import Location
from hinflow.network.graph import Network


@dataclass(frozen=True)
class Previous:
    network: Network
    results: Location
    """What the same job, with the same settings, made of that network."""
