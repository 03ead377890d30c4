"""The laws of an influence table, and its distances found again by SciPy's shortest paths."""

import numpy as np
import pyarrow as pa
from scipy.sparse.csgraph import dijkstra

from hinflow.datalog.summary import InfluenceSummary
from hinflow.errors import InputError
from hinflow.network import Network
from hinflow.quality.audit import Audit, Table, literal

_TYPES = {"papers": "Paper", "authors": "Author", "topics": "Topic"}
_STRENGTH = "CASE distance WHEN 1 THEN 'strong' WHEN 2 THEN 'middle' ELSE 'weak' END"


def check_influence(audit: Audit, summary: InfluenceSummary, table: Table) -> None:
    audit.require(
        table,
        {
            "strength follows from distance": f"strength = {_STRENGTH}",
            "each witness starts at the paper, and is as long as the distance": (
                f"path[1] = {literal(summary.paper)} AND len(path) = distance + 1"
            ),
            "a paper's witness ends at that paper": "type <> 'Paper' OR path[-1] = id",
        },
    )
    hops = f"SELECT direction, unnest(path[:-2]) AS near, unnest(path[2:]) AS far FROM {table}"
    citations = (
        "SELECT DISTINCT if(direction = 'draws_on', near, far) AS source, "
        f"if(direction = 'draws_on', far, near) AS target FROM ({hops})"
    )
    audit.forbid(
        "every step of a witness is a citation",
        table,
        f"FROM ({citations}) ANTI JOIN {audit.links('Cite')} USING (source, target)",
    )
    audit.forbid(
        "every distance, found again by shortest paths, agrees",
        table,
        f"SELECT direction, type, id, distance, recomputed FROM {table} "
        f"FULL JOIN ({_distances(audit, summary)}) USING (direction, type, id) "
        "WHERE distance IS DISTINCT FROM recomputed",
    )


def _distances(audit: Audit, summary: InfluenceSummary) -> str:
    network = audit.network
    query = f'SELECT min("index") FROM {audit.vertices("Paper")} WHERE id = ?'
    if (start := audit.figures(query, summary.paper)[0]) is None:
        raise InputError(f"the network has no paper {summary.paper!r}")
    found = []
    for direction, citations in (
        ("draws_on", network.matrix("Cite")),
        ("drawn_on_by", network.matrix("Cite").T),
    ):
        papers = dijkstra(citations, indices=start, unweighted=True)
        papers[start] = np.inf
        for kind in map(_TYPES.__getitem__, summary.of):
            distances = _nearest(network, kind, papers)
            reached = np.flatnonzero(np.isfinite(distances))
            rows = audit.view(pa.table({"index": reached, "recomputed": distances[reached].astype(np.int32)}))
            found.append(
                f"SELECT '{direction}' AS direction, '{kind}' AS type, id, recomputed "
                f'FROM {rows} JOIN {audit.vertices(kind)} USING ("index")'
            )
    return " UNION ALL ".join(found)


def _nearest(network: Network, kind: str, papers: np.ndarray) -> np.ndarray:
    """Each vertex's distance, which is that of its nearest paper."""
    if kind == "Paper":
        return papers
    distances = np.full(network.size(kind), np.inf)
    for link in network.schema.link_types:
        if {link.source, link.target} == {kind, "Paper"} and link.name in ("AP", "PT"):
            own, paper = network.matrix(link.name).tocoo().coords[:: 1 if link.source == kind else -1]
            np.minimum.at(distances, own, papers[paper])
    return distances
