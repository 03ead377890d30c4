"""After a few additions to a large network: which lists to make again, and how they join the others."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hinflow.metapath.arrays import as_arrow
from hinflow.metapath.links import ends, step_matrix
from hinflow.metapath.path import MetaPath
from hinflow.network import Network
from hinflow.network.changes import Changes
from hinflow.network.graph import as_numpy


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


def merged(kept: Iterable[pa.RecordBatch], fresh: pa.Table, replaced: pa.Array) -> Iterator[pa.Table]:
    """The kept rows, less those of the `replaced` sources, with the fresh ones. All go by their source."""
    for batch in filter(len, kept):
        rows = pa.Table.from_batches([batch.filter(pc.invert(pc.is_in(batch["source"], replaced)))])
        due = pc.sum(pc.less_equal(fresh["source"], batch["source"][-1])).as_py() or 0
        if due:
            rows, fresh = _woven(rows, fresh[:due]), fresh[due:]
        yield rows
    yield fresh


def _woven(many: pa.Table, few: pa.Table) -> pa.Table:
    """Slices in turn, since a sort would copy every row."""
    firsts = np.flatnonzero(as_numpy(few["rank"]) == 1).tolist()
    sources, parts, done = many["source"].combine_chunks(), [], 0
    for first, stop in zip(firsts, [*firsts[1:], len(few)], strict=True):
        place = bisect_left(sources, few["source"][first].as_py(), done, key=str)
        parts += [many[done:place], few[first:stop]]
        done = place
    return pa.concat_tables([*parts, many[done:]])
