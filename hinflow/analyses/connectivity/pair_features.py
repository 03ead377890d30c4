"""Describes pairs by meta-paths and degrees, each on a network from which its own links are hidden."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.example_pairs import Examples
from hinflow.analyses.connectivity.path_search import PathSearch
from hinflow.analyses.metapath.enumeration import count_meta_paths, meta_paths
from hinflow.analyses.metapath.links import steps_between, steps_from
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.sparse.simple_paths.row_sums import RowSums
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads

MOST_PATHS = 200
_SEARCHED_EXAMPLES = 20
_PATHS_FOR_ONE = 2_000
_DRAWN, _FEWEST_DRAWN, _MOST_DRAWN = 1_000, 4, 50
_BLOCK_CELLS = 1 << 22


class Features(NamedTuple):
    dwpc: np.ndarray
    """Pairs by paths."""
    degrees: np.ndarray
    """Pairs by the steps that leave the source, and then those that leave the target."""
    hidden: list[bool]
    """For each column of `degrees`, whether its link type is one of those that were hidden."""


class CandidatePaths(NamedTuple):
    paths: list[MetaPath]
    tried: np.ndarray
    """Whether each path is tried: a row for each fold that is held out, and a last row for all pairs."""
    notes: list[str]


def candidate_paths(
    links: DampedLinks, pairs: Examples, folds: np.ndarray, max_length: int, random: np.random.Generator
) -> CandidatePaths:
    """One link is no explanation: it may be the very thing to explain.

    Of too many paths, each fold chooses without the examples that it holds out.
    """
    schema, kinds = links.network.schema, (pairs.source_type, pairs.target_type)
    allowed, rounds = sum(count_meta_paths(*kinds, schema, max_length, links.usable)[1:]), folds.max() + 2
    if allowed <= MOST_PATHS:
        paths = [path for path in meta_paths(*kinds, schema, max_length, links.usable) if len(path) > 1]
        return CandidatePaths(paths, np.ones((rounds, len(paths)), bool), [])
    search, found = PathSearch(links), {}
    for row in random.permutation(np.flatnonzero(pairs.labels))[:_SEARCHED_EXAMPLES]:
        ends = (kinds[0], int(pairs.sources[row])), (kinds[1], int(pairs.targets[row]))
        found[row] = list(islice(search.between(*ends, max_length), _PATHS_FOR_ONE))
    chosen = [_commonest(own for row, own in found.items() if folds[row] != held) for held in range(rounds)]
    paths = sorted(dict.fromkeys(chain.from_iterable(chosen[::-1])), key=len)
    note = (
        f"The schema allows {allowed:,} meta-paths. Only the {len(chosen[-1]):,} that join the most of "
        f"{len(found)} examples were tried."
    )
    if cut := sum(len(own) == _PATHS_FOR_ONE for own in found.values()):
        note += f" For {cut} of them the search stopped at the shortest {_PATHS_FOR_ONE:,}."
    return CandidatePaths(
        paths, np.array([[path in own for path in paths] for own in map(set, chosen)]), [note]
    )


def _commonest(paths_of_examples: Iterable[list[MetaPath]]) -> list[MetaPath]:
    joining = Counter(path for path in chain.from_iterable(paths_of_examples) if len(path) > 1)
    return sorted(joining, key=lambda path: (-joining[path], len(path)))[:MOST_PATHS]


def with_counter_examples(
    links: DampedLinks, examples: Examples, random: np.random.Generator
) -> tuple[Examples, np.ndarray]:
    """Each example's source with unlinked targets of about its target's degree; and each row's example."""
    kind, count = examples.target_type, len(examples.labels)
    size = links.network.size(kind)
    degrees = sum((links.degrees(step) for step in _leaving(links, kind)), np.zeros(size))
    by_degree = np.lexsort((random.random(size), degrees))
    # Degrees are so skewed that a wider range would set a hub beside vertices with a few links.
    width, each = min(size, 2 * _MOST_DRAWN), int(np.clip(_DRAWN // count, _FEWEST_DRAWN, _MOST_DRAWN))
    owners = np.repeat(np.arange(count), each)
    lowest = np.clip(np.argsort(by_degree)[examples.targets[owners]] - width // 2, 0, size - width)
    drawn = by_degree[lowest + random.integers(width, size=len(owners))]
    owners = np.concatenate([np.arange(count), owners])
    sources, targets = examples.sources[owners], np.concatenate([examples.targets, drawn])
    kept = np.unique(pair_keys(examples._replace(sources=sources, targets=targets)), return_index=True)[1]
    for step in steps_between(examples.source_type, kind, links.network.schema):
        # Such a pair may be one more example, and hiding its link would break the examples' paths.
        ends = sources[kept], targets[kept]
        kept = kept[links.matrix(step.link)[ends if step.forward else ends[::-1]] == 0]
    kept = np.union1d(kept, np.arange(count))
    if kind == examples.source_type:
        kept = kept[sources[kept] != targets[kept]]
    return examples._replace(sources=sources[kept], targets=targets[kept], labels=kept < count), owners[kept]


def pair_keys(pairs: Examples) -> np.ndarray:
    """A number for each pair. Within one type, a pair and its reverse share theirs."""
    ends = np.stack([pairs.sources, pairs.targets]).astype(np.int64)
    first, second = np.sort(ends, axis=0) if pairs.source_type == pairs.target_type else ends
    return first << 32 | second


def features_of(links: DampedLinks, pairs: Examples, paths: list[MetaPath], folds: np.ndarray) -> Features:
    """Each fold's pairs are described with every direct link between any of those pairs hidden."""
    direct = steps_between(pairs.source_type, pairs.target_type, links.network.schema)
    leaving = [(step, pairs.sources) for step in _leaving(links, pairs.source_type)]
    leaving += [(step, pairs.targets) for step in _leaving(links, pairs.target_type)]
    dwpc, degrees = np.zeros((len(folds), len(paths))), np.zeros((len(folds), len(leaving)))
    parts = (
        [np.flatnonzero(folds == fold) for fold in np.unique(folds)] if direct else [np.arange(len(folds))]
    )
    with progress.task(f"Scoring {len(folds):,} pairs along {len(paths):,} meta-paths") as task:
        for rows in parts:
            sources, targets = pairs.sources[rows], pairs.targets[rows]
            shown = links.replacing(_without(links, direct, sources, targets))
            for column, (step, vertices) in enumerate(leaving):
                degrees[rows, column] = shown.degrees(step)[vertices[rows]]
            score = partial(_dwpc, shown, sources, targets)
            for column, values in enumerate(in_threads(score, paths)):
                dwpc[rows, column] = values
                task.advance(1 / len(parts) / len(paths))
    return Features(dwpc, degrees, [step.link in {each.link for each in direct} for step, _ in leaving])


def _leaving(links: DampedLinks, kind: str) -> list[Step]:
    return [step for step, _ in steps_from(kind, links.network.schema) if links.usable(step)]


def _without(
    links: DampedLinks, direct: list[Step], sources: np.ndarray, targets: np.ndarray
) -> dict[str, csr_array]:
    matrices = {step.link: links.matrix(step.link) for step in direct}
    for step in direct:
        matrix, ends = matrices[step.link], (sources, targets) if step.forward else (targets, sources)
        matrices[step.link] = matrix - matrix.multiply(
            csr_array((np.ones(len(sources)), ends), matrix.shape) > 0
        )
    return matrices


def _dwpc(links: DampedLinks, sources: np.ndarray, targets: np.ndarray, path: MetaPath) -> np.ndarray:
    """From whichever end has fewer different vertices."""
    steps = links.chain(path)
    if len(np.unique(targets)) < len(np.unique(sources)):
        steps, sources, targets = steps.reverse(), targets, sources
    sums, values = RowSums(steps), np.zeros(len(sources))
    distinct, places = np.unique(sources, return_inverse=True)
    step = max(_BLOCK_CELLS // sums.width, 1)
    for first in range(0, len(distinct), step):
        within = np.flatnonzero((places >= first) & (places < first + step))
        values[within] = sums.rows(distinct[first : first + step])[places[within] - first, targets[within]]
    return values
