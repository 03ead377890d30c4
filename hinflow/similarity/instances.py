"""How many instances a meta-path has."""

from hinflow.metapath.instances import Instances
from hinflow.metapath.path import MetaPath
from hinflow.network import Network


def count_instances(network: Network, path: MetaPath) -> int:
    """The sum of C, exact at any size."""
    return Instances(network, path).count
