"""Samples the paths that join the two ends of a fact, to learn which chains are worth counting."""

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Neighbours
from hinflow.analyses.rules.kernels import inlined, loop, wide
from hinflow.analyses.rules.kernels.binary_search import lower_bound

LONGEST = 5
NO_STEP = -1
_WALKS = 12
_MEETINGS = 24
"""How many links are tried for the last two steps of a walk."""
_SHORT_MEETINGS = 256


@inlined
def _drawn(state: np.ndarray, count: int) -> int:
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return wide(state[0] >> np.uint64(33)) % count


@inlined
def _is_among(entities: np.ndarray, count: int, entity: int) -> bool:
    for place in range(count):  # noqa: SIM110 (numba compiles no generator here)
        if entities[place] == entity:
            return True
    return False


@inlined
def _write(out: np.ndarray, rows: int, fact: int, steps: np.ndarray, length: int) -> int:
    if rows == len(out):
        return rows
    out[rows, 0] = fact
    for place in range(LONGEST):
        out[rows, 1 + place] = steps[place] if place < length else NO_STEP
    return rows + 1


@loop
def sample_paths(
    around: Neighbours, facts: np.ndarray, state: np.ndarray, trail: np.ndarray, out: np.ndarray
) -> int:
    """Writes rows of a fact's number and a path's steps, for facts as rows of two entities. Returns how many.

    A path is a random walk, and then two steps that meet the fact's other end. It has four steps only if
    the fact has no path of two, and five only if it has none of three either: so sparse graphs get long
    chains, and dense ones do not pay for them. `trail` has two rows of `LONGEST + 1` numbers.
    """
    rows, visited, steps = wide(0), trail[0], trail[1]
    for fact in range(len(facts)):
        source, target, shortest = wide(facts[fact, 0]), wide(facts[fact, 1]), LONGEST
        visited[0], visited[1] = target, source
        for link in range(
            lower_bound(around.end, wide(around.start[source]), wide(around.start[source + 1]), target),
            around.start[source + 1],
        ):
            if around.end[link] != target:
                break
            steps[0] = around.step[link]
            rows = _write(out, rows, fact, steps, wide(1))
        for length in range(2, LONGEST + 1):
            if length > shortest + 1:
                break
            for _ in range(1 if length == 2 else _WALKS * (length - 2)):
                here, taken = source, wide(0)
                while taken < length - 2:
                    link = around.start[here] + _drawn(
                        state, wide(around.start[here + 1] - around.start[here])
                    )
                    here = wide(around.end[link])
                    if _is_among(visited, taken + 2, here):
                        break
                    steps[taken], visited[taken + 2] = around.step[link], here
                    taken += 1
                if taken < length - 2:
                    continue
                turned = (
                    around.start[here + 1] - around.start[here]
                    > around.start[target + 1] - around.start[target]
                )
                few, many = (target, here) if turned else (here, target)
                count, stop = wide(around.start[few + 1] - around.start[few]), wide(around.start[many + 1])
                tries = _SHORT_MEETINGS if length == 2 else _MEETINGS
                for turn in range(min(count, tries)):
                    one = around.start[few] + (turn if count <= tries else _drawn(state, count))
                    middle = wide(around.end[one])
                    other = lower_bound(around.end, wide(around.start[many]), stop, middle)
                    while (
                        other < stop
                        and around.end[other] == middle
                        and not _is_among(visited, length, middle)
                    ):
                        steps[taken] = around.step[other if turned else one]
                        steps[taken + 1] = around.step[one if turned else other] ^ 1
                        rows, shortest = _write(out, rows, fact, steps, length), min(shortest, length)
                        other += 1
    return rows
