"""A knowledge graph as numbers and one dictionary of terms."""

from __future__ import annotations

import json
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from hinflow.graph.network.schema import Column, LinkType, NetworkSchema, VertexType
from hinflow.sources.rdf.entailment import entailed_types
from hinflow.sources.rdf.schema_terms import ABOUT_TYPES, LABELS, TYPE, short_name, without_brackets

ENTITY = VertexType(
    "Entity", "E", attributes=(Column("name", description="The label.", nullable=True),), named_by="name"
)


@dataclass(frozen=True)
class Triples:
    terms: list[str]
    """Entities, literals and classes in order. A term's number is its place here."""
    predicates: list[str]
    """In order. Those about types and the schema are not among them."""
    facts: np.ndarray
    """Rows of subject, predicate and object, as often as they were stated."""
    types: np.ndarray
    """Distinct rows of entity and class, with all that subclasses, domains and ranges entail."""

    @property
    def literals(self) -> range:
        return _literals(self.terms)

    def labels(self) -> dict[int, str]:
        """Each entity's `rdfs:label`: an English or plain one where there are several."""
        numbers = [number for number, predicate in enumerate(self.predicates) if predicate in LABELS]
        chosen: dict[int, tuple[bool, str]] = {}
        for subject, _, value in self.facts[np.isin(self.facts[:, 1], numbers)].tolist():
            label = _label(self.terms[value])
            chosen[subject] = min(label, chosen.get(subject, label))
        return {entity: label for entity, (_, label) in chosen.items() if label}

    def schema(self) -> NetworkSchema:
        """As a network: one vertex type, and a link type for each predicate."""
        links = (LinkType(name, ENTITY.name, ENTITY.name) for name in (*self.predicates, TYPE))
        return NetworkSchema((ENTITY,), tuple(links))


class Statements:
    """Numbers terms as they stream by, so that memory holds each distinct text once."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = defaultdict(count().__next__)
        self.batches = [np.zeros((0, 3), np.int32)]

    def __len__(self) -> int:
        return sum(map(len, self.batches))

    def add(self, terms: Sequence[str], width: int = 3) -> None:
        """`terms` is subjects, predicates and objects in turn; or with a width of 2, entities and types."""
        rows = np.fromiter(map(self.numbers.__getitem__, terms), np.int32, len(terms)).reshape(-1, width)
        self.batches.append(rows if width == 3 else np.insert(rows, 1, self.numbers[TYPE], axis=1))

    def triples(self) -> Triples:
        rows, texts = np.concatenate(self.batches), list(map(without_brackets, self.numbers))
        terms, term_of = _renumbered({number: texts[number] for number in _used(rows[:, ::2])}, len(texts))
        names = {number: short_name(texts[number]) for number in _used(rows[:, 1])}
        own = {number: name for number, name in names.items() if name not in ABOUT_TYPES}
        predicates, predicate_of = _renumbered(own, len(texts))
        rows[:, ::2] = term_of[rows[:, ::2]]
        stated, subclasses, domains, ranges = (
            rows[np.isin(rows[:, 1], [number for number in names if names[number] == name]), ::2]
            for name in ABOUT_TYPES
        )
        rows[:, 1] = predicate_of[rows[:, 1]]
        facts = rows[rows[:, 1] >= 0]
        numbers = {name: number for number, name in enumerate(predicates)}
        ends = [
            (numbers[terms[predicate]], column, kind)
            for column, declared in ((0, domains), (2, ranges))
            for predicate, kind in declared.tolist()
            if terms[predicate] in numbers
        ]
        return Triples(
            terms, predicates, facts, entailed_types(facts, stated, subclasses, ends, _literals(terms))
        )


def distinct_rows(rows: np.ndarray) -> np.ndarray:
    """In order. `np.unique` over an axis is many times slower."""
    rows = rows[np.lexsort(rows.T[::-1])]
    return rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))] if len(rows) else rows


def _label(term: str) -> tuple[bool, str]:
    """Whether it is in a language other than English, and its text."""
    literal = re.fullmatch(r'"(.*)"(?:@([a-z]+)\S*|\^\^\S+)?', term)
    if literal is None:
        return False, term
    try:
        # pyoxigraph writes only the escapes that JSON has too. Half a surrogate pair does not encode.
        text = json.loads(f'"{literal[1]}"', strict=False).encode().decode()
    except ValueError:
        text = literal[1]
    return literal[2] not in (None, "en"), text


def _used(numbers: np.ndarray) -> list[int]:
    return np.flatnonzero(np.bincount(numbers.ravel())).tolist()


def _renumbered(texts: dict[int, str], size: int) -> tuple[list[str], np.ndarray]:
    """The distinct texts in order, and each old number's place among them, or -1."""
    ordered = sorted(set(texts.values()))
    places = dict(zip(ordered, count()))
    new = np.full(size, -1, np.int32)
    new[list(texts)] = [places[text] for text in texts.values()]
    return ordered, new


def _literals(terms: list[str]) -> range:
    return range(bisect_left(terms, '"'), bisect_left(terms, "#"))
