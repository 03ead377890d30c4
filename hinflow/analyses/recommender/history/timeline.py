"""A network's links as a task sees them: with its text and shortcuts, and each with its time."""

from __future__ import annotations

import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, reduce
from threading import RLock
from typing import Any, TypeVar

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from hinflow.analyses.metapath.links import steps_from
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.recommender.history.text_terms import Terms, count_terms
from hinflow.analyses.recommender.tasks import HAS_TERM, TERM, Task
from hinflow.analyses.sparse.product import keeping
from hinflow.analyses.sparse.rows import row_numbers
from hinflow.analyses.topics.words import BATCH_PAPERS
from hinflow.graph.network import LinkType, Network, NetworkSchema, VertexType
from hinflow.graph.network.parquet import read_batches

T = TypeVar("T")

UNDATED = 32_000
"""The period of what has no date. It may be of any time, so it is in no past, and in no future."""
ROUNDS = 10
"""Where there is no time, things are dealt into this many periods at random."""

TIME_COLUMNS = ("year", "time", "timestamp", "date")
_DATED_SHARE = _FULL_SHARE = 0.5
_MANY_ROWS = 3_000_000
_WEIGHTS = 1e-6, 1e6
"""Products of weights must fit a float32, and a link with a weight of 0 or less is still a link."""


class Timeline:
    """Tasks with the same clock, text and shortcuts can share one."""

    def __init__(self, network: Network, task: Task, seed: int = 0) -> None:
        self.network, self.seed = network, seed
        self.clock, self.text, self.hindsight = task.clock, task.text, task.hindsight
        self.name = self.key(task, seed)
        self.schema = extended_schema(network.schema, task)
        self.shortcuts = {name: parse_path(path, network.schema) for name, path in task.shortcuts.items()}
        self._kept: dict[Any, Any] = {}
        self._lock = RLock()
        self.timed_link = None if task.clock else self.path(task.answers or task.popular.path).steps[0].link

    @staticmethod
    def key(task: Task, seed: int = 0) -> str:
        parts = task.clock or task.answers or task.popular, task.text, task.shortcuts, task.hindsight, seed
        return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:12]

    def path(self, text: str) -> MetaPath:
        return self._once(("path", text), lambda: parse_path(text, self.schema))

    @property
    def dated(self) -> bool:
        """Whether the periods are real ones."""
        return self._periods[1] != "random"

    @property
    def unit(self) -> str:
        """`year`, `tenth` for tenths of the links in order of time, or `random`."""
        return self._periods[1]

    @property
    def periods(self) -> np.ndarray:
        """The period of each vertex of the clock's type, or else of each link to be predicted."""
        return self._periods[0]

    def set_periods(self, periods: np.ndarray) -> None:
        """Before any past is made. Its arrays must not be kept with those of the network's own periods."""
        self._periods = periods, self.unit

    def link_periods(self, link: str) -> np.ndarray | None:
        """For each entry of the link's matrix, the period from which it exists; None if it always did."""
        if link == self.timed_link:
            return self.periods
        return self._once(("periods", link), lambda: self._link_periods(link))

    def _link_periods(self, link: str) -> np.ndarray | None:
        kind, matrix = self.schema.link_type(link), self.matrix(link)
        ends = [np.repeat(self.periods, np.diff(matrix.indptr))] if kind.source == self.clock else []
        ends += [self.periods[matrix.indices]] if kind.target == self.clock else []
        return reduce(np.maximum, ends) if ends else None

    def matrix(self, link: str) -> csr_array:
        """The links of all times, with their weights."""
        if link == HAS_TERM:
            return self.terms.counts
        return self._once(("matrix", link), lambda: self._weighted(link))

    def between(self, step: Step, after: int, until: int) -> csr_array:
        """The links that came in the periods above `after`, up to `until`: a row for each vertex left."""
        matrix, periods = self.matrix(step.link), self.link_periods(step.link)
        if periods is not None:
            matrix = keeping(matrix, (periods > after) & (periods <= until))
        return matrix if step.forward else matrix.T.tocsr()

    def last_full_period(self) -> int:
        """A dump ends in the middle of a year, and has stray years after it. Those are far smaller."""
        periods, sizes = np.unique(self.periods[self.periods < UNDATED], return_counts=True)
        for at in range(len(periods) - 1, 0, -1):
            if sizes[at] >= max(_FULL_SHARE * sizes[max(at - 3, 0) : at].max(), sizes.max() / 50):
                return int(periods[at])
        return int(periods[0]) if len(periods) else 0

    def activity(self, vertex_type: str) -> tuple[np.ndarray, np.ndarray]:
        """Each vertex's last period, or 0, and its number of links. Being cited is no activity of a paper."""
        size = self.network.size(vertex_type)
        latest, links = np.zeros(size, np.int16), np.zeros(size, np.int64)
        for step, _ in steps_from(vertex_type, self.network.schema):
            if step.link not in self.hindsight:
                matrix = self.matrix(step.link)
                own = row_numbers(matrix.indptr) if step.forward else matrix.indices
                links += np.bincount(own, minlength=size)
                if vertex_type != self.clock and (periods := self.link_periods(step.link)) is not None:
                    np.maximum.at(latest, own, periods % UNDATED)
        return (self.periods % UNDATED if vertex_type == self.clock else latest) * self.dated, links

    def lots(self, vertex_type: str) -> np.ndarray:
        """A number for each vertex that follows from its id alone. It settles ties and draws samples."""
        return self._once(("lots", vertex_type), lambda: self._draw(vertex_type))

    @property
    def terms(self) -> Terms:
        return self._once("terms", lambda: count_terms(self._texts()))

    @property
    def texts_of_terms(self) -> csr_array:
        return self._once("texts of terms", lambda: self.terms.counts.T.tocsr())

    @property
    def is_large(self) -> bool:
        """Whether memory must be spared. No model or list depends on it."""
        return sum(self.network.manifest.counts.values()) > _MANY_ROWS

    @cached_property
    def front_matter(self) -> np.ndarray | None:
        """A mask over the vertices that have text."""
        if not (self.text and self.text.front_matter):
            return None
        from hinflow.sources.front_matter_titles import is_front_matter

        return is_front_matter(self.network.vertices(self.text.type, self.text.fields[:1]).column(0))

    def _once(self, key: Any, make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._kept:
                self._kept[key] = make()
            return self._kept[key]

    def _weighted(self, link: str) -> csr_array:
        # Not the network's own matrix, which it would keep in twice the memory.
        matrix = Network(self.network.location).shared_matrix(link, weighted=True)
        matrix.data = np.nan_to_num(matrix.data, nan=1.0).clip(*_WEIGHTS).astype(np.float32)
        return matrix

    def _draw(self, vertex_type: str) -> np.ndarray:
        if vertex_type == TERM:
            ids: Iterable[str] = self.terms.stems
        else:
            table = self.network.location / self.network.schema.vertex_type(vertex_type).table.name
            ids = (key for batch in read_batches(table, ["id"]) for key in batch["id"].to_pylist())
        checksums = np.fromiter(map(zlib.crc32, map(str.encode, ids)), np.uint32)
        return mixed(checksums, np.uint32(self.seed % 2**32))

    def _texts(self) -> Iterator[pa.RecordBatch]:
        assert self.text is not None
        table = self.network.schema.vertex_type(self.text.type).table
        return read_batches(self.network.location / table.name, self.text.fields, BATCH_PAPERS)

    @cached_property
    def _periods(self) -> tuple[np.ndarray, str]:
        schema, name = self.network.schema, self.clock or self.timed_link or ""
        kind = schema.vertex_type(name) if self.clock else schema.link_type(name)
        read = self.network.vertices if self.clock else self.network.links
        for column in kind.attributes:
            if column.name.lower() in TIME_COLUMNS and (found := _as_periods(read(name, [column.name])[0])):
                return found
        lots = self.lots(name) if self.clock else self._pair_lots(schema.link_type(name))
        return (lots % ROUNDS + 1).astype(np.int16), "random"

    def _pair_lots(self, link: LinkType) -> np.ndarray:
        """A link and its reverse draw the same lot, so that neither gives the other away."""
        matrix = self.matrix(link.name)
        sources = np.repeat(self.lots(link.source), np.diff(matrix.indptr))
        return mixed(sources, self.lots(link.target)[matrix.indices])


def mixed(first: np.ndarray, second: np.ndarray | np.uint32) -> np.ndarray:
    """A 32-bit lot for each unordered pair of lots."""
    pair = np.minimum(first, second).astype(np.uint64) << np.uint64(32) | np.maximum(first, second)
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        pair = (pair ^ (pair >> np.uint64(31))) * np.uint64(factor)
    return (pair >> np.uint64(32)).astype(np.uint32)


def extended_schema(schema: NetworkSchema, task: Task) -> NetworkSchema:
    vertex_types, link_types = list(schema.vertex_types), list(schema.link_types)
    if task.text:
        vertex_types.append(VertexType(TERM, TERM))
        link_types.append(LinkType(HAS_TERM, task.text.type, TERM))
    for name, text in task.shortcuts.items():
        path = parse_path(text, schema)
        link_types.append(LinkType(name, path.source_type, path.target_type))
    return NetworkSchema(tuple(vertex_types), tuple(link_types))


def _as_periods(column: pa.ChunkedArray) -> tuple[np.ndarray, str] | None:
    """Years as they are, and any other time as the tenth of all rows in which it falls."""
    if column.null_count > (1 - _DATED_SHARE) * len(column) or not len(column):
        return None
    if pa.types.is_string(column.type):
        # Only dates that start with their year are in order as text.
        if not pc.all(pc.match_substring_regex(column, r"^\d{4}(\D|$)")).as_py():
            return None
    elif pa.types.is_integer(column.type) and pc.min(column).as_py() >= 0 and pc.max(column).as_py() < 10_000:
        years = np.asarray(column.fill_null(UNDATED)).astype(np.int16)
        return (years, "year") if len(np.unique(years[years < UNDATED])) > 1 else None
    ranks, dated = np.asarray(pc.rank(column, tiebreaker="min")) - 1, np.asarray(column.is_valid())
    tenths = np.where(dated, ranks * ROUNDS // dated.sum() + 1, UNDATED).astype(np.int16)
    return (tenths, "tenth") if len(np.unique(tenths[dated])) > 1 else None
