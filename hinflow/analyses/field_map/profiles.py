"""What clusters hold: their key members, their commonest neighbours, and their share of each year."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.field_map.citations import years_of
from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.field_map.stored_map import FieldMap
from hinflow.analyses.metapath.links import step_matrix, steps_from
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.graph.network import Network
from hinflow.graph.network.graph import NO_YEAR
from hinflow.graph.network.renown import renown

_MOST_TYPES = 3


class Leaders(NamedTuple):
    vertices: np.ndarray
    counts: np.ndarray
    """Of links from the cluster's members."""


def leaders(network: Network, found: FieldMap, labels: np.ndarray, top: int) -> dict[str, list[Leaders]]:
    """By type, then by cluster. Key members are those that the others link to most, or the best known."""
    kind, members = found.summary.vertex_type, membership(labels, len(found.clusters))
    inside, counts = np.zeros(len(labels)), dict[str, csr_array]()
    for step, reached in steps_from(kind, network.schema):
        if not network.link_count(step.link) or reached in ("Topic", "OutsideWork"):
            continue
        if reached == kind and step.forward:
            links = step_matrix(network, step)[members.indices]
            same = labels[members.indices][row_numbers(links.indptr)] == labels[links.indices]
            inside += np.bincount(links.indices[same], minlength=len(labels))
        elif reached != kind and len(counts) < _MOST_TYPES:
            counts.setdefault(reached, members @ step_matrix(network, step))
    counts = {kind: members.multiply(inside + 1).tocsr(), **counts}
    best: dict[str, list[Leaders]] = {}
    for reached, own in counts.items():
        known, best[reached] = renown(network, reached), []
        known = known / (known.max() + 1)
        for span in map(slice, own.indptr, own.indptr[1:]):
            vertices, links = own.indices[span], own.data[span] - (reached == kind)
            chosen = top_k(links + known[vertices], top)
            best[reached].append(Leaders(vertices[chosen], links[chosen].astype(int)))
    return best


def by_year(
    network: Network, found: FieldMap, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years, each cluster's members in each, and each year's placed vertices."""
    years = years_of(network, found.summary.vertex_type)
    dated = (years != NO_YEAR) & (found.leaves >= 0)
    years, rows = years[dated], len(found.clusters) + 1
    first, width = (years.min(), np.ptp(years) + 1) if len(years) else (0, 0)
    counts = np.bincount(years - first + (labels[dated] + 1) * width, minlength=rows * width).reshape(
        rows, width
    )
    used = np.flatnonzero(totals := counts.sum(axis=0))
    return first + used, counts[1:, used], totals[used]
