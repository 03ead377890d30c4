"""Facts as arrays that the kernels walk.

A step is a predicate with a direction: `2 * p` leads from subject to object, and `2 * p + 1` back.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hinflow.analyses.sparse.rows import offsets, row_numbers, run_starts
from hinflow.base.runtime import machine
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import LimitError

_LINKS_AT_ONCE = 1 << 20
_THREADS = 2
"""Each holds a part in memory."""


class Adjacency(NamedTuple):
    """The entities that one step reaches from one entity form a group."""

    first_group: np.ndarray
    """By entity. Its groups are in the order of their steps."""
    group_step: np.ndarray
    group_start: np.ndarray
    step_start: np.ndarray
    """By step: where `pool` lists the entities that it leads from. The last entry lists all entities."""
    pool: np.ndarray
    """Every sorted list of entities, end to end, so that a loop over any of them is the same loop."""

    @property
    def entities(self) -> int:
        return len(self.first_group) - 1

    @property
    def steps(self) -> int:
        return len(self.step_start) - 1

    def group_sources(self) -> np.ndarray:
        return row_numbers(self.first_group)

    def sources(self, step: int) -> np.ndarray:
        return self.pool[self.step_start[step] : self.step_start[step + 1]]

    def ends(self, source: int, step: int) -> np.ndarray:
        first, stop = self.first_group[source : source + 2]
        low, high = first + self.group_step[first:stop].searchsorted([step, step + 1])
        return self.pool[self.group_start[low] : self.group_start[high]]

    def links(self, first: int = 0, stop: int | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The source, step and end of every link from these entities. A fact is a link in each direction."""
        groups = self.first_group[first : None if stop is None else stop + 1]
        starts = self.group_start[groups[0] : groups[-1] + 1]
        entities = np.arange(first, first + len(groups) - 1, dtype=np.int32)
        return (
            np.repeat(entities, np.diff(self.group_start[groups])),
            np.repeat(self.group_step[groups[0] : groups[-1]], np.diff(starts)),
            self.pool[starts[0] : starts[-1]],
        )

    def spans(self) -> list[tuple[int, int]]:
        """All entities, in ranges whose links take little memory."""
        before = self.group_start[self.first_group]
        inner = np.searchsorted(before, np.arange(_LINKS_AT_ONCE, before[-1], _LINKS_AT_ONCE))
        return list(pairwise([0, *inner.tolist(), self.entities]))

    def rows(self, steps: range) -> np.ndarray:
        """Subject, predicate and object of the facts of those of these steps that lead forward."""
        is_wanted = np.isin(np.arange(self.steps), [step for step in steps if not step & 1])
        count = int(np.diff(self.group_start)[is_wanted[self.group_step]].sum())
        rows, used = np.empty((count, 3), np.int32), 0
        for span in self.spans():
            sources, own_steps, ends = self.links(*span)
            at = np.flatnonzero(is_wanted[own_steps])
            rows[used : used + len(at)] = np.column_stack([sources[at], own_steps[at] >> 1, ends[at]])
            used += len(at)
        return rows


class Neighbours(NamedTuple):
    """Each entity's links in the order of their far ends."""

    start: np.ndarray
    end: np.ndarray
    step: np.ndarray


def adjacency_of(facts: np.ndarray, entities: int, predicates: int) -> Adjacency:
    """`facts` has rows of subject, predicate and object. A repeated row counts once."""
    steps, size = 2 * predicates, max(entities, 1)
    if 4 * len(facts) + entities >= 2**31 or size * size * steps >= 2**63:
        raise LimitError(
            f"{len(facts):,} facts over {entities:,} entities are more than rule mining can index. "
            "Mine a part of the graph."
        )
    keys = np.empty((2, len(facts)), np.int64)
    for part in _parts(len(facts)):
        subjects, predicate, objects = facts[part].T.astype(np.int64)
        keys[0, part] = (subjects * steps + 2 * predicate) * size + objects
        keys[1, part] = (objects * steps + 2 * predicate + 1) * size + subjects
    ends, starts, sources, group_step = _groups(keys.ravel(), size, steps)
    del keys
    by_step = sources[np.argsort(group_step.astype(np.min_scalar_type(steps)), kind="stable")]
    return Adjacency(
        offsets(sources, entities),
        group_step,
        np.append(starts, np.int32(len(ends))),
        offsets(group_step, steps) + np.int32(len(ends)),
        np.concatenate([ends, by_step, np.arange(entities, dtype=np.int32)]),
    )


def _groups(keys: np.ndarray, size: int, steps: int) -> tuple[np.ndarray, ...]:
    """Each link's end, and each group's start, source and step. It sorts the keys."""
    keys.sort()
    ends, used, heads = np.empty(len(keys), np.int32), 0, [np.zeros((3, 0), np.int32)]
    for part in _parts(len(keys)):
        own, before = keys[part], keys[part.start - 1] if part.start else -1
        own = own[np.diff(own, prepend=before) != 0]
        groups = own // size
        ends[used : used + len(own)] = own - groups * size
        starts = np.flatnonzero(np.diff(groups, prepend=before // size))
        heads.append(np.array([starts + used, *np.divmod(groups[starts], steps)], np.int32))
        used += len(own)
    return ends[:used], *(np.concatenate([head[row] for head in heads]) for row in range(3))


def _parts(count: int) -> list[slice]:
    return [slice(start, start + _LINKS_AT_ONCE) for start in range(0, count, _LINKS_AT_ONCE)]


def neighbours_of(adjacency: Adjacency, steps: int) -> Neighbours:
    """The links of the first `steps` steps."""
    size, steps_or_one = max(adjacency.entities, 1), max(steps, 1)
    count = int(np.diff(adjacency.group_start)[adjacency.group_step < steps].sum())
    start, end, step = np.zeros(adjacency.entities + 1, np.int32), *np.empty((2, count), np.int32)

    def in_order(span: tuple[int, int]) -> tuple[np.ndarray, ...]:
        sources, own_steps, ends = adjacency.links(*span)
        wanted = own_steps < steps
        keys = ((sources.astype(np.int64) * size + ends) * steps_or_one + own_steps)[wanted]
        keys.sort()
        pairs = keys // steps_or_one
        starts = offsets(sources[wanted] - span[0], span[1] - span[0])
        return starts, pairs - pairs // size * size, keys - pairs * steps_or_one

    spans = adjacency.spans()
    parts = in_threads(in_order, spans, min(_THREADS, machine.cores()), ahead=2 * _THREADS)
    for (first, stop), (starts, ends, own_steps) in zip(spans, parts, strict=True):
        start[first : stop + 1] = start[first] + starts
        end[start[first] : start[stop]], step[start[first] : start[stop]] = ends, own_steps
    return Neighbours(start, end, step)


def summed(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and the sum of each one's rows."""
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    return keys[order][starts], np.add.reduceat(values[order], starts) if len(keys) else values
