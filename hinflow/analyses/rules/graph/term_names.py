"""What the numbered entities and predicates of a knowledge graph are called."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from hinflow.graph.network import Network, NetworkSchema
from hinflow.graph.network.vertex_numbers import FOREIGN, Vertices
from hinflow.sources.rdf.schema_terms import TYPE

if TYPE_CHECKING:
    from hinflow.sources.rdf.triples import Triples

_LONGEST_LIST = 400_000


class Naming(ABC):
    def __init__(self, predicates: Sequence[str], schema: NetworkSchema) -> None:
        self.predicates = [*predicates, TYPE]
        self.predicate_numbers = {name: number for number, name in enumerate(self.predicates)}
        self.schema = schema

    @abstractmethod
    def id(self, entity: int) -> str: ...

    @abstractmethod
    def name(self, entity: int) -> str: ...

    @abstractmethod
    def find(self, key: str, predicate: str, as_subject: bool) -> int | None:
        """The entity with this id that could be at this end of the predicate."""

    @abstractmethod
    def phrase(self, predicate: str, subject: str, object_: str) -> str:
        """An atom in words."""

    def class_name(self, key: str) -> str:
        return key


class NetworkNaming(Naming):
    """The vertices type after type, and then the types themselves. Tables are read when first needed."""

    def __init__(self, network: Network) -> None:
        super().__init__(sorted({link.name for link in network.schema.link_types} - {TYPE}), network.schema)
        self.network, self.vertices = network, Vertices(network)
        self.types, self.starts = self.vertices.types, self.vertices.starts
        self._columns = {(FOREIGN, named): self.types for named in (False, True)}

    def start(self, vertex_type: str) -> int:
        return self.vertices.first[vertex_type]

    def id(self, entity: int) -> str:
        return self._look_up(entity, named=False)

    def name(self, entity: int) -> str:
        return self._look_up(entity, named=True)

    def find(self, key: str, predicate: str, as_subject: bool) -> int | None:
        if predicate == TYPE and not as_subject:
            return self.starts[-1] + self.types.index(key) if key in self.types else None
        if predicate == TYPE or predicate not in self.predicate_numbers:
            kinds = self.types
        else:
            link = self.schema.link_type(predicate)
            kinds = [link.source if as_subject else link.target]
        found = self.vertices.find(key, kinds)
        return min(found.values(), default=None)

    def phrase(self, predicate: str, subject: str, object_: str) -> str:
        """A link described as "The author wrote the paper." gives its verb."""
        if predicate not in self.predicate_numbers:
            return f"{subject} {predicate} {object_}"
        link = self.schema.link_type(predicate)
        source, target = link.source.lower(), link.target.lower()
        subject, object_ = f"{source} {subject}", f"{target} {object_}"
        for kinds, ends in (((source, target), (subject, object_)), ((target, source), (object_, subject))):
            first, last = map(re.escape, kinds)
            if verb := re.fullmatch(
                rf"The (?:source )?{first} (.+) the (?:target )?{last}\.", link.description
            ):
                return f"{ends[0]} {verb[1]} {ends[1]}"
        return f"{subject} has link {predicate} to {object_}"

    def _look_up(self, entity: int, named: bool) -> str:
        """Through lists, since a table of results may ask for millions, unless those would be large."""
        kind, index = self.vertices.locate(entity)
        if (kind, named) not in self._columns:
            column = (self.network.names if named else self.vertices.ids)(kind)
            self._columns[kind, named] = column.to_pylist() if len(column) <= _LONGEST_LIST else column
        return str(self._columns[kind, named][index])


class TripleNaming(Naming):
    def __init__(self, triples: Triples) -> None:
        super().__init__(triples.predicates, triples.schema())
        self.terms, self.labels = triples.terms, triples.labels()

    def id(self, entity: int) -> str:
        return self.terms[entity]

    def name(self, entity: int) -> str:
        return self.labels.get(entity, self.terms[entity])

    def find(self, key: str, predicate: str, as_subject: bool) -> int | None:
        return _position(self.terms, key)

    def phrase(self, predicate: str, subject: str, object_: str) -> str:
        return f"{subject} {self._verbs.get(predicate, predicate)} {object_}"

    def class_name(self, key: str) -> str:
        entity = _position(self.terms, key)
        return self.labels[entity] if entity in self.labels else _local_name(key)

    @cached_property
    def _verbs(self) -> dict[str, str]:
        """Each predicate's label or local name, unless another predicate has the same."""
        bearers: dict[str, list[str]] = {}
        for predicate in self.predicates:
            bearers.setdefault(self.class_name(predicate), []).append(predicate)
        return {predicates[0]: verb for verb, predicates in bearers.items() if len(predicates) == 1}


def _local_name(iri: str) -> str:
    return re.split("[/#]", iri)[-1] or iri


def _position(ordered: list[str], key: str) -> int | None:
    place = bisect_left(ordered, key)
    return place if ordered[place : place + 1] == [key] else None
