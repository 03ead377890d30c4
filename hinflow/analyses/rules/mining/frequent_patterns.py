"""Frequent predicate paths and cycles. Support is the number of instances, as in RDF2Rules."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from hinflow.analyses.metapath.literals import spell_name
from hinflow.analyses.rules.graph.entity_blocks import Blocks, slices
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex, KnowledgeGraph
from hinflow.analyses.rules.graph.term_names import Naming
from hinflow.analyses.rules.mining.candidate_bodies import closures, digits
from hinflow.analyses.rules.mining.entity_types import frequent_types
from hinflow.analyses.rules.mining.miner import head_steps
from hinflow.analyses.rules.notation.rule_arrays import chain_rules, chain_stops
from hinflow.analyses.rules.settings import CycleSettings
from hinflow.base.runtime import machine, progress
from hinflow.errors import LimitError

SCHEMA = pa.schema(
    {
        "kind": pa.string(),
        "length": pa.int32(),
        "support": pa.int64(),
        "pattern": pa.string(),
        "types": pa.list_(pa.string()),
    }
)
_BYTES_A_PATTERN = 1000
_BYTES_AN_ENTRY = 100


class Patterns(NamedTuple):
    """Each once: a path stands for its reverse, and a cycle for its reverse and its rotations."""

    steps: np.ndarray
    support: np.ndarray

    def best_first(self) -> "Patterns":
        order = np.lexsort((*self.steps.T[::-1], -self.support))
        return Patterns(self.steps[order], self.support[order])


class _Level(NamedTuple):
    """Every path of one length, and how many of its instances end at each entity."""

    steps: np.ndarray
    ends: csr_array


def pattern_table(graph: KnowledgeGraph, settings: CycleSettings) -> pa.Table:
    """Cycles, then paths; the shorter first, and of one length the most frequent."""
    _refuse_overflow(graph.facts, settings.max_length)
    with progress.task("Counting paths"):
        paths = [*frequent_paths(graph.facts, settings)] if settings.kind != "cycles" else []
    blocks, tables = Blocks(graph.facts), [SCHEMA.empty_table()]
    for length in range(2, settings.max_length + 1) if settings.kind != "paths" else ():
        cycles = frequent_cycles(blocks, length, settings.min_support)
        types = _type_lists(blocks, cycles, settings.top_types, graph.naming)
        tables.append(_table("cycle", cycles, types, graph.naming))
    tables += [_table("path", found, [[]] * len(found.steps), graph.naming) for found in paths]
    return pa.concat_tables(tables)


def frequent_cycles(blocks: Blocks, length: int, min_support: int) -> Patterns:
    found = closures(blocks, head_steps(blocks.facts, 1), length - 1)
    kept = found.instances >= min_support
    if length == 2:
        # Along a link and back along the same link is no cycle.
        kept &= found.steps[:, 0] != found.heads
    steps = np.column_stack([found.steps, found.heads ^ 1])[kept]
    base = max(blocks.facts.type_step, 1)
    turns = [np.roll(way, shift, axis=1) for way in (steps, _reversed(steps)) for shift in range(length)]
    numbers, first = np.unique(np.min([_numbers(turn, base) for turn in turns], axis=0), return_index=True)
    _refuse_too_many(len(numbers))
    return Patterns(digits(numbers, base, length), found.instances[kept][first]).best_first()


def frequent_paths(facts: FactIndex, settings: CycleSettings) -> Iterator[Patterns]:
    """Halves grow level by level, and meet in the middle.

    A rare path can have a frequent extension, so no half is dropped for being rare.
    """
    levels = [_Level(np.zeros((1, 0), np.int32), csr_array(np.ones((1, facts.adjacency.entities), np.int64)))]
    for length in range(1, settings.max_length + 1):
        if len(levels) <= (length + 1) // 2:
            levels.append(_extended(facts, levels[-1]))
        left, right = levels[(length + 1) // 2], levels[length // 2]
        starts = right.ends.T.tocsr()
        steps, support = [np.zeros((0, length), np.int32)], [np.zeros(0, np.int64)]
        for part in slices(len(left.steps), max(1, (1 << 22) // max(len(right.steps), 1))):
            met = (left.ends[part] @ starts).tocoo()
            often = met.data >= settings.min_support
            joined = np.column_stack(
                [left.steps[part][met.row[often]], _reversed(right.steps[met.col[often]])]
            )
            back = _reversed(joined)
            differs = np.arange(len(joined)), (joined != back).argmax(axis=1)
            once = joined[differs] <= back[differs]
            steps.append(joined[once])
            support.append(met.data[often][once])
            _refuse_too_many(sum(map(len, support)))
        yield Patterns(np.concatenate(steps), np.concatenate(support)).best_first()


def _extended(facts: FactIndex, level: _Level) -> _Level:
    """An instance that goes on by a step arrives in the far entity's group for the opposite step."""
    graph, around = facts.adjacency, facts.neighbours
    most = int(np.diff(around.start)[level.ends.indices].sum())
    if min(most, len(level.steps) * len(graph.group_step)) * _BYTES_AN_ENTRY > machine.memory():
        raise LimitError(
            f"the paths of this length need up to {machine.in_units(most * _BYTES_AN_ENTRY)}. "
            "Lower --max-length, or use --kind cycles."
        )
    members = graph.pool[: graph.group_start[-1]]
    groups = csr_array(
        (np.ones(len(members), np.int64), members, graph.group_start), (len(graph.group_step), graph.entities)
    )
    own = np.flatnonzero(graph.group_step < facts.type_step)
    arrived = (level.ends @ groups[own].T).tocoo()
    group = own[arrived.col]
    paths, row = np.unique(
        arrived.row.astype(np.int64) * graph.steps + (graph.group_step[group] ^ 1), return_inverse=True
    )
    steps = np.column_stack([level.steps[paths // graph.steps], paths % graph.steps]).astype(np.int32)
    return _Level(
        steps, csr_array((arrived.data, (row, graph.group_sources()[group])), (len(paths), graph.entities))
    )


def _reversed(steps: np.ndarray) -> np.ndarray:
    return steps[:, ::-1] ^ 1


def _numbers(steps: np.ndarray, base: int) -> np.ndarray:
    return steps @ base ** np.arange(steps.shape[1], dtype=np.int64)[::-1]


def _type_lists(blocks: Blocks, cycles: Patterns, top: int, naming: Naming) -> list[list[str]]:
    rules = chain_rules(cycles.steps[:, -1] ^ 1, cycles.steps[:, :-1])
    length = cycles.steps.shape[1]
    stops = chain_stops(length - 1)
    found: list[list[tuple[int, int, int]]] = [[] for _ in rules]
    for cycle, variable, kind, rank in frequent_types(blocks, rules, top, False, telling=False).tolist():
        # A rule runs the way of its head, which may be against the cycle.
        place = stops.index(variable) if cycles.steps[cycle, -1] & 1 else length - 1 - stops.index(variable)
        found[cycle].append((place, rank, kind))
    return [[f"x{place + 1}: {naming.id(kind)}" for place, _, kind in sorted(types)] for types in found]


def _table(kind: str, patterns: Patterns, types: list[list[str]], naming: Naming) -> pa.Table:
    count, length = patterns.steps.shape
    atoms = []
    for place in range(1, length + 1):
        here, there = f"x{place}", f"x{place % length + 1 if kind == 'cycle' else place + 1}"
        ways = f"({here}, {there})", f"({there}, {here})"
        atoms.append([name + way for name in map(spell_name, naming.predicates) for way in ways])
    texts = [", ".join(map(list.__getitem__, atoms, steps)) for steps in patterns.steps.tolist()]
    return pa.table([[kind] * count, [length] * count, patterns.support, texts, types], schema=SCHEMA)


def _refuse_too_many(patterns: int) -> None:
    if patterns * _BYTES_A_PATTERN > machine.memory() // 4:
        raise LimitError(
            f"at least {patterns:,} patterns of one length are frequent, which is more than fits in memory. "
            "Raise --min-support, lower --max-length, or use --kind cycles."
        )


def _refuse_overflow(facts: FactIndex, length: int) -> None:
    around = facts.neighbours
    size = facts.adjacency.entities
    links, walks = (
        csr_array((np.ones(len(around.end)), around.end, around.start), (size, size)),
        np.ones(size),
    )
    for _ in range(length):
        walks = links @ walks
    if walks.sum() >= 2**62:
        raise LimitError(
            f"this graph has {walks.sum():.1e} walks of length {length}, too many to count in 64 bits. "
            "Lower --max-length."
        )
