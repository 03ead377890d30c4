"""Applies corrections to the people that the evidence gives."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.errors import legible
from hinflow.sources.derive.compare_names import same_authors
from hinflow.sources.resolution.authorship_table import AuthorshipTable
from hinflow.sources.resolution.correct_vertices import Finder, the_paper
from hinflow.sources.resolution.corrections_file import REPLACE, Correction, UnmatchedError
from hinflow.sources.resolution.person_ids import MARK, mark_of


class CorrectedPeople:
    """Its methods take and give authorships, as their numbers in order."""

    def __init__(self, table: AuthorshipTable, person: np.ndarray, ids: pa.Array) -> None:
        self.table, self.person, self._found, self._ids = table, person.copy(), person, ids
        self.is_left_out = np.zeros(len(table), bool)
        self.names: dict[int, str] = {}
        """By one authorship of the person."""
        self.decisions: list[dict[str, Any]] = []
        self._spellings = Finder(table.names["name"], table.names["written"], table.names["id"])

    def apply(self, row: Correction) -> None:
        other = str(row.other)
        if row.action == REPLACE:
            self._replace(row, other)
        elif row.action == "same":
            self._same(row, other)
        elif row.action == "different":
            self._different(row, other)
        elif row.action == "wrote":
            owner = self._one(row.name)
            self._join(row, owner, self._on_paper(row, owner))
        elif row.action == "did not write":
            self._part(row, self._on_paper(row, self._all(row.name), must_be_own=True))
        elif row.action == "call":
            self.names[self._one(row.name)[0]] = other
        elif row.paper:
            self.is_left_out[self._on_paper(row, self._all(row.name), must_be_own=True)] = True
        else:
            self.is_left_out[self._all(row.name) if row.type else self._labelled(row.name)] = True

    def _same(self, row: Correction, other: str) -> None:
        if row.name == other:
            namesakes = self._whole(self._required(self._spelled(other), other))
            self._join(row, namesakes, namesakes)
        elif not np.intersect1d(self._all(row.name), self._all(other)).size:
            self._join(row, self._one(row.name), self._one(other))

    def _different(self, row: Correction, other: str) -> None:
        first, second = (self._as_written(text) for text in (row.name, other))
        shared = np.intersect1d(self.person[first], self.person[second])
        if named := [own for own in map(self._by_id, (row.name, other)) if len(own)]:
            shared = np.intersect1d(shared, self.person[np.concatenate(named)])
        if not len(shared):
            self._decide(row, first[0], second[0], same=False)
        for person in shared:
            one, two = (own[self.person[own] == person] for own in (first, second))
            if np.array_equal(one, two):
                raise UnmatchedError("both are written alike, so part them by paper, with `did not write`")
            self._part(row, one if np.isin(one, two).all() else two)

    def _replace(self, row: Correction, label: str) -> None:
        replaced = self._labelled(label)
        if len(self._spelled(row.name)):
            self._join(row, self._labelled(row.name), replaced)
        else:
            self._part(row, replaced)
            self.names[replaced[0]] = row.name

    def _join(self, row: Correction, owner: np.ndarray, others: np.ndarray) -> None:
        moved = np.union1d(owner, others)
        self._part(row, moved)
        for at in moved[np.unique(self.table.key[moved], return_index=True)[1]]:
            if at in others:
                self._decide(row, owner[0], at, same=True)

    def _part(self, row: Correction, moved: np.ndarray) -> None:
        """Make them a person of their own."""
        staying = np.setdiff1d(self._whole(moved), moved)
        for at in staying[np.unique(self.person[staying], return_index=True)[1]]:
            self._decide(row, at, moved[0], same=False)
        self.person[moved] = self.person.max() + 1

    def _decide(self, row: Correction, first: int, second: int, same: bool) -> None:
        ends = {"first": int(first), "second": int(second), "same": same, "probability": float(same)}
        self.decisions.append(ends | {"evidence": row.evidence, "is_corrected": True})

    def _whole(self, authorships: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.person, self.person[authorships]))

    def _spelled(self, text: str) -> np.ndarray:
        return np.flatnonzero(np.isin(self.table.name, self._spellings.find(text)))

    def _by_id(self, text: str) -> np.ndarray:
        """The authorships that the evidence gives to this id, or else the one that its mark stands for."""
        if (found := pc.index(self._ids, text).as_py()) >= 0:
            return np.flatnonzero(self._found == found)
        if not (marked := re.search(MARK, text)):
            return np.empty(0, np.int64)
        spelled = self._spelled(text[: marked.start()])
        papers = self.table.papers["id"].take(self.table.paper[spelled]).to_pylist()
        return spelled[[mark_of(paper).startswith(marked[1]) for paper in papers]][:1]

    def _all(self, text: str) -> np.ndarray:
        """Those of the person with this id, or else of everyone with this spelling."""
        if len(own := self._by_id(text)):
            people, counts = np.unique(self.person[own], return_counts=True)
            return np.flatnonzero(self.person == people[counts.argmax()])
        return self._whole(self._required(self._spelled(text), text))

    def _one(self, text: str) -> np.ndarray:
        if (count := len(np.unique(self.person[found := self._all(text)]))) > 1:
            some = self._ids.take(np.unique(self._found[found])[:3]).to_pylist()
            raise UnmatchedError(
                f"{count:,} people are named {text!r}: give an id, such as {' or '.join(some)}"
            )
        return found

    def _as_written(self, text: str) -> np.ndarray:
        """Those with this spelling, or else those that had this id before."""
        if len(spelled := self._spelled(text)):
            return spelled
        earlier = pc.index(self.table.keys, text).as_py()
        had = np.flatnonzero(self.table.earlier == earlier) if earlier >= 0 else ()
        return np.asarray(had) if len(had) else self._required(self._by_id(text), text)

    def _labelled(self, label: str) -> np.ndarray:
        """Those with this spelling, and the rest of each person who mostly has it, or alone has it."""
        spelled = self._required(self._spelled(label), label)
        people, counts = np.unique(self.person[spelled], return_counts=True)
        is_theirs = (2 * counts > np.bincount(self.person)[people]) | (len(people) == 1)
        return np.union1d(spelled, np.flatnonzero(np.isin(self.person, people[is_theirs])))

    def _on_paper(self, row: Correction, owner: np.ndarray, must_be_own: bool = False) -> np.ndarray:
        """The authorship that a row means: the one written as `other`, the owner's, or the one that fits."""
        table = self.table
        byline = np.flatnonzero(table.paper == the_paper(self._papers, str(row.paper)))
        if row.other:
            found = np.intersect1d(byline, self._spelled(row.other))
        elif not len(found := np.intersect1d(byline, owner)):
            names = table.names["name"].take(table.name[np.append(byline, owner[0])]).to_pylist()
            fitting = same_authors(dict(zip(map(str, byline), names, strict=False)), {"": names[-1]})
            found = np.array([*map(int, fitting.values())], np.int64)
            if must_be_own and len(found):
                # The evidence has come to agree.
                return found[:0]
        if len(found) > 1 and not must_be_own and np.isin(found, owner).any():
            return np.intersect1d(found, owner)
        if not len(found):
            raise UnmatchedError(
                f"no author of {legible(str(row.paper), 60)!r} is {row.other or row.name!r}: "
                "give the name on its byline under `other`"
            )
        return found[:1]

    @cached_property
    def _papers(self) -> Finder:
        return Finder(*self.table.papers.select(["id", "doi", "title"]))

    @staticmethod
    def _required(found: np.ndarray, text: str) -> np.ndarray:
        if not len(found):
            raise UnmatchedError(f"no Author is {legible(text, 60)!r}")
        return found
