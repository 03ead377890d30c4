"""Tells apart the vertices that share a name, by what they are linked to."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from hinflow.analyses.metapath.links import step_matrix, steps_from
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.text.tex import plain_text
from hinflow.errors import legible
from hinflow.graph.network import Network

_LISTED, _NAMED = 10, 2


def marked_namesakes(network: Network, kind: str, key: str) -> range:
    """The vertices whose id is this one with a mark, as in `Wei Wang (3f2a)`."""
    ids = network.ids(kind)
    return range(
        *(bisect_left(range(len(ids)), key + end, key=lambda at: ids[at].as_py()) for end in (" (", " )"))
    )


def choice_among(network: Network, kind: str, key: str, bearers: Sequence[int]) -> str:
    """A message that lists them, those with the most links first."""
    steps = [own for own in steps_from(kind, network.schema) if network.link_count(own[0].link)]
    order, details = np.array(bearers), [""] * len(bearers)
    if steps:
        step, reached = steps[0]
        links = step_matrix(network, step)[order]
        chosen = np.argsort(-np.diff(links.indptr), kind="stable")[:_LISTED]
        order, links = order[chosen], links[chosen]
        neighbours = np.split(links.indices, links.indptr[1:-1])
        parts = [[_counted(network, reached, own)] for own in neighbours]
        for onward, far in steps_from(reached, network.schema):
            if far != reached and network.link_count(onward.link):
                ways = (links @ step_matrix(network, onward)).sorted_indices()
                for row, (vertex, own) in enumerate(zip(order, parts, strict=True)):
                    others, counts = ways[[row]].indices, ways[[row]].data
                    wanted = (others != vertex) | (far != kind)
                    best = others[wanted][top_k(counts[wanted].astype(float), _NAMED)]
                    own.append(
                        ", ".join(legible(plain_text(network.names(far)[at].as_py()), 40) for at in best)
                    )
        details = [f", with {'; '.join(filter(None, own))}" for own in parts]
    ids, names = network.ids(kind), network.names(kind)
    lines = [
        f"  {ids[at].as_py()!r}: {plain_text(names[at].as_py())!r}{detail}"
        for at, detail in zip(order[:_LISTED], details, strict=False)
    ]
    if len(bearers) > _LISTED:
        lines.append(f"  and {len(bearers) - _LISTED:,} more")
    return "\n".join([f"{len(bearers):,} {kind} vertices are named {key!r}. Give one of their ids:", *lines])


def _counted(network: Network, kind: str, vertices: np.ndarray) -> str:
    """As "12 papers of 1998–2004"."""
    text = f"{len(vertices):,} {kind.lower()}{'s' * (len(vertices) != 1)}"
    if not any(column.name == "year" for column in network.schema.vertex_type(kind).attributes):
        return text
    span = pc.min_max(network.vertices(kind, ["year"])[0].take(vertices)).as_py().values()
    return f"{text} of {'–'.join(map(str, dict.fromkeys(span)))}" if None not in span else text
