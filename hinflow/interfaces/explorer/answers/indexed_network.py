"""A snapshot with what it takes to look one vertex up at once. The arrays are files that workers share."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
from filelock import FileLock
from scipy.sparse import csr_array

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.links import ends, step_matrix, steps_from
from hinflow.analyses.metapath.lookup import IdentifierIndex, identified, index_identifiers, other_spellings
from hinflow.analyses.metapath.name_search import NameSearch, WordIndex, index_names
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.recommender.history.array_store import (
    Arrays,
    ArrayStore,
    arrays_of,
    index_entry,
    texts_of,
)
from hinflow.analyses.sparse.rows import ranges
from hinflow.base.io.location import Location
from hinflow.base.state.home import Home
from hinflow.errors import legible
from hinflow.graph.network import Network
from hinflow.graph.network.cache import cache_key
from hinflow.graph.network.graph import NO_YEAR, as_numpy, kept, kept_matrix
from hinflow.graph.network.parquet import open_part, parts
from hinflow.graph.network.renown import renown
from hinflow.interfaces.explorer import messages
from hinflow.interfaces.explorer.messages import RefusalError

T = TypeVar("T")

_LAYOUT = 6
"""Raise it when an array changes."""
_BLOCK_ROWS = 1_024


class Reached(NamedTuple):
    vertices: np.ndarray
    """In order, each once."""
    ways: np.ndarray
    """The instances that end at each, or the sum of their weights."""


class IndexedNetwork(Network):
    def __init__(self, snapshot: str, home: Home) -> None:
        super().__init__(snapshot)
        self.options: list[str] = []
        """Those with which a command would read it."""
        self._store = ArrayStore(index_entry(home.cache / "explorer", self.manifest.digest, _LAYOUT))
        self._held: dict[object, Any] = {}

    def held(self, key: object, make: Callable[[], T]) -> T:
        """Made once in each worker, outside the limits of the request that first needs it."""
        if key not in self._held:
            with messages.unlimited():
                self._held[key] = make()
        return self._held[key]

    def recent(self, slot: object, key: object, make: Callable[[], T]) -> T:
        """As `held`, where a request chooses the key. Only the two that a slot was last asked for stay."""
        latest: dict[object, T] = self.held(("recent", slot), dict)
        with messages.unlimited():
            latest[key] = latest.pop(key) if key in latest else make()
        for earlier in list(latest)[:-2]:
            del latest[earlier]
        return latest[key]

    def kept(self, key: object, make: Callable[[], Arrays]) -> Arrays:
        """Made once for all workers."""

        def stored() -> Arrays:
            with ExitStack() as stack:
                with suppress(OSError):
                    if folder := self._store.folder:
                        stack.enter_context(FileLock(folder / f"{cache_key(key)}.lock"))
                return self._store.get(key, make)

        return self.held(key, stored)

    def kept_matrix(self, key: object, make: Callable[[], csr_array]) -> csr_array:
        def arrays() -> Arrays:
            matrix = make()
            return [matrix.data, matrix.indices, matrix.indptr, np.array(matrix.shape)]

        *entries, shape = self.kept(key, arrays)
        return csr_array(tuple(entries), tuple(shape.tolist()))

    def shared_matrix(self, link_type: str, weighted: bool = False) -> csr_array:
        link = self.schema.link_type(link_type)
        own = link.name, weighted and link.weighted
        return self.kept_matrix(("matrix", *own), lambda: Network(self.location).shared_matrix(*own))

    @property
    def kinds(self) -> list[str]:
        """The types that have vertices."""
        return [kind.name for kind in self.schema.vertex_types if self.size(kind.name)]

    def ids(self, vertex_type: str) -> pa.Array:
        return self.held(("id texts", vertex_type), lambda: self._texts("ids", vertex_type))

    def names(self, vertex_type: str) -> pa.Array:
        return self.held(("name texts", vertex_type), lambda: self._texts("names", vertex_type))

    def index_of(self, kind: str, key: str) -> int | None:
        ids = self.ids(kind)
        at = bisect_left(range(len(ids)), key, key=lambda at: ids[at].as_py())
        return at if at < len(ids) and ids[at].as_py() == key else None

    def find(self, vertex_type: str, key: str) -> tuple[str, int]:
        kind = self.schema.vertex_type(vertex_type).name
        if (at := self.index_of(kind, key)) is None:
            raise RefusalError(messages.NOT_FOUND, f"No {kind} of this network has the id {legible(key)!r}.")
        return kind, at

    def identified(self, kind: str, text: str) -> list[int]:
        """The vertices with this DOI, or with an id that ends so."""

        def make() -> Arrays:
            keys, vertices = index_identifiers(self, kind)
            return [*arrays_of(keys), vertices]

        *keys, vertices = self.kept(("identifiers", kind), make)
        return identified(IdentifierIndex(texts_of(keys), vertices), self.ids(kind), text)

    def search(self, kind: str) -> NameSearch:
        """Over the names, and the other spellings."""

        def others() -> Arrays:
            texts, owners = other_spellings(Network(self.location), kind)
            return [*arrays_of(texts), owners]

        def make() -> NameSearch:
            *texts, owners = self.kept(("spellings", kind), others)
            names = pa.chunked_array([self.names(kind), texts_of(texts)])
            fame = np.append(renown(self, kind), renown(self, kind)[owners])
            words = self.kept(("words", kind), lambda: index_names(names.combine_chunks(), fame))
            return NameSearch(names, WordIndex(*words), owners)

        return self.held(("search", kind), make)

    def years(self, kind: str) -> np.ndarray | None:
        columns = self.schema.vertex_type(kind).attributes
        if not any(column.name == "year" and column.type.startswith("int") for column in columns):
            return None

        def make() -> Arrays:
            unknown = as_arrow(np.array([NO_YEAR]))[0]
            return [as_numpy(self.vertices(kind, ["year"])[0].cast(pa.int64()).fill_null(unknown))]

        return self.kept(("years", kind), make)[0]

    def steps(self, kind: str) -> list[tuple[Step, str]]:
        """Those that have links. Against an undirected link is the same as along it, and is left out."""

        def repeats(step: Step, reached: str) -> bool:
            if step.forward or reached != kind:
                return False
            return all(map(np.array_equal, self._rows(step)[:2], self._rows(step.reverse())[:2]))

        def make() -> list[tuple[Step, str]]:
            return [
                s for s in steps_from(kind, self.schema) if self.link_count(s[0].link) and not repeats(*s)
            ]

        return self.held(("steps", kind), make)

    def link_totals(self, kind: str) -> np.ndarray:
        def make() -> Arrays:
            each = (np.diff(self._rows(step)[0]) for step, _ in self.steps(kind))
            return [sum(each, np.zeros(self.size(kind), np.int32))]

        return self.kept(("link totals", kind), make)[0]

    def neighbours(self, step: Step, vertex: int) -> np.ndarray:
        starts, targets, *_ = self._rows(step)
        return targets[starts[vertex] : starts[vertex + 1]]

    def in_order(self, step: Step, vertex: int) -> np.ndarray | None:
        """The neighbours by their links' positions, as in a byline. None if no position is known."""
        if step.forward or not self.schema.link_type(step.link).is_ordered:
            return None

        def make() -> Arrays:
            links = self.links(step.link, ["source_index", "target_index", "position"])
            links = links.sort_by([("target_index", "ascending"), ("position", "ascending")])
            return [as_numpy(links["source_index"]), as_numpy(links["position"].is_valid().cast(pa.int8()))]

        (sources, is_known), starts = self.kept(("in order", step.link), make), self._rows(step)[0]
        own = slice(starts[vertex], starts[vertex + 1])
        return sources[own] if is_known[own].any() else None

    def neighbour_names(self, paper: int, kind: str) -> list[str]:
        steps = [step for step, reached in self.steps("Paper") if reached == kind][:1]
        return [self.names(kind)[at].as_py() for step in steps for at in self.neighbours(step, paper)]

    def degrees(self, step: Step, vertices: np.ndarray) -> np.ndarray:
        starts = self._rows(step)[0]
        return starts[vertices + 1] - starts[vertices]

    def walk(self, path: MetaPath, vertex: int, weighted: bool = False) -> Reached:
        """A row of the path's commuting matrix, at the cost of the links that it follows."""
        at, ways = Reached(np.array([vertex]), np.ones(1))
        for step in path.steps:
            starts, targets, *weights = self._rows(step)
            sizes = self.degrees(step, at)
            owners, links = ranges(starts[at], sizes)
            ways = ways[owners] * (weights[0][links] if weighted and weights else 1)
            if 20 * len(links) < (size := self.size(ends(step, self.schema)[1])):
                at, places = np.unique(targets[links], return_inverse=True)
                ways = np.bincount(places, ways, len(at))
            else:
                at = np.flatnonzero(np.bincount(targets[links], minlength=size))
                ways = np.bincount(targets[links], ways, size)[at]
        return Reached(at, ways)

    def record(self, kind: str, vertex: int) -> dict[str, Any]:
        """A vertex's attributes, from the one row group that has them."""
        described = self.schema.vertex_type(kind)
        if not (columns := [each.name for each in described.attributes if each.name != described.named_by]):
            return {}

        def make() -> list[tuple[int, Location, int]]:
            groups, first = [], 0
            for part in parts(self.location / described.table.name):
                facts = open_part(part).metadata
                for group in range(facts.num_row_groups):
                    groups.append((first, part, group))
                    first += facts.row_group(group).num_rows
            return groups

        groups = self.held(("row groups", kind), make)
        first, part, group = groups[bisect_right(groups, vertex, key=itemgetter(0)) - 1]
        batches = open_part(part).iter_batches(_BLOCK_ROWS, [group], columns, use_threads=False)
        block, row = divmod(vertex - first, _BLOCK_ROWS)
        return dict(next(islice(batches, block, None)).slice(row, 1).to_pylist()[0])

    def _rows(self, step: Step) -> Arrays:
        """The starts, targets and any weights of the step's sparse matrix."""

        def make() -> Arrays:
            matrix = step_matrix(Network(self.location), step, weighted=True)
            weights = [matrix.data] if self.schema.link_type(step.link).weighted else []
            return [matrix.indptr, matrix.indices, *weights]

        return self.kept(("rows", step.link, step.forward), make)

    def _texts(self, which: str, vertex_type: str) -> pa.Array:
        kind = self.schema.vertex_type(vertex_type).name

        return texts_of(
            self.kept((which, kind), lambda: arrays_of(getattr(Network(self.location), which)(kind)))
        )


kept.register(IndexedNetwork, IndexedNetwork.kept)
kept_matrix.register(IndexedNetwork, IndexedNetwork.kept_matrix)
