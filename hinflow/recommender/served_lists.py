"""A model at work on the whole network: from sources to rows."""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.metapath.arrays import as_arrow, as_text
from hinflow.metapath.notation import format_path
from hinflow.network import Network
from hinflow.recommender.history.array_store import ArrayStore
from hinflow.recommender.history.cut import Cut
from hinflow.recommender.history.sorted_rows import owners
from hinflow.recommender.history.timeline import Timeline
from hinflow.recommender.scoring.candidate_features import FeatureMaker
from hinflow.recommender.scoring.path_reasons import Reasons
from hinflow.recommender.scoring.query_block import Queries
from hinflow.recommender.scoring.target_ranker import TargetRanker
from hinflow.recommender.scoring.twin_records import twin_numbers
from hinflow.recommender.stored_model import Model
from hinflow.recommender.summary import TaskSummary
from hinflow.runtime.threads import in_threads

SCHEMA = pa.schema(
    [(name, pa.string()) for name in ("source", "source_name", "target", "target_name")]
    + [("score", pa.float64()), ("rank", pa.int32()), ("because", pa.string())]
)
_ROWS_AT_ONCE = 40_000


class Asked(NamedTuple):
    queries: Queries
    ids: pa.Array
    names: pa.Array


class Recommender:
    """`index` is a folder that keeps the network's arrays from one question to the next."""

    def __init__(
        self, network: Network, model: Model, top: int, index: Path | None, timeline: Timeline | None = None
    ) -> None:
        self.network, self.model, self.task, self.top = network, model, model.task, top
        self.cut = Cut(timeline or Timeline(network, self.task), store=ArrayStore(index))
        self.maker = FeatureMaker(self.task, self.cut, top)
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
            known=format_path(self.cut.timeline.path(task.answers), self.network.schema)
            if self._only_new
            else "",
            learns=task.predicts,
            method=model.method,
            note=model.note,
            lost=model.lost,
            test=model.test,
        )

    def every_source(self) -> np.ndarray:
        return np.flatnonzero(self.cut.allowed(self.maker.source_type)).astype(np.int32)

    def about(self, sources: np.ndarray) -> Iterator[Asked]:
        """Vertices of the network, some thousands at a time."""
        kind, size = self.maker.source_type, max(_ROWS_AT_ONCE // self.top, 1)
        for first in range(0, len(sources), size):
            some = sources[first : first + size]
            until = self.cut.born[some] if self.task.new_sources and self.cut.dated else None
            queries = Queries(some, self.cut.lots(kind)[some], self._known(some), until=until)
            yield Asked(queries, self.ids(kind).take(as_arrow(some)), self.names(kind).take(as_arrow(some)))

    def batches(self, asked: Iterable[Asked], threads: int | None = None) -> Iterator[pa.RecordBatch]:
        return in_threads(self._rows, asked, threads, ahead=4)

    def prepare(self) -> None:
        """Makes every array that a question can need."""
        list(self.batches(self.about(self.every_source()[:1])))
        self.reasons.prepare()
        if self.task.text:
            self.stems()

    def stems(self) -> pa.Array:
        return self.cut.kept_texts("stems", lambda: as_text(self.cut.timeline.terms.stems))

    def _rows(self, asked: Asked) -> pa.RecordBatch:
        parts, first = [], 0
        for block in self.maker.blocks(asked.queries):
            ranking = self.ranker.rank(block, self.top)
            owner = owners(ranking.starts)
            ranks = np.arange(1, len(owner) + 1) - ranking.starts[owner]
            codes = self.reasons.coded(ranking, block)
            parts.append((owner + first, ranking.targets, ranking.scores, ranks.astype(np.int32), codes))
            first += len(block)
        *numbers, codes = map(np.concatenate, zip(*parts, strict=True))
        (sources, targets, scores, ranks), kind = map(as_arrow, numbers), self.maker.target_type
        ends = [asked.ids.take(sources), asked.names.take(sources)]
        ends += [self.ids(kind).take(targets), self.names(kind).take(targets)]
        return pa.record_batch([*ends, scores, ranks, self.reasons.in_words(codes)], schema=SCHEMA)

    def _names(self, kind: str) -> pa.Array:
        return self.cut.kept_texts(("names", kind), lambda: self.network.names(kind))

    def _ids(self, kind: str) -> pa.Array:
        return self.cut.kept_texts(("ids", kind), lambda: self.network.ids(kind))

    @property
    def _only_new(self) -> bool:
        """Peers and venues are listed though the source is linked to them. Other links must be new."""
        return self.task.predicts and (
            not self.task.new_sources or self.maker.source_type == self.maker.target_type
        )

    def _known(self, sources: np.ndarray) -> csr_array:
        task, cut = self.task, self.cut
        if not self._only_new:
            return csr_array((len(sources), cut.size(self.maker.target_type)), dtype=bool)
        path = cut.timeline.path(task.answers)
        known = cut.joined(path, sources)
        return known + cut.joined(path.reverse(), sources) if task.new_sources else known

    def _twins(self) -> np.ndarray | None:
        kind, alike = self.maker.target_type, self.task.twins
        if not alike or self.maker.source_type != kind:
            return None
        return self.cut.kept(("twins", kind), lambda: [twin_numbers(self.network.names(kind), alike)])[0]
