"""Lists the meta-paths that a schema allows between two vertex types."""

from collections import Counter
from collections.abc import Callable, Iterator

from hinflow.analyses.metapath.links import steps_from
from hinflow.analyses.metapath.path import MetaPath, Position, Step
from hinflow.graph.network.schema import NetworkSchema


def meta_paths(
    source: str,
    target: str,
    schema: NetworkSchema,
    max_length: int,
    usable: Callable[[Step], bool] | None = None,
    leads_on: Callable[[tuple[Step, ...], int], bool] | None = None,
) -> Iterator[MetaPath]:
    """Each meta-path of at most `max_length` steps, the shortest first.

    No branch is followed that cannot reach `target`, so taking the first few is cheap in any schema.
    `leads_on` can cut a branch by the data: it gets the steps so far, and the number that are left.
    """
    leaving = _leaving(schema, usable)
    arriving = [{target}]  # By the number of steps that are left.
    for _ in range(max_length):
        arriving.append({kind for kind in leaving if any(to in arriving[-1] for _, to in leaving[kind])})

    def onward(path: MetaPath, left: int) -> Iterator[MetaPath]:
        if not left:
            yield path
            return
        for step, reached in leaving[path.target_type]:
            if reached in arriving[left - 1] and (not leads_on or leads_on((*path.steps, step), left - 1)):
                yield from onward(
                    MetaPath((*path.positions, Position(reached)), (*path.steps, step)), left - 1
                )

    for length in range(1, max_length + 1):
        yield from onward(MetaPath((Position(source),), ()), length)


def count_meta_paths(
    source: str,
    target: str,
    schema: NetworkSchema,
    max_length: int,
    usable: Callable[[Step], bool] | None = None,
) -> list[int]:
    """How many `meta_paths` gives of each length from 1, without listing them."""
    leaving, ways, counts = _leaving(schema, usable), Counter({source: 1}), []
    for _ in range(max_length):
        ways, before = Counter[str](), ways
        for kind, count in before.items():
            for _, reached in leaving[kind]:
                ways[reached] += count
        counts.append(ways[target])
    return counts


def _leaving(
    schema: NetworkSchema, usable: Callable[[Step], bool] | None
) -> dict[str, list[tuple[Step, str]]]:
    return {
        kind.name: [pair for pair in steps_from(kind.name, schema) if usable is None or usable(pair[0])]
        for kind in schema.vertex_types
    }
