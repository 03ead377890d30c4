"""Pools the DWPC of shuffled networks by the degrees of source and target.

A pool needs enough pairs, not all of them. Each shuffle therefore gives a sample of each degree's sources,
and on a path that reaches many targets, of each degree's targets. The paths share a fixed amount of work.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.link_swaps import swapped
from hinflow.analyses.connectivity.null_model import FOLDER, Header, Null, write_null
from hinflow.analyses.metapath.path import MetaPath, Step
from hinflow.analyses.sparse.product import pieces, scaled
from hinflow.analyses.sparse.simple_paths.row_sums import RowSums
from hinflow.analyses.sparse.simple_paths.typed_chain import TypedChain
from hinflow.base.runtime import progress
from hinflow.base.runtime.threads import in_threads
from hinflow.errors import InputError

MOST_SHUFFLES = 10_000
_WORK = 200_000_000
"""Links to follow in one shuffle, for all paths together."""
_PATH_WORK = 50_000_000
_POOLING_COST = 6
"""Pooling one value takes about as long as following this many links."""
_BLOCK_WORK = 1 << 22
_WIDE_ROW = 2_000
_TARGETS = 100
_SMALL_GROUP, _GROUP_SPAN = 30, 1.2
_FIRST_ROUNDS, _LATER_ROUNDS = 10, 3


class DegreeGroups(NamedTuple):
    least: tuple[int, ...]
    of: np.ndarray
    """Each vertex's group; -1 for one with no link."""
    sizes: np.ndarray

    def sample(self, most: int, random: np.random.Generator) -> np.ndarray:
        members = np.argsort(self.of, kind="stable")[len(self.of) - self.sizes.sum() :]
        groups = np.split(members, np.cumsum(self.sizes)[:-1])
        return np.concatenate(
            [g if len(g) <= most else random.choice(g, most, replace=False) for g in groups]
        )


def degree_groups(degrees: np.ndarray) -> DegreeGroups:
    """Each degree is a group, but a rare one takes in its near neighbours."""
    least, sizes = [0], [_SMALL_GROUP]
    for degree, count in zip(*np.unique(degrees[degrees > 0], return_counts=True), strict=True):
        if sizes[-1] >= _SMALL_GROUP or degree > _GROUP_SPAN * least[-1]:
            least.append(int(degree))
            sizes.append(0)
        sizes[-1] += int(count)
    of = np.searchsorted(least[1:], degrees, "right").astype(np.int16) - 1
    return DegreeGroups(tuple(least[1:]), of, np.array(sizes[1:]))


def shuffled_links(links: DampedLinks, names: Iterable[str], seed: int) -> Iterator[DampedLinks]:
    """Each shuffle goes on from the one before."""
    network, rounds = links.network, _FIRST_ROUNDS
    matrices = {name: links.matrix(name) for name in names}
    randoms = {name: np.random.default_rng([seed, zlib.crc32(name.encode())]) for name in matrices}

    def shuffle(name: str) -> csr_array:
        link = network.schema.link_type(name)
        return swapped(
            matrices[name], link.source == link.target, links.is_undirected(name), rounds, randoms[name]
        )

    while True:
        matrices = dict(zip(matrices, in_threads(shuffle, matrices), strict=True))
        rounds = _LATER_ROUNDS
        yield links.replacing(matrices)


def fit_and_keep(
    links: DampedLinks, paths: Iterable[MetaPath], shuffles: int, seed: int
) -> dict[MetaPath, Null]:
    if not (
        isinstance(shuffles, int) and 1 <= shuffles <= MOST_SHUFFLES and isinstance(seed, int) and seed >= 0
    ):
        raise InputError(f"shuffles must be from 1 to {MOST_SHUFFLES:,}, and seed a whole number, 0 or more.")
    folder = links.network.location / FOLDER
    try:
        folder.mkdir()
        (folder / "README").write_bytes(
            b"Null distributions for `hinflow connect`. `hinflow shuffle` makes them again.\n"
        )
    except OSError as error:
        raise InputError(
            f"{folder}: the shuffles are kept with the snapshot, which cannot be written: {error}"
        ) from error
    nulls = fit_nulls(links, paths, shuffles, seed)
    for null in nulls.values():
        write_null(links.network, null)
    return nulls


def fit_nulls(
    links: DampedLinks, paths: Iterable[MetaPath], shuffles: int, seed: int
) -> dict[MetaPath, Null]:
    """One for each path or its reverse."""

    def start_first(path: MetaPath) -> tuple[int, str]:
        return links.network.size(path.source_type), repr(path.steps)

    groups = cache(lambda step: degree_groups(links.degrees(step)))
    chosen = dict.fromkeys(min(path, links.reverse(path), key=start_first) for path in paths)
    with progress.task(f"Shuffling the links {shuffles:,} times") as task:
        real = _Draw(links, seed, 0)
        samplers = [
            _Sampler(path, groups(path.steps[0]), groups(path.steps[-1].reverse()), real) for path in chosen
        ]
        allowance = _fair_share([sampler.costs @ sampler.sources.sizes for sampler in samplers])
        list(in_threads(partial(_Sampler.prepare, real=real, allowance=allowance), samplers))
        names = dict.fromkeys(step.link for path in chosen for step in path.steps)
        for number, shuffled in enumerate(islice(shuffled_links(links, names, seed), shuffles), 1):
            list(in_threads(partial(_Sampler.pool, draw=_Draw(shuffled, seed, number)), samplers))
            task.advance(1 / shuffles)
    return {sampler.path: sampler.null(links.damping, shuffles, seed) for sampler in samplers}


def _fair_share(costs: list[float]) -> float:
    """The most work for one path, when what the cheap ones leave goes to the others."""
    left = float(_WORK)
    for done, cost in enumerate(sorted(costs)):
        if cost > (share := left / (len(costs) - done)):
            return min(share, _PATH_WORK)
        left -= cost
    return _PATH_WORK


class _Draw:
    """One network's links, with samples that depend on nothing but the seed and the network's number."""

    def __init__(self, links: DampedLinks, seed: int, number: int) -> None:
        self.links, self._seeds = links, [seed, number]
        self._narrowed: dict[Step, tuple[np.ndarray, csr_array, csr_array]] = {}

    def random(self, *steps: Step) -> np.random.Generator:
        return np.random.default_rng([*self._seeds, zlib.crc32(repr(steps).encode())])

    def narrowed(self, path: MetaPath, targets: DegreeGroups) -> tuple[TypedChain, np.ndarray]:
        """The chain that ends at a sample of the targets, and a mask of them."""
        chain, last = self.links.chain(path), path.steps[-1]
        if last not in self._narrowed:
            mask = np.zeros(len(targets.of), bool)
            mask[targets.sample(_TARGETS, self.random(last, last))] = True
            matrix = scaled(chain.forward[-1], None, mask).copy()
            matrix.eliminate_zeros()
            self._narrowed[last] = mask, matrix, matrix.T.tocsr()
        mask, forward, backward = self._narrowed[last]
        return replace(
            chain, forward=(*chain.forward[:-1], forward), backward=(*chain.backward[:-1], backward)
        ), mask


class _Sampler:
    def __init__(self, path: MetaPath, sources: DegreeGroups, targets: DegreeGroups, real: _Draw) -> None:
        self.path, self.sources, self.targets = path, sources, targets
        linked = sources.of >= 0
        self.narrows = real.links.chain(path).walks(len(path))[linked].mean() > _WIDE_ROW
        chain, mask = self._chain(real)
        work = RowSums(chain).work + _POOLING_COST * (1 + chain.walks(len(path)).clip(max=mask.sum()))
        self.costs = np.bincount(sources.of[linked], work[linked]) / sources.sizes
        """The work for one source of each group."""
        self.pools = np.zeros((len(sources.sizes), len(targets.sizes), 4))
        self.quota, self.mean = 1, 1.0

    def prepare(self, real: _Draw, allowance: float) -> None:
        """Settle how many sources of a group a shuffle gives, and estimate the network's own mean DWPC."""
        while self.quota < self.sources.sizes.max():
            more = self.quota + self.quota // 4 + 1
            if self.costs @ self.sources.sizes.clip(max=more) > allowance:
                break
            self.quota = more
        pairs, totals = np.zeros((2, *self.pools.shape[:2]))
        for cells, values in self._sampled(real, 3 * self.quota, pairs):
            totals += np.bincount(cells, values, totals.size).reshape(totals.shape)
        every = np.outer(self.sources.sizes, self.targets.sizes) - self._own_pairs(
            np.arange(len(self.sources.of))
        )
        if not (total := float((totals / pairs.clip(min=1) * every).sum())):
            # The sample met no instance. The mean only sets a scale, so that of all walks will do.
            walked = np.ones(len(self.targets.of))
            for matrix in reversed(real.links.chain(self.path).forward):
                walked = matrix @ walked
            total = float(walked.sum()) or 1.0
        self.mean = total / len(self.sources.of) / len(self.targets.of)

    def pool(self, draw: _Draw) -> None:
        shape = self.pools.shape[:2]
        for cells, values in self._sampled(draw, self.quota, self.pools[..., 0]):
            x = np.arcsinh(values / self.mean)
            for at, summed in enumerate((None, x, x * x), 1):
                self.pools[..., at] += np.bincount(cells, summed, shape[0] * shape[1]).reshape(shape)

    def null(self, damping: float, shuffles: int, seed: int) -> Null:
        header = Header(
            steps=self.path.steps,
            damping=damping,
            shuffles=shuffles,
            seed=seed,
            mean=self.mean,
            source_degrees=self.sources.least,
            target_degrees=self.targets.least,
        )
        return Null(header, self.pools)

    def _chain(self, draw: _Draw) -> tuple[TypedChain, np.ndarray]:
        if self.narrows:
            return draw.narrowed(self.path, self.targets)
        return draw.links.chain(self.path), self.targets.of >= 0

    def _sampled(self, draw: _Draw, quota: int, pairs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The pool and the DWPC of each sampled pair that has one. `pairs` counts all that are sampled."""
        chain, mask = self._chain(draw)
        sources, sums = self.sources.sample(quota, draw.random(*self.path.steps)), RowSums(chain)
        width, groups = len(self.targets.sizes), self.sources.of[sources].astype(np.intp)
        pairs += np.outer(np.bincount(groups), np.bincount(self.targets.of[mask], minlength=width))
        if self.path.source_type == self.path.target_type:
            pairs -= self._own_pairs(sources[mask[sources]])
        for run in pieces(self.costs[groups], _BLOCK_WORK):
            rows = sums.rows(sources[run])
            yield (
                np.repeat(groups[run] * width, np.diff(rows.indptr)) + self.targets.of[rows.indices],
                rows.data,
            )

    def _own_pairs(self, vertices: np.ndarray) -> np.ndarray:
        """By pool, the pairs of one of these vertices with itself, which no instance joins."""
        own = np.zeros(self.pools.shape[:2])
        if self.path.source_type == self.path.target_type:
            groups = np.stack([self.sources.of[vertices], self.targets.of[vertices]])
            np.add.at(own, tuple(groups[:, (groups >= 0).all(axis=0)]), 1)
        return own
