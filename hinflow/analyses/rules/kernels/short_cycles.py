"""The entities that take part in a cycle of three or four steps, found without squaring a hub's degree.

Each cycle is looked for from its entity with the most links, as Chiba and Nishizeki list triangles and
quadrangles. A walk then never goes on through an entity that has more links than the one where it began.
"""

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import reached
from hinflow.analyses.rules.kernels.count_measures import add_types


@inlined
def _onward(graph: Adjacency, degrees: np.ndarray, most: int, entity: int, step: int) -> tuple[int, int]:
    return reached(graph, entity, step) if degrees[entity] <= most else (wide(0), wide(0))


@loop
def mark_cycle(
    graph: Adjacency, degrees: np.ndarray, steps: np.ndarray, met: np.ndarray, clock: int, taken: np.ndarray
) -> int:
    """Sets `taken[place, entity]` where some instance of the cycle takes `steps[place]` from that entity.

    `met` holds no number above `clock`. Returns the new clock.
    """
    size, pool, spans = len(steps), graph.pool, graph.step_start
    for place in range(size):
        after, far, before = (place + 1) % size, (place + size - 2) % size, (place + size - 1) % size
        on, back = steps[place], steps[before] ^ 1
        rarer = on if spans[on + 1] - spans[on] < spans[back + 1] - spans[back] else back
        for start in pool[spans[rarer] : spans[rarer + 1]]:
            (low, high), (back_low, back_high) = reached(graph, start, on), reached(graph, start, back)
            if low == high or back_low == back_high:
                continue
            # An entity at the far place is met at `clock - 1` from one side, and at `clock` from both.
            clock, closes, most = clock + 2, False, degrees[start]
            for link in range(low, high):
                first, stop = link, link + 1
                if size == 4:
                    first, stop = _onward(graph, degrees, most, pool[link], steps[after])
                for beyond in pool[first:stop]:
                    met[beyond] = clock - 1
            for entity in pool[back_low:back_high]:
                first, stop = _onward(graph, degrees, most, entity, steps[far] ^ 1)
                for beyond in pool[first:stop]:
                    if met[beyond] >= clock - 1:
                        met[beyond], closes = clock, True
                        taken[place, start] = taken[far, beyond] = taken[before, entity] = True
            for entity in pool[low : high if closes and size == 4 else low]:
                if not taken[after, entity]:
                    first, stop = _onward(graph, degrees, most, entity, steps[after])
                    for beyond in pool[first:stop]:
                        taken[after, entity] |= met[beyond] == clock
    return clock


@loop
def count_taken(
    graph: Adjacency, step: int, taken: np.ndarray, type_step: int, members: np.ndarray, kinds: np.ndarray
) -> int:
    """Clears the marks of the entities that take `step`, and counts their types. Returns how many types."""
    met = wide(0)
    for entity in graph.pool[graph.step_start[step] : graph.step_start[step + 1]]:
        if taken[entity]:
            taken[entity] = False
            met = add_types(graph, entity, type_step, members, kinds, met)
    return met
