"""The bodies that close a cycle with a head fact, with their support."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import summed
from hinflow.analyses.rules.graph.entity_blocks import Block, Blocks
from hinflow.analyses.rules.graph.knowledge_graph import FactIndex
from hinflow.analyses.rules.kernels import count_bodies
from hinflow.analyses.rules.kernels.count_short_chains import count_short_chains, new_near
from hinflow.base.runtime import machine, progress
from hinflow.errors import LimitError

_FIRST_CAPACITY = 1 << 14
_PARTS = 64


class Closures(NamedTuple):
    heads: np.ndarray
    steps: np.ndarray
    """A row for each body. It leads from where the head step starts to where that ends."""
    support: np.ndarray
    instances: np.ndarray


def closures(blocks: Blocks, head_steps: np.ndarray, length: int, parallel: bool = False) -> Closures:
    """Every chain of `length` steps, or every two parallel steps, that closes on some head fact."""
    base = max(blocks.facts.type_step, 1)
    if base ** (length + 1) >= 2**63:
        raise LimitError(
            f"{base // 2:,} predicates are too many for cycles of {length + 1}. "
            "Lower --max-atoms or --max-length."
        )
    is_head = np.zeros(base, np.bool_)
    is_head[head_steps] = True
    with progress.pacing(f"Finding {'parallel atoms' if parallel else f'cycles of {length + 1}'}"):
        tally = np.concatenate(blocks.map(_tally, is_head, length, parallel))
    keys, counts = summed(
        tally[:, count_bodies.KEY], tally[:, [count_bodies.SUPPORT, count_bodies.INSTANCES]]
    )
    steps = digits(keys, base, length + 1)
    return Closures(steps[:, -1], steps[:, :-1], counts[:, 0], counts[:, 1])


def digits(numbers: np.ndarray, base: int, count: int) -> np.ndarray:
    return np.column_stack([(numbers // base**power % base).astype(np.int32) for power in range(count)[::-1]])


def _tally(facts: FactIndex, block: Block, is_head: np.ndarray, length: int, parallel: bool) -> np.ndarray:
    """Starts again with larger tables when one fills. Most keys turn up early, so little is lost."""
    around, heads = facts.neighbours, np.empty(len(is_head), np.int64)
    rows = _FIRST_CAPACITY
    walks = max(_FIRST_CAPACITY, 2 << int(np.diff(around.start).max()).bit_length())
    left = 1.0
    while True:
        tally, room = count_bodies.new_tally(rows), rows // 2
        arrivals = count_bodies.new_arrivals(facts.adjacency.entities, walks)
        near = new_near(facts.adjacency.entities, walks)
        for part in block.paced(block.split(_PARTS), left):
            if parallel:
                room = count_bodies.count_parallels(around, *part, is_head, heads, tally, room)
            elif length <= 2:
                room = count_short_chains(around, *part, is_head, length, heads, near, tally, room)
            else:
                room = count_bodies.count_chains(around, *part, is_head, length, heads, arrivals, tally, room)
            if room <= 0:
                break
        else:
            return tally[tally[:, count_bodies.SUPPORT] > 0]
        left *= 1 - part.number // block.of / _PARTS
        rows, walks = (4 * rows, walks) if room == count_bodies.TALLY_FULL else (rows, 4 * walks)
        if (needed := 32 * rows + 56 * walks) > machine.memory() // (4 * machine.cores()):
            raise LimitError(
                f"the cycles of {length + 1} predicates need {machine.in_units(needed)} or more "
                "for each thread. Lower --max-atoms or --max-length, or raise --min-head-size."
            )
