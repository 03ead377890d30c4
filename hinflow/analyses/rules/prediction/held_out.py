"""The files of a link-prediction benchmark."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.graph_source import GraphLike, GraphSource, TriplesLike, open_triples, specs
from hinflow.analyses.rules.graph.knowledge_graph import KnowledgeGraph
from hinflow.errors import InputError
from hinflow.sources.rdf.triples import Triples, distinct_rows


class HeldOut(NamedTuple):
    train: GraphSource
    test: Triples
    """The facts to predict."""
    others: list[Triples]
    """Other true facts that the graph lacks."""


def read_held_out(source: GraphSource, test: TriplesLike | None, valid: TriplesLike | None) -> HeldOut:
    """If the source is a benchmark's folder, its files stand in for what is not given."""
    if test is None:
        test = _splits(source.graph, {"train", "test"}).get("test")
    if test is None:
        raise InputError(
            "give the facts to predict with --test, or a folder with files named train and test."
        )
    asked = open_triples(test, skip_bad_lines=source.skip_bad_lines)
    if not len(asked.facts):
        raise InputError("--test holds no fact to predict.")
    source, others = read_training(source, valid)
    return HeldOut(source, asked, others)


def read_training(source: GraphSource, valid: TriplesLike | None) -> tuple[GraphSource, list[Triples]]:
    """The graph, and the true facts that it lacks. A benchmark's `test` file is not opened."""
    if splits := _splits(source.graph, {"train"}):
        source, valid = (
            source._replace(graph=splits["train"]),
            splits.get("valid") if valid is None else valid,
        )
    return source, [] if valid is None else [open_triples(valid, skip_bad_lines=source.skip_bad_lines)]


def are_among(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each row of subject, predicate and object is one of the others."""
    others = others[np.isin(others[:, 0], rows[:, 0])]
    sizes = np.maximum(rows.max(axis=0, initial=0), others.max(axis=0, initial=0)).astype(np.int64) + 1
    return np.isin(*(np.ravel_multi_index(some.T, sizes) for some in (rows, others)))


def rows_without(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    return rows[~are_among(rows, others)]


def _splits(graph: GraphLike, needed: set[str]) -> dict[str, Path]:
    """A benchmark's folder names its files train, valid and test."""
    named = specs(graph) if isinstance(graph, str | Path | list | tuple) else []
    if len(named) != 1 or not (folder := Path(named[0]).expanduser()).is_dir():
        return {}
    # OpenKE's are train2id.txt and so on. A plain train.txt beside one comes later, and is taken.
    files = sorted(folder.iterdir(), key=lambda file: ("2id" not in file.name, file))
    splits = ((file.name.partition(".")[0].removesuffix("2id"), file) for file in files)
    stems = {re.sub("^dev$", "valid", stem): file for stem, file in splits}
    return stems if needed <= set(stems) else {}


class Numbering:
    """The graph's numbers, and further ones for the names that only held-out facts have."""

    def __init__(self, graph: KnowledgeGraph) -> None:
        self.graph = graph
        self.new_entities: dict[str, int] = {}
        self.new_predicates: dict[str, int] = {}

    @property
    def entities(self) -> int:
        return self.graph.facts.adjacency.entities + len(self.new_entities)

    @property
    def predicates(self) -> int:
        return self.graph.facts.adjacency.steps // 2 + len(self.new_predicates)

    def rows(self, triples: Triples) -> np.ndarray:
        rows = []
        for subject, number, object_ in triples.facts.tolist():
            name = triples.predicates[number]
            predicate = self.graph.naming.predicate_numbers.get(name)
            rows.append((
                self._entity(triples.terms[subject], name, True),
                self.new_predicates.setdefault(name, self.predicates) if predicate is None else predicate,
                self._entity(triples.terms[object_], name, False),
            ))  # fmt: skip
        return np.array(rows, np.int32).reshape(-1, 3)

    def all_rows(self, parts: Sequence[Triples]) -> np.ndarray:
        return distinct_rows(np.concatenate([np.zeros((0, 3), np.int32), *map(self.rows, parts)]))

    def are_known(self, rows: np.ndarray) -> np.ndarray:
        """Whether the graph has all three names of each row."""
        facts = self.graph.facts
        return (rows[:, ::2] < facts.unknown_entity).all(axis=1) & (rows[:, 1] < facts.type_predicate)

    def _entity(self, key: str, predicate: str, as_subject: bool) -> int:
        entity = self.graph.naming.find(key, predicate, as_subject)
        return self.new_entities.setdefault(key, self.entities) if entity is None else entity
