"""Opens whatever `--network` names."""

import os

from hinflow.errors import InputError
from hinflow.home import Home
from hinflow.location import Location
from hinflow.network import Network

NetworkLike = Network | Location | str | os.PathLike[str] | None


def open_network(
    network: NetworkLike = None, *, home: Home | str | os.PathLike[str] | None = None
) -> Network:
    """Open a snapshot; by default, the home's published one."""
    if isinstance(network, Network):
        return network
    if network is not None:
        return Network(network)
    state = Home.of(home)
    published = state.main.published().snapshot or state.sample.published().snapshot
    if published is None:
        raise InputError(f"{state.root}: no snapshot is published yet. Run `hinflow run`, or give --network.")
    return Network(published)
