"""Drafts as queries: their words, and those of their authors and references that the network has."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.metapath.lookup import bearers_of
from hinflow.analyses.metapath.path import Step
from hinflow.analyses.recommender.history.text_terms import Terms, count_terms, places_of
from hinflow.analyses.recommender.scoring.draft_meaning import texts_that_gain
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.served_lists import NamedQueries, Recommender
from hinflow.analyses.recommender.tasks import HAS_TERM
from hinflow.base.runtime.notes import note
from hinflow.graph.network import Network
from hinflow.sources.aminer.normalise_text import bare_doi
from hinflow.sources.drafts import Draft

_TITLE_CHARACTERS, _NAMED = 250, 5


def typed_draft(text: str, authors: Sequence[str], references: Sequence[str]) -> Draft:
    """The first line is the title, if it is short enough to be one."""
    title, _, abstract = text.strip().partition("\n")
    if len(title) > _TITLE_CHARACTERS:
        title, abstract = "", text
    people, cited = tuple((each, each) for each in authors), tuple((each, each, each) for each in references)
    return Draft("draft", title or None, abstract or None, None, None, people, (), "--text", 1, cited=cited)


def ask_drafts(recommender: Recommender, drafts: Sequence[Draft]) -> NamedQueries:
    network, past, maker = recommender.network, recommender.past, recommender.maker
    authors = find_mentioned(network, "Author", [draft.authors for draft in drafts], "authors")
    references, works = _references(network, drafts)
    given = {"Author": authors, "Paper": references, "OutsideWork": works}
    links, words = dict[Step, csr_array](), None
    if recommender.task.text:
        texts = {
            name: as_text([getattr(each, name) or "" for each in drafts]) for name in ("title", "abstract")
        }
        terms = count_terms([pa.table(texts)])
        links[Step(HAS_TERM)], words = (
            term_counts(recommender.stems(), terms),
            recommender.reasons.quoter.renumbered(terms),
        )
    venues = [[(draft.venue_id, draft.venue)] if draft.venue else [] for draft in drafts]
    for step, path in ((path.steps[0], path) for path in maker.paths):
        reached = path.positions[1].vertex_type
        if reached in (*given, "Venue") and (reached != "Paper" or step.forward):
            rows = given.get(reached) or find_mentioned(network, reached, venues, "")
            links[step] = _matrix(rows, past.size(reached))
    seeds = given[maker.target_type] if maker.target_type in ("Paper", "OutsideWork") else [[]] * len(drafts)
    known = _matrix(seeds, past.size(maker.target_type))
    ids = [draft.id or f"draft {number}" for number, draft in enumerate(drafts, 1)]
    names = [draft.title or (draft.abstract or key)[:80] for key, draft in zip(ids, drafts, strict=True)]
    if blank := [
        key
        for row, key in enumerate(ids)
        if not any(m.indptr[row + 1] > m.indptr[row] for m in links.values())
    ]:
        note(f"The network knows no word, author or reference of {_listed(blank)}.")
    queries = Queries(
        _themselves(recommender, drafts), np.zeros(len(drafts), np.uint32), known, links, words=words
    )
    return NamedQueries(
        queries, as_text(ids), as_text(names), texts_that_gain(recommender.model, past, drafts)
    )


def term_counts(stems: pa.Array, own: Terms) -> csr_array:
    """In the columns of a network's stems."""
    numbers = places_of(stems, own.stems)
    columns, counts = np.array([numbers.get(stem, -1) for stem in own.stems], np.int32), own.counts.tocoo()
    kept = columns[counts.col] >= 0
    entries = counts.data[kept], (counts.row[kept], columns[counts.col[kept]])
    return csr_array(entries, shape=(own.counts.shape[0], len(stems)))


_Mention = tuple[str | None, str | None]
"""An id and a name."""


def _references(network: Network, drafts: Sequence[Draft]) -> tuple[list[list[int]], list[list[int]]]:
    """The papers, by id, else by DOI, else by title. Then the outside works, by id or DOI."""
    cited = [list(draft.cited) or [(key, key, None) for key in draft.references] for draft in drafts]
    outside: dict[str, int] = {}
    if any(kind.name == "OutsideWork" for kind in network.schema.vertex_types):
        ids = ((bare_doi(doi) or key) for own in cited for key, doi, _ in own)
        outside = places_of(network.ids("OutsideWork"), filter(None, ids))
    works = [[outside.get(bare_doi(doi) or key or "") for key, doi, _ in own] for own in cited]
    cited = [
        [one for one, at in zip(*both, strict=True) if at is None] for both in zip(cited, works, strict=True)
    ]
    by_doi: dict[str | None, str] = {}
    if any(cited) and any(column.name == "doi" for column in network.schema.vertex_type("Paper").attributes):
        papers = network.vertices("Paper", ["doi", "id"])
        places = places_of(papers["doi"], (doi.lower() for own in cited for _, doi, _ in own if doi))
        by_doi = {doi: papers["id"][at].as_py() for doi, at in places.items()}
    keys = [
        [(by_doi.get(doi and doi.lower(), key or doi), title) for key, doi, title in own] for own in cited
    ]
    found = [sorted({at for at in own if at is not None}) for own in works]
    return find_mentioned(network, "Paper", keys, "references"), found


def find_mentioned(
    network: Network, kind: str, mentions: Sequence[Sequence[_Mention]], what: str
) -> list[list[int]]:
    """For each draft, the vertices that its ids or else its names mean. A shared name means the one
    that has worked most with the draft's others, and else none.
    """
    distinct = list(dict.fromkeys(chain.from_iterable(mentions)))
    if not distinct or kind not in (each.name for each in network.schema.vertex_types):
        return [[] for _ in mentions]
    by_id = places_of(network.ids(kind), (key for key, _ in distinct if key))
    by_name = bearers_of(network, kind, [name for key, name in distinct if name and key not in by_id])
    meant = {
        (key, name): [by_id[key]] if key in by_id else by_name.get(name or "", []) for key, name in distinct
    }
    found = [_likeliest(network, kind, {each: meant[each] for each in own}) for own in mentions]
    for fault, is_shared in (("not in the network", False), ("a name that several bear; give the id", True)):
        left = (
            each for own in found for each, ones in own.items() if (len(ones) > 1 if is_shared else not ones)
        )
        if (lost := [name or key or "?" for key, name in dict.fromkeys(left)]) and what:
            note(f"Left out {len(lost)} of {len(meant)} {what} ({fault}): {_listed(lost)}.")
    return [sorted({ones[0] for ones in own.values() if len(ones) == 1}) for own in found]


def _likeliest(network: Network, kind: str, meant: dict[_Mention, list[int]]) -> dict[_Mention, list[int]]:
    links = [link.name for link in network.schema.link_types if (link.source, link.target) == (kind, "Paper")]
    if kind == "Paper" or not links or all(len(ones) < 2 for ones in meant.values()):
        return meant
    wrote, chosen = network.shared_matrix(links[0]), {}
    for mention, ones in meant.items():
        others = [vertex for other, own in meant.items() if other != mention for vertex in own]
        if len(ones) > 1 and others:
            together = (wrote[ones] @ wrote[others].T).sum(axis=1)
            chosen[mention] = np.array(ones)[together == together.max()].tolist()
    return meant | chosen


def _themselves(recommender: Recommender, drafts: Sequence[Draft]) -> np.ndarray:
    """A draft that the network has, by id and title, must not find itself."""
    vertices = np.full(len(drafts), -1, np.int32)
    wanted = {draft.id: number for number, draft in enumerate(drafts) if draft.id and draft.file != "--text"}
    for key, vertex in places_of(recommender.ids("Paper"), wanted).items():
        if recommender.names("Paper")[vertex].as_py() == drafts[wanted[key]].title:
            vertices[wanted[key]] = vertex
    return vertices


def _matrix(rows: Sequence[Sequence[int]], width: int) -> csr_array:
    columns, starts = np.fromiter(chain.from_iterable(rows), np.int32), np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(len(columns), np.float32), columns, starts), shape=(len(rows), width))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:_NAMED])) + (", …" if len(names) > _NAMED else "")
