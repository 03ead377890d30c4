"""Generated networks with skewed degrees and no other structure."""

import numpy as np

from hinflow.graph.network.schema import LinkType, NetworkSchema, VertexType
from tests.networks import build_network

SIZES = {"User": 300, "Item": 200, "Tag": 60}
LINKS = {
    "Likes": ("User", "Item", 900),
    "Owns": ("User", "Item", 500),
    "Has": ("Item", "Tag", 400),
    "Follows": ("User", "User", 600),
}


def random_graph(folder, seed=0, links=LINKS, sizes=SIZES):
    random = np.random.default_rng(seed)

    def some(kind, count):
        return [f"{kind[0].lower()}{at}" for at in (sizes[kind] * random.random(count) ** 1.5).astype(int)]

    rows = {
        name: sorted(
            {pair for pair in zip(some(one, count), some(other, count), strict=True) if pair[0] != pair[1]}
        )
        for name, (one, other, count) in links.items()
    }
    schema = NetworkSchema(
        tuple(VertexType(kind, kind[0]) for kind in sizes),
        tuple(LinkType(name, one, other) for name, (one, other, _) in links.items()),
    )
    return build_network(folder, rows, schema=schema)
