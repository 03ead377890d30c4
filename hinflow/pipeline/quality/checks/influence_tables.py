"""The invariants of an influence table, and its distances and weights found again."""

from operator import methodcaller

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.analyses.datalog.citation_influence import LONGEST_WALK
from hinflow.analyses.datalog.summary import InfluenceSummary
from hinflow.base.runtime import machine
from hinflow.base.runtime.sql import literal
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError
from hinflow.graph.network import LinkType, Network
from hinflow.pipeline.quality.audit import Audit, Table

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
    _check_witnesses(audit, table)
    _check_figures(audit, summary, table)


def _check_witnesses(audit: Audit, table: Table) -> None:
    """Hashes stand for the ids, which keeps the joins small and leaves the citations' own ids unread."""
    hops = f"SELECT direction, unnest(path[:-2]) AS near, unnest(path[2:]) AS far FROM {table}"
    steps = (
        "SELECT if(direction = 'draws_on', near, far) AS source, "
        f"if(direction = 'draws_on', far, near) AS target FROM ({hops})"
    )
    papers = f'(SELECT hash(id) AS key, "index" FROM {audit.vertices("Paper")})'
    # One join at a time, since several in one query share the memory and cannot all spill.
    for query in (
        f"SELECT DISTINCT hash(source) AS s, hash(target) AS t FROM ({steps})",
        f'SELECT s, t, "index" AS citing FROM uncited LEFT JOIN {papers} ON key = s',
        f'SELECT s, t, citing, "index" AS cited FROM uncited LEFT JOIN {papers} ON key = t',
    ):
        audit.db.execute(f"CREATE OR REPLACE TEMP TABLE uncited AS {query}")
    cites = audit.network.shared_matrix(_link(audit.network, "Paper").name)
    unknown, suspects = "citing IS NULL OR cited IS NULL", []
    for batch in audit.db.sql(f"FROM uncited WHERE NOT ({unknown})").to_arrow_reader():
        found = cites[np.from_dlpack(batch["citing"]), np.from_dlpack(batch["cited"])]
        suspects.append(batch.filter(pa.array(found == 0)))
    known = f"SELECT s, t FROM {audit.view(pa.Table.from_batches(suspects))} UNION ALL " if suspects else ""
    uncited = f"{known}SELECT s, t FROM uncited WHERE {unknown}"
    # The ids themselves are compared only where their hashes found something.
    audit.forbid(
        "every step of a witness is a citation",
        table,
        f"SELECT DISTINCT * FROM ({steps}) SEMI JOIN ({uncited}) ON s = hash(source) AND t = hash(target)",
        holds=not audit.figures(f"SELECT count(*) FROM ({uncited})")[0],
    )


def _check_figures(audit: Audit, summary: InfluenceSummary, table: Table) -> None:
    parts, key = _distances(audit, summary), "direction, type, id"
    audit.db.execute("CREATE OR REPLACE TEMP TABLE figures (key UBIGINT, recomputed INTEGER, share DOUBLE)")
    for part in parts:
        audit.db.execute(f"INSERT INTO figures SELECT hash({key}), recomputed, share FROM ({part})")
    heavier = "abs(weight - share) > 1e-9 * share + 1e-300"
    further = "distance IS DISTINCT FROM recomputed"
    weights, distances = audit.figures(
        f"SELECT count(*) FILTER ({heavier}), count(*) FILTER ({further}) "
        f"FROM (SELECT hash({key}) AS key, distance, weight FROM {table}) "
        "FULL JOIN figures USING (key)"
    )
    both = f"{table} FULL JOIN ({' UNION ALL '.join(parts)}) USING ({key})"
    audit.forbid(
        "every weight, computed again, agrees",
        table,
        f"SELECT {key}, weight, share AS recomputed FROM {both} WHERE {heavier}",
        holds=not weights,
    )
    audit.forbid(
        "every distance, found again by a search, agrees",
        table,
        f"SELECT {key}, distance, recomputed FROM {both} WHERE {further}",
        holds=not distances,
    )


def _distances(audit: Audit, summary: InfluenceSummary) -> list[str]:
    """A query for each direction and type."""
    network = audit.network
    query = f'SELECT min("index") FROM {audit.vertices("Paper")} WHERE id = ?'
    if (start := audit.figures(query, summary.paper)[0]) is None:
        raise InputError(f"the network has no paper {summary.paper!r}")
    found, cites = [], network.shared_matrix(_link(network, "Paper").name)
    cited = cites.T.tocsr()
    for direction, citations, back in (("draws_on", cites, cited), ("drawn_on_by", cited, cites)):
        papers = _breadth_first(citations, start)
        ends = _walk_ends(citations, back, np.append(np.flatnonzero(np.isfinite(papers)), start))
        for kind in map(_TYPES.__getitem__, summary.of):
            distances = _nearest(network, kind, papers)
            reached = np.flatnonzero(np.isfinite(distances))
            columns = {
                "recomputed": distances[reached].astype(np.int32),
                "share": _shares(network, kind, ends)[reached],
            }
            rows = audit.view(pa.table({"index": reached, **columns}))
            found.append(
                f"SELECT '{direction}' AS direction, '{kind}' AS type, id, recomputed, share "
                f'FROM {rows} JOIN {audit.vertices(kind)} USING ("index")'
            )
    return found


def _nearest(network: Network, kind: str, papers: np.ndarray) -> np.ndarray:
    """Each vertex's distance, which is that of its nearest paper."""
    if kind == "Paper":
        return papers
    distances = np.full(network.size(kind), np.inf)
    link = _link(network, kind)
    own, paper = network.shared_matrix(link.name).tocoo().coords[:: 1 if link.source == kind else -1]
    np.minimum.at(distances, own, papers[paper])
    return distances


def _walk_ends(citations: csr_array, back: csr_array, reached: np.ndarray) -> np.ndarray:
    """The sum over k of 2^-k times the k-step walk, by Horner's rule.

    `back` is the transpose, and `reached` ends with the start.
    """
    blocks = [back[rows][:, reached] for rows in np.array_split(reached, 4 * machine.cores())]
    onward = 0.5 / np.maximum(np.diff(citations.indptr)[reached], 1)
    among, ends = np.zeros(len(reached)), np.zeros(citations.shape[0])
    for _ in range(LONGEST_WALK):
        among[-1] += 1
        among = np.concatenate([*in_threads(methodcaller("dot", among * onward), blocks)])
    ends[reached[:-1]] = among[:-1]
    return ends


def _shares(network: Network, kind: str, papers: np.ndarray) -> np.ndarray:
    if kind == "Paper":
        return papers
    link = _link(network, kind)
    links = network.shared_matrix(link.name, weighted=True).tocoo()
    own, paper = links.coords[:: 1 if link.source == kind else -1]
    weights = np.nan_to_num(links.data, posinf=0).clip(min=0)
    totals = np.bincount(paper, weights)[paper]
    return np.bincount(own, papers[paper] * weights / np.where(totals, totals, 1), network.size(kind))


def _breadth_first(citations: csr_array, start: int) -> np.ndarray:
    """Infinite for the papers not reached, and for the start, which is no influence on itself."""
    distances = np.full(citations.shape[0], np.inf)
    frontier, distance, place = np.array([start]), 0, np.zeros(len(distances), np.int64)
    while len(frontier):
        distances[frontier] = distance
        cited = citations[frontier].indices
        cited = cited[np.isinf(distances[cited])]
        # One of each paper's repeats keeps its place, which takes no sort.
        place[cited] = np.arange(len(cited))
        frontier, distance = cited[place[cited] == np.arange(len(cited))], distance + 1
    distances[start] = np.inf
    return distances


def _link(network: Network, kind: str) -> LinkType:
    """The link between papers and this type: the bibliographic one, or else a user's own."""
    between = [link for link in network.schema.link_types if {link.source, link.target} == {kind, "Paper"}]
    if not between:
        raise InputError(f"the network has no link between Paper and {kind}")
    return max(between, key=lambda link: link.name in ("Cite", "AP", "PT"))
