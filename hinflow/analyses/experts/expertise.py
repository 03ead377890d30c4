"""How well people know the subject of a text, from their papers that are closest to it.

A paper's closeness is the mean of two cosines, of meaning and of TF-IDF words, and fades with its age.
A person's score is the mean over their ten closest papers, weighted by 1, ½, ⅓, ….
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.analyses.experts.bibliography import Bibliography, row_of, whole_text
from hinflow.analyses.learning.sentence_encoder import find_encoder
from hinflow.analyses.metapath.arrays import as_text
from hinflow.analyses.recommender.history.array_store import Arrays, arrays_of, texts_of
from hinflow.analyses.recommender.history.text_terms import count_terms
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.runtime import progress
from hinflow.base.runtime.notes import collecting_notes
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_batches
from hinflow.sources.drafts import Draft
from hinflow.sources.front_matter_titles import is_front_matter

_CLOSEST, _SHOWN = 10, 3
_RANK_WEIGHTS = (1 / np.arange(1, _CLOSEST + 1) / (1 / np.arange(1, _CLOSEST + 1)).sum()).astype(np.float32)
_HALF_LIFE, _LASTING = 4, 0.5
"""The part of a paper's weight that does not last halves in so many years."""
_PROFILE = 50
"""A pool's member is known by so many of their latest papers."""
_SMALL = 500
"""A network of no more papers is encoded whole. In a larger one, words choose what is encoded."""
_GOOD, _GOOD_BY_WORDS = 0.25, 0.08


class Scores(NamedTuple):
    """Of texts by people."""

    values: np.ndarray
    closest: np.ndarray
    """For each pair, the places in the person's profile of the papers to show, or -1."""
    profiles: Sequence[np.ndarray]

    def papers(self, text: int, person: int) -> list[int]:
        return [int(self.profiles[person][at]) for at in self.closest[text, person].tolist() if at >= 0]


class Texts(NamedTuple):
    words: csr_array
    vectors: np.ndarray | None

    def at(self, rows: Sequence[int] | np.ndarray) -> "Texts":
        return Texts(self.words[rows], None if self.vectors is None else self.vectors[rows])


class Expertise:
    def __init__(self, network: Network, by_meaning: bool = True) -> None:
        self.papers = papers = Bibliography(network)
        self._cited = lru_cache(1 << 17)(papers.cited)
        with collecting_notes() as self.notes:
            self._encoder = find_encoder() if by_meaning else None
        with progress.task("Indexing the papers' words"):
            self._usable, self._idf, *arrays = papers.store.get("words", self._index_words)
        self._stems = texts_of(arrays[3:])
        self._by_stem = csr_array(tuple(arrays[:3]), shape=(len(self._idf), len(self._usable)))
        ages = np.nan_to_num(papers.latest - papers.years).clip(0)
        self._weights = (self._usable * (_LASTING + (1 - _LASTING) * 0.5 ** (ages / _HALF_LIFE))).astype("f4")
        self.good = _GOOD if self._encoder else _GOOD_BY_WORDS
        """From this score on, a person knows the subject."""

    def words(self, drafts: Sequence[Draft]) -> csr_array:
        fields = {name: as_text([getattr(d, name) or "" for d in drafts]) for name in ("title", "abstract")}
        terms, stems = count_terms([pa.table(fields)]), self._stems
        places = np.array([bisect_left(stems, stem, key=pa.StringScalar.as_py) for stem in terms.stems], int)
        known = np.flatnonzero(
            [at < len(stems) and stems[at].as_py() == s for at, s in zip(places, terms.stems, strict=True)]
        )
        # A word that no paper has still counts in the text's length, as the rarest would.
        idf = np.full(len(places), self._idf.max(initial=1))
        idf[known] = self._idf[places[known]]
        own = _unit_rows(terms.counts, idf)[:, known]
        return csr_array((own.data, places[known][own.indices], own.indptr), (len(drafts), len(stems)))

    def with_meaning(self, words: csr_array, drafts: Sequence[Draft]) -> Texts:
        whole = [whole_text(each.title, each.abstract) for each in drafts]
        return Texts(words, self._encoder.vectors(whole) if self._encoder else None)

    def profile(self, person: int) -> np.ndarray:
        own = row_of(self.papers.wrote, person) if person >= 0 else np.empty(0, int)
        return _best(own, self._weights[own], _PROFILE)

    def scores(self, texts: Texts, profiles: Sequence[np.ndarray]) -> Scores:
        return self._scores(texts, profiles, *self._papers(profiles, texts.vectors is not None))

    def best(
        self, texts: Texts, top: int, barred: Sequence[Collection[int]]
    ) -> Iterator[tuple[list, Scores]]:
        """For each text: the best people who are not barred from it, and their scores."""
        is_small = texts.vectors is not None and len(self._usable) <= _SMALL
        every, whole = self._papers([np.flatnonzero(self._usable)] * is_small, is_small)
        shortlists = []
        for row, own in enumerate(barred):
            closeness = (texts.words[[row]] @ self._by_stem).toarray()[0]
            if texts.vectors is not None and whole.vectors is not None:
                closeness[every] += whole.vectors @ texts.vectors[row]
            shortlists.append(self._shortlist(closeness.clip(0) * self._weights, top, own))
        every, whole = self._papers(
            [p for each in shortlists for p in each.values()], self._encoder is not None
        )
        for row, shortlist in enumerate(shortlists):
            people, profiles = [*shortlist], [*shortlist.values()]
            values, closest, _ = self._scores(texts.at([row]), profiles, every, whole)
            order = _best(np.arange(len(people)), values[0], top).tolist()
            best = Scores(values[:, order], closest[:, order], [profiles[at] for at in order])
            yield [people[at] for at in order], best

    def because(self, scores: Scores, text: int, person: int) -> str:
        if papers := scores.papers(text, person):
            return f"they wrote {'; '.join(map(self._cited, papers))}"
        has_any = len(scores.profiles[person])
        return "none of their papers is close to it" if has_any else "the network has no paper of theirs"

    def _shortlist(self, closeness: np.ndarray, top: int, barred: Collection[int]) -> dict[int, np.ndarray]:
        """Somewhat more than `top` people, each with their closest papers."""
        wrote, wanted = self.papers.wrote, top + min(max(top, 3), 10)
        rough = wrote @ closeness**3
        rough[[*barred]] = 0
        people = _best(np.arange(len(rough)), rough, 10 * wanted)
        closest = [_best(own, closeness[own], _CLOSEST) for own in (row_of(wrote, at) for at in people)]
        scores = np.array([closeness[own] @ _RANK_WEIGHTS[: len(own)] for own in closest])
        return {int(people[at]): closest[at] for at in top_k(scores, wanted)}

    def _papers(self, profiles: Sequence[np.ndarray], encoded: bool) -> tuple[np.ndarray, Texts]:
        every = np.unique(np.concatenate([np.empty(0, int), *profiles]))
        encoder = self._encoder if encoded and len(every) else None
        vectors = encoder.vectors(self.papers.texts(every)) if encoder else None
        return every, Texts(self._by_stem[:, every].T.tocsr(), vectors)

    def _scores(
        self, texts: Texts, profiles: Sequence[np.ndarray], every: np.ndarray, whole: Texts
    ) -> Scores:
        shape, by_stem = (texts.words.shape[0], len(profiles)), texts.words.T.tocsr()
        values, closest = np.zeros(shape, np.float32), np.full((*shape, _SHOWN), -1, np.int8)
        for person, profile in enumerate(profiles):
            own = whole.at(every.searchsorted(profile))
            closeness = (own.words @ by_stem).toarray().T
            if own.vectors is not None and texts.vectors is not None:
                closeness = (closeness + texts.vectors @ own.vectors.T) / 2
            closeness = closeness.clip(0, 1) * self._weights[profile]
            order = np.argsort(-closeness, kind="stable")[:, :_CLOSEST]
            ranked = np.take_along_axis(closeness, order, 1)
            values[:, person] = ranked @ _RANK_WEIGHTS[: order.shape[1]]
            shown = np.where(ranked > 0.6 * ranked[:, :1], order, -1)[:, :_SHOWN]
            closest[:, person, : shown.shape[1]] = shown
        return Scores(values.round(5), closest, profiles)

    def _index_words(self) -> Arrays:
        folder, columns = self.papers.network.location / "vertices/Paper", self.papers.text_columns
        terms = count_terms(read_batches(folder, columns, 8_192))
        counts, titles = terms.counts, self.papers.network.vertices("Paper", columns[:1])[0]
        usable = (np.diff(counts.indptr) > 0) & ~is_front_matter(titles)
        holders = np.bincount(counts.indices, minlength=counts.shape[1])
        idf = np.log((counts.shape[0] + 1) / (holders + 0.5)).astype(np.float32)
        by_stem = _unit_rows(counts, idf).T.tocsr()
        return [usable, idf, by_stem.data, by_stem.indices, by_stem.indptr, *arrays_of(as_text(terms.stems))]


def _unit_rows(counts: csr_array, idf: np.ndarray) -> csr_array:
    weights = (1 + np.log(counts.data, dtype=np.float32)) * idf[counts.indices]
    lengths = np.sqrt(csr_array((weights**2, counts.indices, counts.indptr), counts.shape).sum(axis=1))
    weights /= np.repeat(lengths, np.diff(counts.indptr))
    return csr_array((weights, counts.indices, counts.indptr), counts.shape)


def _best(items: np.ndarray, values: np.ndarray, most: int) -> np.ndarray:
    """Those with the highest values above 0, the highest first."""
    order = top_k(values, most)
    return items[order[values[order] > 0]]
