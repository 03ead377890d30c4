"""The degree-weighted path count from its definition, by another method than the kernel's."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from hinflow.pipeline.quality.reference.path_scores import Scores

_ROUNDING = 1e-9
_PREFIXES = 256


def dwpc_scores(steps: Sequence[csr_array], types: Sequence[str], damping: float) -> Scores:
    """Lists the starts of instances until three links are left, and goes on from each by matrix products."""
    damped = [_damped(step, damping, types[at] == types[at + 1]) for at, step in enumerate(steps)]
    listed = max(len(steps) - 3, 0)
    # In the last three links, only the last position can repeat one that is not in the listed start.
    returning = len(steps) - listed == 3 and types[-1] == types[-3]
    round_trips = diags_array(damped[-2].multiply(damped[-1].T).sum(axis=1)) if returning else None

    def starts(path: tuple[int, ...], weight: float) -> Iterator[tuple[tuple[int, ...], float]]:
        if len(path) > listed:
            yield path, weight
            return
        row = damped[len(path) - 1][[path[-1]]]
        for vertex, value in zip(row.indices.tolist(), row.data.tolist(), strict=True):
            if (types[len(path)], vertex) not in zip(types, path, strict=False):
                yield from starts((*path, vertex), weight * value)

    def onward(paths: np.ndarray, weights: np.ndarray) -> np.ndarray:
        def marks(position: int, columns: int, values: np.ndarray) -> csr_array:
            return csr_array((values, (np.arange(len(paths)), paths[:, position])), (len(paths), columns))

        def visited(at: int, columns: int) -> csr_array:
            alike = (
                marks(p, columns, np.ones(len(paths))) for p in range(listed + 1) if types[p] == types[at]
            )
            return sum(alike, csr_array((len(paths), columns)))

        rows = [marks(listed, damped[listed].shape[0], weights)]
        for at in range(listed + 1, len(steps) + 1):
            walked = rows[-1] @ damped[at - 1]
            rows.append(walked - walked.multiply(visited(at, walked.shape[1])))
        if not returning:
            return np.asarray(rows[-1].sum(axis=0))
        through_start = visited(len(steps) - 1, damped[-1].shape[0]) @ damped[-1].multiply(damped[-2].T)
        simple = rows[-1] - rows[1] @ round_trips + rows[1].multiply(through_start)
        return np.asarray(simple.multiply(simple > _ROUNDING * rows[1] @ round_trips).sum(axis=0))

    def scores(source: int) -> np.ndarray:
        found, total = list(starts((int(source),), 1.0)), np.zeros(steps[-1].shape[1])
        for first in range(0, len(found), _PREFIXES):
            total += onward(*map(np.array, zip(*found[first : first + _PREFIXES], strict=True)))
        return total

    return scores


def _damped(step: csr_array, damping: float, within_a_type: bool) -> csr_array:
    rows, columns = (np.where(sums > 0, sums, 1) ** -damping for sums in (step.sum(axis=1), step.sum(axis=0)))
    damped = csr_array(diags_array(rows) @ step @ diags_array(columns))
    return csr_array(damped - diags_array(damped.diagonal())) if within_a_type else damped
