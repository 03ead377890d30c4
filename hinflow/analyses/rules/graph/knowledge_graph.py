"""The graph that rules are mined from: numbered facts and types, whatever their source."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency, Neighbours, adjacency_of, neighbours_of
from hinflow.analyses.rules.graph.term_names import Naming, NetworkNaming, TripleNaming
from hinflow.analyses.rules.graph.unary_bodies import Bodies, bodies_of
from hinflow.graph.network import Network
from hinflow.graph.network.graph import as_numpy
from hinflow.sources.rdf.schema_terms import TYPE

if TYPE_CHECKING:
    from hinflow.sources.rdf.triples import Triples


@dataclass(frozen=True)
class FactIndex:
    """All that a kernel needs, and all that Spark broadcasts for counting.

    After the graph's own predicates come `rdf:type` and one with no facts, and after its entities comes
    one with no links. The empty ones stand in for names that a given rule has and the graph lacks.
    """

    adjacency: Adjacency
    literals: range
    """The entities that are values, and so can be the subject of no fact."""

    @property
    def type_predicate(self) -> int:
        return self.adjacency.steps // 2 - 2

    @property
    def type_step(self) -> int:
        """Also the number of steps along the graph's own predicates."""
        return 2 * self.type_predicate

    @property
    def unknown_predicate(self) -> int:
        return self.type_predicate + 1

    @property
    def unknown_entity(self) -> int:
        return self.adjacency.entities - 1

    @cached_property
    def neighbours(self) -> Neighbours:
        return neighbours_of(self.adjacency, self.type_step)

    @cached_property
    def bodies(self) -> Bodies:
        return bodies_of(self.adjacency)

    @cached_property
    def degrees(self) -> np.ndarray:
        """How many facts each entity is in, those about types among them."""
        return np.diff(self.adjacency.group_start[self.adjacency.first_group])

    @cached_property
    def source_counts(self) -> np.ndarray:
        """How many entities each step leads from."""
        return np.diff(self.adjacency.step_start)

    @cached_property
    def sizes(self) -> np.ndarray:
        """How many facts each predicate has."""
        graph = self.adjacency
        return np.bincount(graph.group_step, np.diff(graph.group_start), graph.steps)[::2].astype(np.int64)

    @cached_property
    def functional_steps(self) -> np.ndarray:
        """Each predicate's step from its more functional side."""
        subjects, objects = self.source_counts[::2], self.source_counts[1::2]
        return 2 * np.arange(len(subjects)) + (subjects < objects)

    @cached_property
    def step_types(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each step and type that meet, in order, with how many of the type's members take the step."""
        graph = self.adjacency
        if not self.sizes[self.type_predicate]:
            return np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.int64)
        from scipy.sparse import coo_array

        members, _, kinds = self._typings().T
        takes = np.ones(len(graph.group_step), np.int64), (graph.group_step, graph.group_sources())
        has = np.ones(len(members), np.int64), (members, kinds)
        met = coo_array(takes, (graph.steps, graph.entities)) @ coo_array(has, (graph.entities,) * 2)
        met = met.tocsr().sorted_indices().tocoo()
        return met.row.astype(np.int32), met.col.astype(np.int32), met.data

    @cached_property
    def linked(self) -> np.ndarray:
        """Whether each entity is in some fact, other than one about types."""
        sources = self.adjacency.group_sources()[self.adjacency.group_step < self.type_step]
        return np.bincount(sources, minlength=self.adjacency.entities) > 0

    @cached_property
    def reflexive(self) -> np.ndarray:
        """Whether each predicate joins some entity to itself."""
        found = np.zeros(self.adjacency.steps, np.bool_)
        for span in self.adjacency.spans():
            sources, steps, ends = self.adjacency.links(*span)
            found[steps[sources == ends]] = True
        return found[::2]

    def sources(self, step: int) -> np.ndarray:
        return self.adjacency.sources(step)

    def fan_outs(self, step: int) -> np.ndarray:
        """How many entities the step leads to from each."""
        graph, counts = self.adjacency, np.zeros(self.adjacency.entities, np.int32)
        groups = np.flatnonzero(graph.group_step == step)
        counts[self.sources(step)] = graph.group_start[groups + 1] - graph.group_start[groups]
        return counts

    def adjacency_for(self, rows: np.ndarray) -> Adjacency:
        """Other facts over the same entities and predicates."""
        return adjacency_of(rows, self.adjacency.entities, self.adjacency.steps // 2)

    def with_rows(self, rows: np.ndarray) -> FactIndex:
        """These facts in place of `rows()`. The types stay."""
        return FactIndex(self.adjacency_for(np.concatenate([rows, self._typings()])), self.literals)

    def rows(self) -> np.ndarray:
        """Subject, predicate and object of each fact along the graph's own predicates."""
        return self.adjacency.rows(range(self.type_step))

    def _typings(self) -> np.ndarray:
        graph = self.adjacency
        groups = np.flatnonzero(graph.group_step == self.type_step)
        starts, counts = graph.group_start[groups], graph.group_start[groups + 1] - graph.group_start[groups]
        links = np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return _rows(np.repeat(self.sources(self.type_step), counts), self.type_predicate, graph.pool[links])


@dataclass(frozen=True)
class KnowledgeGraph:
    facts: FactIndex
    naming: Naming


def graph_of_network(network: Network) -> KnowledgeGraph:
    """Each link type is a predicate, and each vertex has its type, unless an `rdf:type` link gives types."""
    naming = NetworkNaming(network)
    vertices, parts = naming.starts[-1], []
    for link in network.schema.link_types:
        sources, targets = map(as_numpy, network.links(link.name, ["source_index", "target_index"]).columns)
        predicate = naming.predicate_numbers[link.name]
        parts.append(
            _rows(sources + naming.start(link.source), predicate, targets + naming.start(link.target))
        )
    if all(link.name != TYPE for link in network.schema.link_types):
        kinds = np.repeat(np.arange(len(naming.types)), np.diff(naming.starts))
        parts.append(_rows(np.arange(vertices), len(naming.predicates) - 1, vertices + kinds))
    return _graph(parts, vertices + len(naming.types), range(0), naming)


def graph_of_triples(triples: Triples) -> KnowledgeGraph:
    types = _rows(triples.types[:, 0], len(triples.predicates), triples.types[:, 1])
    return _graph([triples.facts, types], len(triples.terms), triples.literals, TripleNaming(triples))


def _rows(subjects: np.ndarray, predicate: int, objects: np.ndarray) -> np.ndarray:
    rows = np.empty((len(subjects), 3), np.int32)
    rows[:, 0], rows[:, 1], rows[:, 2] = subjects, predicate, objects
    return rows


def _graph(parts: list[np.ndarray], entities: int, literals: range, naming: Naming) -> KnowledgeGraph:
    rows = np.concatenate([np.zeros((0, 3), np.int32), *parts])
    parts.clear()
    return KnowledgeGraph(
        FactIndex(adjacency_of(rows, entities + 1, len(naming.predicates) + 1), literals), naming
    )
