"""What a paper draws on, and what draws on it, by the shortest chain of citations and by a random walk."""

from collections.abc import Iterator, Sequence
from operator import methodcaller
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.links import step_matrix, steps_between
from hinflow.analyses.metapath.lookup import find_vertices
from hinflow.analyses.metapath.notation import NotInNetworkError
from hinflow.analyses.sparse.product import pieces, reciprocal, with_values
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.sparse.topk.selection import rounded
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.declarations import declared_tables

_TYPES = {"papers": "Paper", "authors": "Author", "topics": "Topic"}
_USUAL_LINKS = {"Paper": "Cite", "Author": "AP", "Topic": "PT"}
_STRENGTHS = ("strong", "middle", "weak")
_BATCH_ROWS = 65_536
_BLOCK_LINKS = 1 << 21
_FEW_WALKERS = 0.2
_NEGLIGIBLE = 1e-17
"""Walkers that are this share of all that have come to a paper are lost in rounding, there and further on."""
LONGEST_WALK = 50
"""One walk in 10^15 would go further."""


def paper_links(network: Network, of: str, weighted: bool = False) -> csr_array:
    """From each paper to the papers that it cites, to its authors or to its topics."""
    if of not in _TYPES:
        raise InputError(f"influence is of papers, authors or topics, not {of!r}.")
    kind, steps = _TYPES[of], steps_between("Paper", _TYPES[of], network.schema)
    steps = [step for step in steps if step.forward or kind != "Paper"]
    usual = [step for step in steps if step.link == _USUAL_LINKS[kind]] or steps
    if len(usual) != 1:
        raise NotInNetworkError(
            f"influence of {of} needs the link {_USUAL_LINKS[kind]}, which this network lacks."
        )
    return step_matrix(network, usual[0], weighted)


def available(network: Network, of: Sequence[str]) -> list[str]:
    """Those whose vertex type the network has. If it has none, all, so that the lack is explained."""
    types = {kind.name for kind in network.schema.vertex_types}
    return [each for each in of if _TYPES[each] in types] or list(of)


def chosen_paper(network: Network, key: str | None) -> int:
    """The index of the paper with this id or title; without one, of the most cited."""
    citations = paper_links(network, "papers")
    if key is not None:
        return int(find_vertices(network, "Paper", [key])[0])
    if not citations.nnz:
        raise NotInNetworkError("no paper of this network cites another.")
    return int(np.bincount(citations.indices).argmax())


def influence_of(
    network: Network, paper: int, of: Sequence[str], order: str = "distance"
) -> pa.RecordBatchReader:
    """By type, direction, `order`, distance and id. The paper is no influence on itself, even on a cycle."""
    schema = declared_tables()["influence"].arrow_schema
    links = {each: paper_links(network, each) for each in of}
    return pa.RecordBatchReader.from_batches(schema, _batches(network, paper, links, schema, order))


class _Search(NamedTuple):
    """For each paper, in one direction."""

    distances: np.ndarray
    previous: np.ndarray
    arrivals: np.ndarray


def _batches(
    network: Network, paper: int, links: dict[str, csr_array], schema: pa.Schema, order: str
) -> Iterator[pa.RecordBatch]:
    searches = _searches(paper_links(network, "papers"), paper)
    paper_ids, titles = network.ids("Paper"), network.names("Paper")
    for of, matrix in links.items():
        kind = _TYPES[of]
        ids, names = (paper_ids, titles) if kind == "Paper" else (network.ids(kind), network.names(kind))
        weighted = None if kind == "Paper" else paper_links(network, of, weighted=True)
        for direction, (distances, previous, arrivals) in searches.items():
            vertices, through = _nearest(distances, None if kind == "Paper" else matrix)
            weights = (arrivals if weighted is None else _passed_on(arrivals, weighted))[vertices]
            weights[weights > 0] = rounded(weights[weights > 0])
            if order == "weight":
                heaviest = np.argsort(-weights, kind="stable")
                vertices, through, weights = vertices[heaviest], through[heaviest], weights[heaviest]
            for first in range(0, len(vertices), _BATCH_ROWS):
                at, papers = (
                    as_arrow(vertices[first : first + _BATCH_ROWS]),
                    through[first : first + _BATCH_ROWS],
                )
                steps = distances[papers].astype(np.int32)
                offsets, chains = map(as_arrow, _witnesses(papers, steps, previous))
                same = np.zeros(len(steps), np.int32)
                columns = [
                    *(_words([word], same) for word in (direction, kind)),
                    *(labels.take(at) for labels in (ids, names)),
                    as_arrow(steps),
                    _words(_STRENGTHS, np.minimum(steps, len(_STRENGTHS)) - 1),
                    *(
                        pa.ListArray.from_arrays(offsets, labels.take(chains))
                        for labels in (paper_ids, titles)
                    ),
                    as_arrow(weights[first : first + _BATCH_ROWS]),
                ]
                yield pa.RecordBatch.from_arrays(columns, schema=schema)


def _searches(citations: csr_array, paper: int) -> dict[str, _Search]:
    back = citations.T.tocsr()
    return {"draws_on": _search(citations, back, paper), "drawn_on_by": _search(back, citations, paper)}


def _search(citations: csr_array, back: csr_array, paper: int) -> _Search:
    """`back` is the transpose."""
    reached, previous = breadth_first_order(citations, paper)
    # The order is by distance, so each level ends where the next one's predecessors do.
    place = np.zeros(len(previous), np.int64)
    place[reached] = np.arange(len(reached))
    before, ends = place[previous[reached[1:]]], [1]
    while ends[-1] < len(reached):
        ends.append(1 + int(np.searchsorted(before, ends[-1])))
    distances = np.full(len(previous), np.inf)
    distances[reached] = np.repeat(np.arange(len(ends)), np.diff([0, *ends]))
    return _Search(distances, previous, _arrivals(citations, back, paper))


def _arrivals(citations: csr_array, back: csr_array, paper: int) -> np.ndarray:
    """Where walks end that follow a random citation, and then each time another with a chance of a half."""
    walking, ended = np.zeros((2, citations.shape[0]))
    walking[paper], each = 1, reciprocal(np.diff(citations.indptr)) / 2
    blocks: list[csr_array] = []
    for _ in range(LONGEST_WALK):
        at = np.flatnonzero(walking > ended * _NEGLIGIBLE)
        if not len(at):
            break
        if len(at) < len(walking) * _FEW_WALKERS:
            walking = citations[at].T @ (walking[at] * each[at])
        else:
            blocks = blocks or [back[rows] for rows in pieces(np.diff(back.indptr), _BLOCK_LINKS)]
            walking = np.concatenate([*in_threads(methodcaller("dot", walking * each), blocks)])
        ended += walking
    ended[paper] = 0
    return ended


def _passed_on(shares: np.ndarray, links: csr_array) -> np.ndarray:
    """Each paper's share, divided by its links' weights. One that is not a positive number counts as 0."""
    links = with_values(links, np.where(np.isfinite(links.data) & (links.data > 0), links.data, 0))
    return np.asarray(links.T @ (shares * reciprocal(links.sum(axis=1))))


def _nearest(distances: np.ndarray, links: csr_array | None) -> tuple[np.ndarray, np.ndarray]:
    """The vertices reached, nearest first, and for each its nearest paper."""
    papers = np.flatnonzero(np.isfinite(distances) & (distances > 0))
    papers = papers[np.argsort(distances[papers], kind="stable")]
    if links is None:
        return papers, papers
    rows = links[papers]
    first = np.full(links.shape[1], len(papers), np.int32)
    np.minimum.at(first, rows.indices, row_numbers(rows.indptr))
    vertices = np.flatnonzero(first < len(papers))
    through = papers[first[vertices]]
    order = np.argsort(distances[through], kind="stable")
    return vertices[order], through[order]


def _witnesses(papers: np.ndarray, steps: np.ndarray, previous: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chains that end at these papers, laid end to end, with the offset of each."""
    offsets = np.concatenate([[0], np.cumsum(steps + 1)]).astype(np.int32)
    chains, places = np.empty(offsets[-1], np.int32), offsets[1:] - 1
    while len(papers):
        chains[places] = papers
        going = previous[papers] >= 0
        papers, places = previous[papers][going], places[going] - 1
    return offsets, chains


def _words(words: Sequence[str], choices: np.ndarray) -> pa.Array:
    ends = np.cumsum([0, *map(len, words)], dtype=np.int32)
    packed = pa.StringArray.from_buffers(
        len(words), pa.py_buffer(ends), pa.py_buffer("".join(words).encode())
    )
    return packed.take(as_arrow(choices))
