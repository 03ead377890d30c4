"""The compiled steps from a block of queries to its candidates. Each does bounded work for a query."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.row_kernels import BUCKETS, mark_largest
from hinflow.base.runtime.jit import kernel
from hinflow.base.runtime.prefetch import prefetch

PLAIN, WALK, ADAMIC_ADAR = range(3)
"""What a vertex passes on along a link: its mass, its mass shared out, or its mass over log(degree)."""

_SCAN = 8
_AHEAD = 256


class Bounds(NamedTuple):
    """What each query may not reach."""

    own: np.ndarray
    """A vertex for each query, or -1."""
    until: np.ndarray
    """The last period for each query. Empty if there is no such limit."""
    born: np.ndarray
    """The period of each vertex."""


@kernel
def spread(
    frontier: Rows, links: Rows, sums: np.ndarray, mode: int, effort: int, bounds: Bounds
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The product of `frontier` and `links`, and for each entry the two frontier entries that led to it.

    A query follows at most `effort` links, shared out by mass. Rows of `links` have their heaviest first.
    Within that effort the product is exact.
    """
    queries = len(frontier.starts) - 1
    lengths = np.empty(len(frontier.columns), np.int64)
    firsts = np.empty(len(frontier.columns), np.int64)
    for i, vertex in enumerate(frontier.columns):
        firsts[i], lengths[i] = links.starts[vertex], links.starts[vertex + 1] - links.starts[vertex]
    room = 0
    for query in range(queries):
        room += min(lengths[frontier.starts[query] : frontier.starts[query + 1]].sum(), effort)
    starts, columns, values = (
        np.zeros(queries + 1, np.int64),
        np.empty(room, np.int32),
        np.empty(room, np.float32),
    )
    via, heaviest = np.empty((room, 2), np.int32), np.empty(effort, np.float32)
    # A hash table of a query's targets, which stays in the cache where a slot for every vertex would not.
    mask = (8 << int(np.log2(min(effort, room) + 1))) - 1
    slots, taken = np.full(mask + 1, -1, np.int32), np.empty(effort, np.int32)
    used = 0
    for query in range(queries):
        low, high, base = frontier.starts[query], frontier.starts[query + 1], used
        for i in range(high, min(frontier.starts[min(query + 2, queries)], high + _AHEAD)):
            prefetch(links.columns, firsts[i])
            prefetch(links.values, firsts[i])
            prefetch(sums, frontier.columns[i])
        for i in range(low, min(high, low + _AHEAD) if len(bounds.until) else low):
            for link in range(firsts[i], firsts[i] + min(lengths[i], 1 + effort // (high - low), _SCAN * 2)):
                prefetch(bounds.born, links.columns[link])
        rate = _links_by_mass(frontier.values[low:high], lengths[low:high], effort)
        own, dated = bounds.own[query], len(bounds.until) > 0
        credit, left = 0.5, effort
        for i in range(low, high):
            credit += min(lengths[i], rate * frontier.values[i])
            quota = min(int(credit), lengths[i], left)
            if quota == 0:
                continue
            credit, left = credit - quota, left - quota
            first, last, total = firsts[i], firsts[i] + quota, sums[frontier.columns[i]]
            if dated:
                last, end = first, first + min(lengths[i], _SCAN * (quota + 4))
                while last < end and quota:
                    if bounds.born[links.columns[last]] > bounds.until[query] or links.columns[last] == own:
                        total -= links.values[last]
                    else:
                        quota -= 1
                    last += 1
            mass = frontier.values[i]
            if mode == WALK:
                mass /= max(total, 1e-12)
            elif mode == ADAMIC_ADAR:
                mass /= np.log(max(lengths[i], 2))
            for link in range(first, last):
                target, part = links.columns[link], np.float32(mass * links.values[link])
                if target == own or (dated and bounds.born[target] > bounds.until[query]):
                    continue
                place = np.uint64(target) * np.uint64(0x9E3779B1) >> np.uint64(12) & np.uint64(mask)
                while slots[place] >= 0 and columns[slots[place]] != target:
                    place = (place + np.uint64(1)) & np.uint64(mask)
                slot = slots[place]
                if slot < 0:
                    slots[place], heaviest[used - base], taken[used - base] = used, part, place
                    columns[used], values[used], via[used, 0], via[used, 1] = target, part, i, -1
                    used += 1
                    continue
                values[slot] += part
                if part > heaviest[slot - base]:
                    heaviest[slot - base], via[slot, 1], via[slot, 0] = part, via[slot, 0], i
                elif via[slot, 1] < 0:
                    via[slot, 1] = i
        for place_taken in taken[: used - base]:
            slots[place_taken] = -1
        starts[query + 1] = used
    return starts, columns[:used], values[:used], via[:used]


@kernel
def _links_by_mass(masses: np.ndarray, lengths: np.ndarray, effort: int) -> float:
    """The links to follow for a unit of mass. What short rows leave over goes to the long ones."""
    if lengths.sum() <= effort:
        return 1e60
    rate = effort / max(masses.sum(), 1e-30)
    for _ in range(3):
        whole, open_mass = 0, 0.0
        for i in range(len(masses)):
            short = lengths[i] <= rate * masses[i]
            whole += lengths[i] * short
            open_mass += masses[i] * (not short)
        rate = max(rate, (effort - whole) / max(open_mass, 1e-30))
    return rate


@kernel
def pool(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    known: Rows,
    allowed: np.ndarray,
    count: int,
    slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each query, the `count` targets that its walks favour most, and where each walk has them, or -1.

    `starts[w]` are the row starts of walk w in `columns` and `values`. A `known` target is no candidate.
    """
    walks, queries = starts.shape[0], starts.shape[1] - 1
    widest = 1
    for query in range(queries):
        widest = max(widest, (starts[:, query + 1] - starts[:, query]).sum())
    count = min(count, widest)
    out_starts, targets = np.zeros(queries + 1, np.int64), np.empty(queries * count, np.int32)
    entries = np.empty((queries * count, walks), np.int32)
    reached, favour = np.empty(widest, np.int32), np.empty(widest, np.float32)
    tally, kept = np.zeros(BUCKETS, np.int32), np.empty(count + 1, np.int64)
    for query in range(queries):
        shunned, size, base = (
            known.columns[known.starts[query] : known.starts[query + 1]],
            0,
            out_starts[query],
        )
        for walk in range(walks):
            for target in columns[starts[walk, query] : starts[walk, query + 1]][:_AHEAD]:
                prefetch(slots, target)
                prefetch(allowed, target)
        for target in shunned:
            slots[target] = -2
        for walk in range(walks):
            best = np.float32(1e-30)
            for at in range(starts[walk, query], starts[walk, query + 1]):
                if values[at] > best and slots[columns[at]] != -2 and allowed[columns[at]]:
                    best = values[at]
            for at in range(starts[walk, query], starts[walk, query + 1]):
                target = columns[at]
                if slots[target] == -1 and allowed[target] and values[at] > 0:
                    slots[target], reached[size], favour[size] = size, target, 0
                    size += 1
                if slots[target] >= 0:
                    favour[slots[target]] += weights[walk] * np.sqrt(values[at] / best)
        found = mark_largest(favour[:size], count, tally, kept)
        for target in reached[:size]:
            slots[target] = -1
        for place in range(found):
            targets[base + place] = reached[kept[place]]
            slots[targets[base + place]] = base + place
        entries[base : base + found] = -1
        for walk in range(walks):
            for at in range(starts[walk, query], starts[walk, query + 1]):
                if slots[columns[at]] >= 0:
                    entries[slots[columns[at]], walk] = at
        for target in targets[base : base + found]:
            slots[target] = -1
        for target in shunned:
            slots[target] = -1
        out_starts[query + 1] = base + found
    return out_starts, targets[: out_starts[-1]], entries[: out_starts[-1]]


@kernel(fastmath={"reassoc", "contract"})
def cosines(
    own: Rows, starts: np.ndarray, targets: np.ndarray, profiles: Rows, dense: np.ndarray
) -> np.ndarray:
    """The cosine of each query's row with each of its targets' profiles, which have length 1.

    `dense` is scratch zeros.
    """
    out, spans = np.zeros(len(targets), np.float32), np.empty((len(targets), 2), np.int64)
    # In a loop of their own these reads miss the cache side by side, not one after another.
    for row, target in enumerate(targets):
        spans[row, 0], spans[row, 1] = profiles.starts[target], profiles.starts[target + 1]
    for query in range(len(starts) - 1):
        norm = 0.0
        for at in range(own.starts[query], own.starts[query + 1]):
            dense[own.columns[at]] = own.values[at]
            norm += float(own.values[at]) ** 2
        scale = 1 / np.sqrt(max(norm, 1e-300))
        for row in range(starts[query], starts[query + 1] if norm > 0 else 0):
            dot, ahead = np.float32(0), spans[min(row + 6, len(spans) - 1), 0]
            for line in range(0, 32, 16):
                prefetch(profiles.columns, ahead + line)
                prefetch(profiles.values, ahead + line)
            for at in range(np.uint64(spans[row, 0]), np.uint64(spans[row, 1])):
                dot += dense[np.uint32(profiles.columns[at])] * profiles.values[at]
            out[row] = min(dot * scale, 1.0)
        for at in range(own.starts[query], own.starts[query + 1]):
            dense[own.columns[at]] = 0
    return out


@kernel
def shared(
    own: Rows, queries: np.ndarray, targets: np.ndarray, profiles: Rows, dense: np.ndarray
) -> np.ndarray:
    """For each pair of a query and a target, the two columns that add most to their cosine, or -1."""
    out = np.full((len(targets), 2), -1, np.int32)
    for row, query in enumerate(queries):
        if row == 0 or query != queries[row - 1]:
            for at in range(own.starts[query], own.starts[query + 1]):
                dense[own.columns[at]] = own.values[at]
        first = second = 0.0
        for at in range(profiles.starts[targets[row]], profiles.starts[targets[row] + 1]):
            part = dense[profiles.columns[at]] * profiles.values[at]
            if part > first:
                first, second, out[row, 1], out[row, 0] = part, first, out[row, 0], profiles.columns[at]
            elif part > second:
                second, out[row, 1] = part, profiles.columns[at]
        if row == len(queries) - 1 or query != queries[row + 1]:
            for at in range(own.starts[query], own.starts[query + 1]):
                dense[own.columns[at]] = 0
    return out


@kernel
def add_shares(starts: np.ndarray, features: np.ndarray, first: int, last: int, shift: int) -> None:
    """Writes the columns from `first` up to `last`, as shares of their query's best, `shift` columns on."""
    best = np.empty(last, np.float32)
    for query in range(len(starts) - 1):
        best[:] = 1e-30
        for row in range(starts[query], starts[query + 1]):
            for column in range(first, last):
                best[column] = max(best[column], features[row, column])
        for row in range(starts[query], starts[query + 1]):
            for column in range(first, last):
                features[row, shift + column] = features[row, column] / best[column]
