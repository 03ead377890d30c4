"""What clusters hold: their key members, their commonest neighbours, and their share of each year."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.field_map.citations import NO_YEAR, years_of
from hinflow.analyses.field_map.clusters import membership
from hinflow.analyses.field_map.stored_map import FieldMap
from hinflow.analyses.metapath.links import steps_from
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.graph.network import Network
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
        links = network.shared_matrix(step.link)
        if reached == kind and step.forward:
            same = labels[row_numbers(links.indptr)] == labels[links.indices]
            inside += np.bincount(links.indices[same], minlength=len(labels))
        elif reached != kind and len(counts) < _MOST_TYPES:
            counts.setdefault(reached, members @ links if step.forward else (links @ members.T).T.tocsr())
    counts = {kind: members.multiply(inside + 1).tocsr(), **counts}
    best: dict[str, list[Leaders]] = {}
    for reached, own in counts.items():
        known, best[reached] = renown(network, reached), []
        for span in map(slice, own.indptr, own.indptr[1:]):
            vertices, links = own.indices[span], own.data[span] - (reached == kind)
            chosen = top_k(links + known[vertices] / (known.max() + 1), top)
            best[reached].append(Leaders(vertices[chosen], links[chosen].astype(int)))
    return best


def by_year(
    network: Network, found: FieldMap, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years, each cluster's members in each, and their share of the year's placed vertices."""
    years = years_of(network, found.summary.vertex_type)
    dated = (years != NO_YEAR) & (found.leaves >= 0)
    axis, columns, totals = np.unique(years[dated], return_inverse=True, return_counts=True)
    counts = (membership(labels[dated], len(found.clusters)) @ membership(columns, len(axis)).T).toarray()
    return axis, counts.astype(int), counts / totals
