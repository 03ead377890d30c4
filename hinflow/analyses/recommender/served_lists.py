"""A model at work on the whole network: from sources to rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial, reduce
from operator import matmul
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from hinflow.analyses.metapath.arrays import as_arrow, as_text
from hinflow.analyses.metapath.links import shortest_route
from hinflow.analyses.metapath.notation import format_path
from hinflow.analyses.recommender.history.array_store import ArrayStore
from hinflow.analyses.recommender.history.past_network import PastNetwork
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker
from hinflow.analyses.recommender.scoring.path_reasons import Reasons
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.scoring.target_ranker import TargetRanker
from hinflow.analyses.recommender.stored_model import Model
from hinflow.analyses.recommender.summary import TaskSummary
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.base.runtime.threads import in_threads
from hinflow.base.text.folding import fold, fold_column
from hinflow.base.text.tex import plain_text
from hinflow.graph.network import Network

if TYPE_CHECKING:
    from hinflow.analyses.recommender.scoring.draft_meaning import MeaningRanker

SCHEMA = pa.schema(
    [(name, pa.string()) for name in ("source", "source_name", "target", "target_name")]
    + [("score", pa.float64()), ("rank", pa.int32()), ("because", pa.string())]
)
_ROWS_AT_ONCE = 40_000
_IGNORED = re.compile(r"\([^()]*\)|[-‐'’]")


class NamedQueries(NamedTuple):
    queries: Queries
    ids: pa.Array
    names: pa.Array
    texts: Sequence[str] = ()
    """Of the drafts whose lists gain by meaning, and empty for the others."""


class Recommender:
    """`index` is a folder that keeps the network's arrays from one question to the next."""

    def __init__(
        self, network: Network, model: Model, top: int, index: Path | None, timeline: Timeline | None = None
    ) -> None:
        self.network, self.model, self.task, self.top = network, model, model.task, top
        self.past = PastNetwork(timeline or Timeline(network, self.task), store=ArrayStore(index))
        self.maker = FeatureMaker(self.task, self.past, top)
        self.ranker = TargetRanker(self.maker, model.trees, self._twins())
        self.ids, self.names = cache(self._ids), cache(self._names)
        self.reasons = Reasons(self.ranker, self.names)

    def summary(self) -> TaskSummary:
        model, task = self.model, self.task
        return TaskSummary(
            name=task.name,
            title=task.title,
            source_type=self.maker.source_type,
            target_type=self.maker.target_type,
            known=format_path(self.past.timeline.path(task.answers), self.network.schema)
            if self._only_new
            else "",
            learns=task.predicts,
            method=model.method,
            note=model.note,
            lost=model.lost,
            test=model.test,
        )

    def every_source(self) -> np.ndarray:
        return np.flatnonzero(self.past.allowed(self.maker.source_type)).astype(np.int32)

    def most_active(self, sources: np.ndarray, most: int) -> np.ndarray:
        """Those that were active last, and of equals those with most links. They stay in order."""
        if len(sources) <= most:
            return sources
        kind = self.maker.source_type
        latest, links = self.past.timeline.activity(kind)
        order = np.lexsort((self.past.lots(kind)[sources], -links[sources], -latest[sources]))
        return np.sort(sources[order[:most]])

    def by_subject(self, sources: np.ndarray) -> np.ndarray:
        """Those with one main topic together, since they meet the same candidates."""
        schema = self.network.schema
        for link in (link for link in schema.link_types if link.name in self.task.hindsight[:1]):
            route = shortest_route(self.maker.source_type, link.target, schema)
            if route and len(sources) and self.network.link_count(link.name):
                first, *later = map(self.past.stored, route)
                reached = reduce(matmul, later, first[sources].astype(np.float32))
                return sources[np.argsort(reached.argmax(axis=1), kind="stable")]
        return sources

    def about(self, sources: np.ndarray) -> Iterator[NamedQueries]:
        """Vertices of the network, some thousands at a time."""
        kind, size = self.maker.source_type, max(_ROWS_AT_ONCE // self.top, 1)
        for first in range(0, len(sources), size):
            some = sources[first : first + size]
            until = self.past.born[some] if self.task.new_sources and self.past.dated else None
            queries = Queries(some, self.past.lots(kind)[some], self._known(some), until=until)
            yield NamedQueries(
                queries, self.ids(kind).take(as_arrow(some)), self.names(kind).take(as_arrow(some))
            )

    def batches(
        self,
        asked: Iterable[NamedQueries],
        threads: int | None = None,
        meaning: "MeaningRanker | None" = None,
    ) -> Iterator[pa.RecordBatch]:
        return in_threads(partial(self.rows, meaning=meaning), asked, threads, ahead=4)

    def prepare(self) -> None:
        """Makes every array that a question can need."""
        list(self.batches(self.about(self.every_source()[:1])))
        self.reasons.prepare()
        if self.task.text:
            self.stems()

    def stems(self) -> pa.Array:
        return self.past.cached_texts("stems", lambda: as_text(self.past.timeline.terms.stems))

    def rows(self, asked: NamedQueries, meaning: "MeaningRanker | None" = None) -> pa.RecordBatch:
        """In the caller's thread, which keeps its workspace and the targets' profiles for the next call."""
        parts, close, first = [], [], 0
        for block in self.maker.blocks(asked.queries):
            if meaning:
                ranking, papers = meaning.rank(block, asked.texts[first : first + len(block)], self.top)
                close.append(papers)
            else:
                ranking = self.ranker.rank(block, self.top)
            owner = row_numbers(ranking.starts)
            ranks = np.arange(1, len(owner) + 1) - ranking.starts[owner]
            codes = self.reasons.coded(ranking, block)
            parts.append((owner + first, ranking.targets, ranking.scores, ranks.astype(np.int32), codes))
            first += len(block)
        *numbers, codes = map(np.concatenate, zip(*parts, strict=True))
        (sources, targets, scores, ranks), kind = map(as_arrow, numbers), self.maker.target_type
        ends = [asked.ids.take(sources), asked.names.take(sources)]
        ends += [self.ids(kind).take(targets), self.names(kind).take(targets)]
        because = self.reasons.in_words(codes)
        because = self.reasons.with_meaning(because, np.concatenate(close)) if close else because
        return pa.record_batch([*ends, scores, ranks, because], schema=SCHEMA)

    def _names(self, kind: str) -> pa.Array:
        return self.past.cached_texts(("names", kind), lambda: self.network.names(kind))

    def _ids(self, kind: str) -> pa.Array:
        return self.past.cached_texts(("ids", kind), lambda: self.network.ids(kind))

    @property
    def _only_new(self) -> bool:
        """Peers and venues are listed though the source is linked to them. Other links must be new."""
        task = self.task
        return task.predicts and (
            not task.new_sources or any(task.answers in s.shown for s in task.scenarios)
        )

    def _known(self, sources: np.ndarray) -> csr_array:
        task, past = self.task, self.past
        if not self._only_new:
            return csr_array((len(sources), past.size(self.maker.target_type)), dtype=bool)
        path = past.timeline.path(task.answers)
        known, is_mutual = (
            past.joined(path, sources),
            task.new_sources and path.source_type == path.target_type,
        )
        return known + past.joined(path.reverse(), sources) if is_mutual else known

    def _twins(self) -> np.ndarray | None:
        kind, alike = self.maker.target_type, self.task.twins
        if not alike or self.maker.source_type != kind:
            return None
        return self.past.cached(("twins", kind), lambda: [twin_numbers(self.network.names(kind), alike)])[0]


def twin_numbers(names: pa.Array, alike: Literal["title", "person"]) -> np.ndarray:
    """The same number for the same title, or for the same words of a name in any order.

    Such records are probably one work or one person, and so are no suggestion for each other.
    """
    if alike == "title":
        keys = pc.replace_substring(fold_column(names), " ", "")
    else:
        keys = pa.array(map(_name_key, names.to_pylist()), pa.string())
    return np.from_dlpack(keys.dictionary_encode().indices).copy()


def _name_key(name: str) -> str:
    """Initials count only where there is no whole given name."""
    words = fold(_IGNORED.sub("", plain_text(name))).split()
    whole = [word for word in words if len(word) > 1 or not word.isalpha()]
    return " ".join(sorted(whole) if len(whole) > 1 else words)
