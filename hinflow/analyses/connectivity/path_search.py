"""The meta-paths that may join two vertices, where the schema allows too many to try them all."""

from collections.abc import Iterator

import numpy as np

from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.metapath.enumeration import meta_paths
from hinflow.analyses.metapath.links import ends, steps_from
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.sparse.rows import ranges
from hinflow.errors import InputError

Vertex = tuple[str, int]
"""A type and an index."""

LONGEST = 8


def check_length(max_length: int, shortest: int = 1, longest: int = LONGEST) -> None:
    if not (isinstance(max_length, int | np.integer) and shortest <= max_length <= longest):
        raise InputError(f"max_length must be from {shortest} to {longest} links, not {max_length!r}.")


class PathSearch:
    """Follows only the steps after which some walk still reaches the target."""

    def __init__(self, links: DampedLinks) -> None:
        self.links, network = links, links.network
        kinds = [kind.name for kind in network.schema.vertex_types]
        sizes = np.cumsum([0, *map(network.size, kinds)]).tolist()
        self.first, self.size = dict(zip(kinds, sizes, strict=False)), sizes[-1]
        self.steps = [
            step for kind in kinds for step, _ in steps_from(kind, network.schema) if links.usable(step)
        ]
        # Every link in each direction, between vertices that are numbered across types.
        columns = []
        for number, step in enumerate(self.steps):
            pairs = links.matrix(step.link).tocoo().coords[:: 1 if step.forward else -1]
            numbered = (
                side + self.first[kind] for side, kind in zip(pairs, ends(step, network.schema), strict=True)
            )
            columns.append(np.stack([*numbered, np.full_like(pairs[0], number)]))
        every = np.hstack(columns)
        self.tails, self.heads, self.kinds = every[:, np.argsort(every[0], kind="stable")]
        self.starts = np.searchsorted(self.tails, np.arange(self.size + 1))

    def between(self, source: Vertex, target: Vertex, max_length: int) -> Iterator[MetaPath]:
        """The shortest first. A walk that passes neither end on its way joins the two along each."""
        start, end = (self.first[kind] + index for kind, index in (source, target))
        arriving = [np.arange(self.size) == end]  # By the number of steps that are left.
        for _ in range(max_length - 1):
            arriving.append(np.bincount(self.tails[arriving[-1][self.heads]], minlength=self.size) > 0)
            arriving[-1][[start, end]] = False
        onward: dict[tuple[tuple[Step, ...], int], dict[Step, np.ndarray]] = {}

        def leads_on(steps: tuple[Step, ...], left: int) -> bool:
            before = steps[:-1]
            if (before, left) not in onward:
                here = onward[before[:-1], left + 1][before[-1]] if before else np.array([start])
                onward[before, left] = self._onward(here, arriving[left])
            return steps[-1] in onward[before, left]

        schema = self.links.network.schema
        return meta_paths(source[0], target[0], schema, max_length, self.links.usable, leads_on)

    def _onward(self, here: np.ndarray, wanted: np.ndarray) -> dict[Step, np.ndarray]:
        """The wanted vertices that each step reaches from here."""
        _, entries = ranges(self.starts[here], self.starts[here + 1] - self.starts[here])
        entries = entries[wanted[self.heads[entries]]]
        kinds, heads = np.divmod(
            np.unique(self.kinds[entries].astype(np.int64) * self.size + self.heads[entries]), self.size
        )
        present, firsts = np.unique(kinds, return_index=True)
        return {
            self.steps[kind]: run for kind, run in zip(present, np.split(heads, firsts[1:]), strict=False)
        }
