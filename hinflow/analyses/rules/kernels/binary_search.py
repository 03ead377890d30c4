"""Binary searches in the adjacency."""

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels import inlined, wide


@inlined
def lower_bound(ordered: np.ndarray, low: int, high: int, value: int) -> int:
    """The first place from `low` to `high` whose entry is not below `value`."""
    size = high - low
    while size > 1:
        half = size >> 1
        low += half if ordered[np.uint64(low + half - 1)] < value else 0
        size -= half
    return low + 1 if size == 1 and ordered[np.uint64(low)] < value else low


@inlined
def holds(ordered: np.ndarray, low: int, high: int, value: int) -> bool:
    place = lower_bound(ordered, low, high, value)
    return bool(place < high and ordered[place] == value)


@inlined
def reached(graph: Adjacency, entity: int, step: int) -> tuple[int, int]:
    """The span of `graph.pool` that `step` reaches from `entity`."""
    high = graph.first_group[entity + 1]
    group = lower_bound(graph.group_step, graph.first_group[entity], high, step)
    if group < high and graph.group_step[group] == step:
        return wide(graph.group_start[group]), wide(graph.group_start[group + 1])
    return 0, 0
