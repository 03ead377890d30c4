"""After a few additions to a large network: which lists to make again, and how they join the others."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from hinflow.analyses.metapath.arrays import as_arrow
from hinflow.analyses.metapath.links import ends, step_matrix
from hinflow.analyses.metapath.path import MetaPath
from hinflow.graph.network import Network
from hinflow.graph.network.changes import Changes
from hinflow.graph.network.graph import as_numpy


def only_adds(changes: Changes) -> bool:
    """Whether all that an earlier list names, and every path that it gives as a reason, is still there."""
    if any(len(own.removed) for own in changes.links.values()):
        return False
    return all(
        (numbers >= 0).all()
        and changes.before.names(kind).equals(changes.after.names(kind).take(as_arrow(numbers)))
        for kind, numbers in changes.numbers.items()
    )


def touched_sources(changes: Changes, kind: str, answers: MetaPath | None) -> np.ndarray:
    """Those that are new or have a new link, and those that `answers` may lead to a new target."""
    network = changes.after
    touched = np.ones(network.size(kind), bool)
    touched[changes.numbers[kind]] = False
    for link in network.schema.link_types:
        for end, own in enumerate((link.source, link.target)):
            if own == kind:
                touched[changes.touched(link.name, end)] = True
    reaching = np.zeros(network.size(answers.target_type) if answers else 0, bool)
    for step in answers.steps[::-1] if answers else ():
        before = np.zeros(network.size(ends(step, network.schema)[0]), bool)
        if reaching.any():
            before = step_matrix(Network(network.location), step) @ reaching > 0
        before[changes.touched(step.link, int(not step.forward))] = True
        reaching = before
    return np.flatnonzero(touched | reaching if answers else touched).astype(np.int32)


def merged(kept: Iterable[pa.RecordBatch], fresh: pa.Table, replaced: Sequence[str]) -> Iterator[pa.Table]:
    """The kept rows, less those of the `replaced` sources, with the fresh ones. All go by their source.

    It gives slices in turn, since a filter or a sort would copy every row.
    """
    sources, starts = _lists(fresh)
    waiting = {source: fresh[starts[n] : starts[n + 1]] for n, source in enumerate(sources)}
    first = 0
    for batch in filter(len, kept):
        rows, parts, done = pa.Table.from_batches([batch]), [], 0
        sources, starts = _lists(rows)
        for source in replaced[first : bisect_right(replaced, sources[-1])]:
            start, stop = (starts[find(sources, source)] for find in (bisect_left, bisect_right))
            if start < stop or source in waiting:
                parts += [rows[done:start], waiting.pop(source, fresh[:0])]
                done = stop
        # The last list may go on in the next batch.
        first = bisect_left(replaced, sources[-1])
        yield pa.concat_tables([*parts, rows[done:]])
    yield pa.concat_tables([fresh[:0], *waiting.values()])


def _lists(rows: pa.Table) -> tuple[list[str], list[int]]:
    """Each list's source, and the rows at which the lists start and the last one ends."""
    if not len(rows):
        return [], [0]
    starts = np.union1d(0, np.flatnonzero(as_numpy(rows["rank"]) == 1))
    return rows["source"].take(as_arrow(starts)).to_pylist(), [*starts.tolist(), len(rows)]
