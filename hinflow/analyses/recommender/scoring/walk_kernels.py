"""The compiled steps from a block of queries to its candidates. Each does bounded work for a query."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hinflow.analyses.sparse.rows import Rows
from hinflow.analyses.sparse.topk.row_kernels import BUCKETS, mark_largest
from hinflow.base.runtime.jit import kernel
from hinflow.base.runtime.prefetch import prefetch

if TYPE_CHECKING:
    from hinflow.analyses.recommender.history.past_network import Links

PLAIN, WALK, ADAMIC_ADAR = range(3)
"""What a vertex passes on along a link: its mass, its mass shared out, or its mass over log(degree)."""

_AHEAD = 12
_ONE, _FREE = np.uint32(1), np.uint32(2**32 - 1)


class Bounds(NamedTuple):
    """What each query may not reach."""

    own: np.ndarray
    """A vertex for each query, or -1."""
    until: np.ndarray
    """The last period for each query. Empty if there is no such limit."""


class Vectors(NamedTuple):
    """Sparse vectors of length 1: each value times its row's scale and, if there are any, its column's."""

    spans: np.ndarray
    """Where each row's entries start and end."""
    columns: np.ndarray
    values: np.ndarray
    scales: np.ndarray
    column_scales: np.ndarray


@kernel
def spread(
    frontier: Rows, links: "Links", mode: int, effort: int, bounds: Bounds, traced: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The product of `frontier` and `links` and, if `traced`, each entry's two heaviest frontier entries.

    A query follows at most `effort` links, shared out by mass, from the start of each row. Within that
    effort the product is exact.
    """
    queries, targets, periods = len(frontier.starts) - 1, links.columns, links.periods
    weights, fades, dated = links.weights, links.fades, len(bounds.until) > 0
    firsts, lengths = np.empty(len(frontier.columns), np.int64), np.empty(len(frontier.columns), np.int64)
    for i, vertex in enumerate(frontier.columns):
        firsts[i], lengths[i] = links.starts[vertex], links.starts[vertex + 1] - links.starts[vertex]
    room = widest = 0
    for query in range(queries):
        most = min(lengths[frontier.starts[query] : frontier.starts[query + 1]].sum(), effort)
        room, widest = room + most, max(widest, most)
    starts = np.zeros(queries + 1, np.int64)
    columns, values = np.empty(room, np.int32), np.empty(room, np.float32)
    via = np.empty((room if traced else 0, 2), np.int32)
    # A hash table of a query's targets, which stays in the cache where a slot for every vertex would not.
    mask = np.uint32((8 << int(np.log2(widest + 1))) - 1)
    slots, taken = np.full(mask + 1, _FREE), np.empty(widest + 1, np.uint32)
    found, sums = np.empty(widest + 1, np.int32), np.zeros(widest + 1, np.float32)
    best, second = np.zeros(widest + 1, np.int64), np.zeros(widest + 1, np.int64)
    for query in range(queries):
        low, high, own = frontier.starts[query], frontier.starts[query + 1], bounds.own[query]
        until = bounds.until[query] if dated else 0
        rate = _links_by_mass(frontier.values[low:high], lengths[low:high], effort)
        credit, left, used = 0.5, effort, np.uint32(0)
        for i in range(low, high):
            ahead = min(i + _AHEAD, len(firsts) - 1)
            prefetch(targets, firsts[ahead])
            prefetch(periods, firsts[ahead] * (len(periods) > 0))
            prefetch(weights, firsts[ahead] * (len(weights) > 0))
            prefetch(links.sums, frontier.columns[ahead] * (mode == WALK))
            credit += min(lengths[i], rate * frontier.values[i])
            quota = min(int(credit), lengths[i], left)
            if quota == 0:
                continue
            credit, left = credit - quota, left - quota
            first, last, end = firsts[i], firsts[i] + quota, firsts[i] + lengths[i]
            total = links.sums[frontier.columns[i]] if mode == WALK else np.float32(1)
            if dated:
                last, followed = first, np.float32(0)
                while last < end and quota:
                    link = np.uint64(last)
                    part = fades[np.uint16(periods[link])] if len(fades) else np.float32(1)
                    part *= weights[link] if len(weights) else np.float32(1)
                    if periods[link] > until or targets[link] == own:
                        total, first = total - part, first + (first == last)
                    else:
                        quota, followed = quota - 1, followed + part
                    last += 1
                # What is left of the sum may be less than its rounding error.
                total = followed if last == end else max(total, followed)
            mass = frontier.values[i]
            if mode == WALK:
                mass /= max(total, np.float32(1e-12))
            elif mode == ADAMIC_ADAR:
                mass /= np.float32(np.log(max(lengths[i], 2)))
            for at in range(np.uint64(first), np.uint64(last)):
                target, part = targets[at], mass
                if target == own or (dated and periods[at] > until):
                    continue
                if len(fades):
                    part *= fades[np.uint16(periods[at])]
                if len(weights):
                    part *= weights[at]
                # A free place points to the next slot, so that a new target takes the same branch as an old.
                found[used] = target
                place = np.uint32(np.uint32(target) * np.uint32(0x9E3779B1) >> np.uint32(12)) & mask
                slot = min(slots[place], used)
                while found[slot] != target:
                    place = np.uint32(place + _ONE) & mask
                    slot = min(slots[place], used)
                slots[place], taken[used] = slot, place
                used = np.uint32(used + np.uint32(slot == used))
                sums[slot] += part
                if traced:
                    # Positive floats are in the order of their bits. Of equal parts the first wins.
                    key = np.int64(np.float32(part).view(np.int32)) << 32 | 2**31 - 1 - i
                    best[slot], second[slot] = max(best[slot], key), max(second[slot], min(best[slot], key))
        base = np.uint64(starts[query])
        for slot in range(used):
            slots[taken[slot]] = _FREE
        for slot in range(used):
            columns[base + slot], values[base + slot], sums[slot] = found[slot], sums[slot], 0
        for slot in range(used if traced else np.uint32(0)):
            via[base + slot, 0] = ~best[slot] & 2**31 - 1
            via[base + slot, 1] = ~second[slot] & 2**31 - 1 if second[slot] else -1
            best[slot] = second[slot] = 0
        starts[query + 1] = starts[query] + used
    return starts, columns[: starts[-1]], values[: starts[-1]], via[: starts[-1]]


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


@kernel(fastmath=True, error_model="numpy")
def pool(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    known: Rows,
    count: int,
    slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each query, the `count` targets that its walks favour most, and where each walk has them, or -1.

    `starts[w]` are the row starts of walk w in `columns` and `values`. A `known` target is no candidate.
    """
    walks, queries, slots = starts.shape[0], starts.shape[1] - 1, slots.view(np.uint32)
    widest = 1
    for query in range(queries):
        widest = max(widest, (starts[:, query + 1] - starts[:, query]).sum())
    count = min(count, widest)
    out_starts, targets = np.zeros(queries + 1, np.int64), np.empty(queries * count, np.int32)
    # Slot 0 takes the known targets, and the last row the targets that are not chosen. So nothing branches.
    entries, spare = np.empty((queries * count + 1, walks), np.int32), np.uint32(queries * count)
    reached, favour = np.empty(widest + 2, np.uint32), np.zeros(widest + 2, np.float32)
    slot_of, row_of = np.empty(widest, np.uint32), np.full(widest + 2, spare)
    tally, kept = np.zeros(BUCKETS, np.int32), np.empty(count + 1, np.int64)
    for query in range(queries):
        shunned, base = known.columns[known.starts[query] : known.starts[query + 1]], out_starts[query]
        for target in shunned:
            slots[target] = 0
        size, done = _ONE, 0
        for walk in range(walks):
            low, high = starts[walk, query], starts[walk, query + 1]
            ends, masses, own = columns[low:high], values[low:high], slot_of[done : done + high - low]
            for at in range(len(own)):
                prefetch(slots, ends[min(at + 2 * _AHEAD, len(own) - 1)])
                target = np.uint32(ends[at])
                slot = min(slots[target], size)
                slots[target], own[at], reached[size] = slot, slot, target
                size = np.uint32(size + np.uint32(slot == size))
            bits, top = masses.view(np.uint32), np.uint32(0)
            for at in range(len(own)):
                top = max(top, bits[at] if own[at] else np.uint32(0))
            scale = weights[walk] / np.sqrt(max(np.uint32(top).view(np.float32), np.float32(1e-30)))
            for at in range(len(own)):
                favour[own[at]] += scale * np.sqrt(masses[at])
            done += len(own)
        found = 0
        for slot in kept[: mark_largest(favour[1:size], count, tally, kept)]:
            if favour[slot + 1] > 0:
                targets[base + found], row_of[slot + 1] = reached[slot + 1], base + found
                found += 1
        entries[base : base + found], done = -1, 0
        for walk in range(walks):
            low, high = starts[walk, query], starts[walk, query + 1]
            for at, slot in enumerate(slot_of[done : done + high - low]):
                entries[row_of[slot], walk] = low + at
            done += high - low
        for target in reached[1:size]:
            slots[target] = _FREE
        for target in shunned:
            slots[target] = _FREE
        favour[:size], row_of[:size], out_starts[query + 1] = 0, spare, base + found
    return out_starts, targets[: out_starts[-1]], entries[: out_starts[-1]]


def inverse_lengths(rows: Rows) -> np.ndarray:
    """1 over the length of each row, as far as a float32 goes."""
    squares = np.add.reduceat(np.append(np.square(rows.values, dtype=np.float64), 0), rows.starts[:-1])
    return (1 / np.sqrt(np.where(np.diff(rows.starts), squares, 0).clip(1e-70))).astype(np.float32)


@kernel(fastmath={"reassoc", "contract"})
def cosines(own: Rows, starts: np.ndarray, theirs: Vectors, dense: np.ndarray) -> np.ndarray:
    """The cosine of each query's row with each of its vectors, which begin at `starts`.

    `dense` is scratch zeros.
    """
    out, spans = np.zeros(len(theirs.spans), np.float32), theirs.spans
    for query in range(len(starts) - 1):
        low, high, norm = own.starts[query], own.starts[query + 1], 0.0
        for at in range(low, high):
            norm += float(own.values[at]) ** 2
        scale = 1 / np.sqrt(max(norm, 1e-300))
        for at in range(low, high):
            factor = theirs.column_scales[own.columns[at]] if len(theirs.column_scales) else 1
            dense[np.uint32(own.columns[at])] = own.values[at] * scale * factor
        for row in range(starts[query], starts[query + 1] if norm > 0 else 0):
            dot, ahead = np.float32(0), spans[min(row + 6, len(spans) - 1), 0]
            for line in range(0, 32, 16):
                prefetch(theirs.columns, ahead + line)
                prefetch(theirs.values, ahead + line)
            for at in range(np.uint64(spans[row, 0]), np.uint64(spans[row, 1])):
                dot += dense[np.uint32(theirs.columns[at])] * theirs.values[at]
            out[row] = min(dot * theirs.scales[row], 1.0)
        for at in range(low, high):
            dense[np.uint32(own.columns[at])] = 0
    return out


@kernel
def shared(own: Rows, queries: np.ndarray, theirs: Vectors, dense: np.ndarray) -> np.ndarray:
    """For each pair of a query and a vector, the two columns that add most to their cosine, or -1."""
    out = np.full((len(queries), 2), -1, np.int32)
    for row, query in enumerate(queries):
        if row == 0 or query != queries[row - 1]:
            for at in range(own.starts[query], own.starts[query + 1]):
                factor = theirs.column_scales[own.columns[at]] if len(theirs.column_scales) else 1
                dense[own.columns[at]] = own.values[at] * factor
        first = second = 0.0
        for at in range(theirs.spans[row, 0], theirs.spans[row, 1]):
            part = np.float64(dense[theirs.columns[at]]) * theirs.values[at]
            if part > first:
                first, second, out[row, 1], out[row, 0] = part, first, out[row, 0], theirs.columns[at]
            elif part > second:
                second, out[row, 1] = part, theirs.columns[at]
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
