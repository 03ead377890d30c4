"""The bodies of one atom and one free variable: `b(x, "d")`, and `b(x, z)` for any z."""

from typing import NamedTuple

import numpy as np

from hinflow.analyses.rules.graph.adjacency import Adjacency
from hinflow.analyses.sparse.rows import row_numbers

ANY = -1


class Bodies(NamedTuple):
    """An adjacency lists them already: a group's members share a step and a constant, and a step's sources
    share a step. So body n is group n, and the steps follow the last group.
    """

    start: np.ndarray
    """Where the adjacency's pool lists the entities that satisfy each body."""
    step: np.ndarray
    """The step that those entities take."""
    constant: np.ndarray
    """Where it leads them, or `ANY`."""
    of_link: np.ndarray
    """For each link in the pool, the body with a constant that it gives to its source."""


def bodies_of(graph: Adjacency) -> Bodies:
    _, steps, ends = graph.links()
    groups = row_numbers(graph.group_start)
    of_link = np.empty(len(ends), np.int32)
    of_link[np.argsort(ends.astype(np.int64) * graph.steps + (steps ^ 1), kind="stable")] = groups
    return Bodies(
        np.concatenate([graph.group_start[:-1], graph.step_start]),
        np.concatenate([graph.group_step ^ 1, np.arange(graph.steps, dtype=np.int32)]),
        np.concatenate([graph.group_sources(), np.full(graph.steps, ANY, np.int32)]),
        of_link,
    )
