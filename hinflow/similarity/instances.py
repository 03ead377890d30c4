"""How many instances a meta-path has."""

import numpy as np

from hinflow.metapath.path import MetaPath
from hinflow.network import Network
from hinflow.similarity.factors import StepMatrix, steps


def count_instances(network: Network, path: MetaPath) -> int:
    """The sum of C, exact at any size."""
    onward = np.ones(network.size(path.target_type), object)
    for step in reversed(steps(path)):
        links = StepMatrix(step, None, weighted=False).matrix(network)
        running = np.concatenate([np.zeros(1, object), np.cumsum(onward[links.indices])])
        onward = np.diff(running[links.indptr])
    return int(onward.sum())
