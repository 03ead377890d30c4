"""The best assignment of reviewers to papers.

For the greatest total it is a transportation problem, whose linear program has a whole solution. HiGHS solves
it over a few likely pairs, and pairs are added until its prices prove that no other would help (column
generation). To protect the worst-served paper is NP-hard: a small case is an integer program, and a large one
is improved by swaps.
"""

import time
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array, eye_array, hstack

from hinflow.analyses.experts.pool import listed
from hinflow.analyses.sparse.topk.selection import top_k
from hinflow.base.runtime.notes import note
from hinflow.errors import InputError

_TOLERANCE = 1e-6
_FIRST_PAIRS, _LATER_PAIRS = 8, 3
_SMOOTHING = 0.015
_EXACT_PAIRS, _EXACT_SECONDS = 3_000, 60


Pairs = tuple[np.ndarray, ...]
"""Papers, and at the same places their reviewers."""


class Problem(NamedTuple):
    gains: np.ndarray
    """Papers by reviewers. A pair that may not be chosen has -inf."""
    needs: np.ndarray
    least: np.ndarray
    most: np.ndarray
    """These three are what is left to do: each paper's reviews, and each reviewer's load."""
    papers: Sequence[str]
    reviewers: Sequence[str]


def greatest_total(problem: Problem) -> np.ndarray:
    """Whether each pair is chosen. If no assignment keeps the limits, the error says which are at fault."""
    gains, needs, least, most, *_ = problem
    (papers, reviewers), is_free = gains.shape, np.isfinite(gains)
    _check_sums(problem, is_free)
    # In the end, a missing review costs more than any chain of swaps could lose. Less is quicker to solve.
    penalty = 2 * float(np.abs(gains).max(where=is_free, initial=0)) + 1
    penalties = [penalty * (min(papers, reviewers) + 1), penalty]
    slack = hstack([eye_array(papers + reviewers), eye_array(papers + reviewers, reviewers, k=-papers)])
    tried, prices = np.zeros(gains.shape, bool), _rough_prices(problem)
    _add_pairs(tried, gains, prices, int(needs.max()) + _FIRST_PAIRS)
    for turn in count():
        pairs = np.nonzero(tried)
        upper = np.r_[np.ones(len(pairs[0])), needs, least, most - least]
        result = linprog(
            np.r_[-gains[pairs], np.full(papers + reviewers, penalties[-1]), np.zeros(reviewers)],
            A_eq=hstack([_incidence(pairs, gains.shape), slack]),
            b_eq=np.r_[needs, most],
            bounds=np.c_[np.zeros(len(upper)), upper],
            method="highs-ipm",
            options={"presolve": False},
        )
        assert result.success, result.message
        prices = np.split(-result.eqlin.marginals, [papers])
        chosen = _marked(tuple(end[result.x[: len(end)] > 0.5] for end in pairs), gains.shape)
        if not _add_pairs(tried, gains, prices, _FIRST_PAIRS, above=_TOLERANCE):
            if len(penalties) == 1 or result.x[len(pairs[0]) : -reviewers].sum() < 0.5:
                break
            penalties.pop()
        elif not turn:
            # With true prices, few pairs besides the chosen ones are worth their time.
            tried = chosen.copy()
            _add_pairs(tried, gains, prices, _LATER_PAIRS)
    _check_met(problem, is_free, chosen)
    return chosen


def fairest(problem: Problem, chosen: np.ndarray, fixed_gains: np.ndarray) -> np.ndarray:
    """Raises the least sum of any paper as far as it goes, at little cost to the total.

    Once that paper has its own best reviewers, it is the next one's turn.
    """
    gains, deadline = problem.gains, time.monotonic() + _EXACT_SECONDS
    best = (row[top_k(row, n or 1)[:n]].sum(dtype=float) for row, n in zip(gains, problem.needs, strict=True))
    ideal, is_free = fixed_gains + np.array([*best]), np.isfinite(gains)
    pairs, is_exact = np.nonzero(chosen), is_free.sum() <= _EXACT_PAIRS
    sums = fixed_gains + np.bincount(pairs[0], gains[pairs], len(gains))
    while (wanting := sums < ideal - _TOLERANCE).any():
        worst = int(np.where(wanting, sums, np.inf).argmin())
        if not is_exact:
            if not _swap(problem, pairs, sums, worst):
                break
            continue
        movable = is_free & (wanting | (sums > sums[worst] + _TOLERANCE))[:, None]
        if better := _raised(problem, pairs, movable, fixed_gains, sums[worst], deadline):
            pairs, sums = better, fixed_gains + np.bincount(better[0], gains[better], len(gains))
        elif time.monotonic() > deadline:
            is_exact = False
        else:
            break
    if not is_exact and sums.min() < ideal.min() - _TOLERANCE:
        note(
            f"The scores of the worst-served paper add up to {sums.min():.3f}. No swap raises that, and no "
            f"assignment can give more than {ideal.min():.3f}."
        )
    return _marked(pairs, gains.shape)


def _rough_prices(problem: Problem) -> list[np.ndarray]:
    """Of papers and of reviewers, by Sinkhorn's scaling. They only choose the first pairs to try."""
    best = problem.gains.max(axis=1, initial=-1)
    kernel = problem.gains - best[:, None]
    kernel /= _SMOOTHING
    np.exp(kernel.clip(-30, out=kernel), out=kernel)
    scales, needs = np.ones(len(problem.most), np.float32), problem.needs.clip(1).astype(np.float32)
    for _ in range(100):
        shares = needs / (kernel @ scales)
        loads = shares @ kernel
        scales = np.clip(1, problem.least / loads, problem.most / loads).clip(1e-10, 1e10).astype(np.float32)
    return [best - _SMOOTHING * np.log(shares), -_SMOOTHING * np.log(scales)]


def _add_pairs(
    tried: np.ndarray, gains: np.ndarray, prices: Sequence[np.ndarray], each: int, above: float = -np.inf
) -> bool:
    """Gives its best untried pairs to each paper and reviewer who has one that gains `above` its prices."""
    is_any = False
    for rows, values, (own, others) in ((tried, gains, prices), (tried.T, gains.T, prices[::-1])):
        for row, before, value, price in zip(rows, rows.copy(), values, own, strict=True):
            net = np.where(before, -np.inf, value - others - price)
            if net.max() > above:
                best = top_k(net, each)
                row[best[net[best] > -np.inf]] = is_any = True
        if not is_any:
            break
    return is_any


def _marked(pairs: Pairs, shape: tuple[int, ...]) -> np.ndarray:
    chosen = np.zeros(shape, bool)
    chosen[pairs] = True
    return chosen


def _incidence(pairs: Pairs, shape: tuple[int, ...]) -> csr_array:
    """A row for each paper and then each reviewer, and a column for each pair."""
    papers, reviewers = pairs
    ends = np.r_[papers, shape[0] + reviewers], np.tile(np.arange(len(papers)), 2)
    return csr_array((np.ones(2 * len(papers)), ends), (sum(shape), len(papers)))


def _swap(problem: Problem, pairs: Pairs, sums: np.ndarray, worst: int) -> bool:
    """The paper takes a reviewer who has room, or trades one with a paper that stays better served.

    It changes `pairs` and `sums`, and says whether there was such a move.
    """
    gains, (papers, reviewers) = problem.gains, pairs
    loads, own = np.bincount(reviewers, minlength=gains.shape[1]), np.flatnonzero(papers == worst)
    offered, floor = gains[worst].astype(float), sums[worst] + _TOLERANCE
    offered[reviewers[own]] = -np.inf
    # Few reviewers are better for it, and only their pairs are worth looking up in the large matrix.
    others = np.flatnonzero((offered > gains[worst, reviewers[own]].min())[reviewers])
    givers, wanted = papers[others], reviewers[others]
    held, moves = gains[givers, wanted].astype(float), []
    for at in own:
        given = reviewers[at]
        rises = offered - gains[worst, given]
        rises[rises <= _TOLERANCE] = -np.inf
        changes = gains[givers, given] - held
        may_trade = (sums[givers] + changes > floor) & ~np.isin(givers, papers[reviewers == given])
        # The paper's own rise counts twice, and the other's loss once.
        trades = np.where(may_trade, 2 * rises[wanted] + changes, -np.inf)
        takes = np.where((loads < problem.most) & (loads[given] > problem.least[given]), 2 * rises, -np.inf)
        if len(trades):
            other = trades.argmax()
            moves.append((trades[other], [at, others[other]], [wanted[other], given]))
        moves.append((takes.max(), [at], [takes.argmax()]))
    merit, places, new = max(moves, key=lambda move: move[0])
    if merit == -np.inf:
        return False
    moved = papers[places]
    sums[moved] += gains[moved, new].astype(float) - gains[moved, reviewers[places]]
    reviewers[places] = new
    return True


def _raised(
    problem: Problem, now: Pairs, movable: np.ndarray, fixed_gains: np.ndarray, lowest: float, deadline: float
) -> Pairs | None:
    """With the movable pairs chosen anew so that all their papers get more than `lowest`, if they can."""
    pairs, rest = np.nonzero(movable), _marked(now, movable.shape) & ~movable
    gains, papers = problem.gains[pairs].astype(float), np.unique(pairs[0])
    counts, taken = _incidence(pairs, rest.shape), np.r_[rest.sum(axis=1), rest.sum(axis=0)]
    limits = np.r_[problem.needs, problem.least] - taken, np.r_[problem.needs, problem.most] - taken
    # The last variable is the floor under each paper's sum.
    rows = [
        LinearConstraint(hstack([counts, csr_array((len(taken), 1))]), *limits),
        LinearConstraint(hstack([counts[papers] * gains, -np.ones((len(papers), 1))]), -fixed_gains[papers]),
    ]
    ones, floor, found = np.ones(len(gains)), lowest + 10 * _TOLERANCE, None
    for costs in (np.r_[0 * ones, -1], np.r_[-gains, 0]):
        result = milp(
            costs,
            integrality=np.r_[ones, 0],
            bounds=Bounds(np.r_[0 * ones, floor], np.r_[ones, np.inf]),
            constraints=rows,
            options={"time_limit": max(deadline - time.monotonic(), 0), "mip_rel_gap": 0},
        )
        if result.x is not None:
            found = rest.copy()
            found[pairs] = result.x[:-1] > 0.5
            floor = max(floor, result.x[-1] - _TOLERANCE)
        elif found is None:
            break
    return None if found is None else np.nonzero(found)


def _check_sums(problem: Problem, is_free: np.ndarray) -> None:
    _, needs, least, most, papers, _ = problem
    if len(short := np.flatnonzero(is_free.sum(axis=1) < needs)):
        told = (f"{papers[at]} needs {needs[at]} and has {is_free[at].sum()}" for at in short.tolist())
        raise InputError(
            f"No assignment is possible: too few of the pool are free of conflicts. {listed(told)}. "
            "Add reviewers, or lower --per-paper."
        )
    if not least.sum() <= needs.sum() <= most.sum():
        limit = f"at most {most.sum():,}. Raise --max-load, or add reviewers"
        if least.sum() > needs.sum():
            limit = f"at least {least.sum():,}. Lower --min-load"
        raise InputError(
            f"No assignment is possible: it needs {needs.sum():,} reviews, and the pool takes {limit}."
        )


def _check_met(problem: Problem, is_free: np.ndarray, chosen: np.ndarray) -> None:
    """A shortfall is told by the set that breaks Hall's condition."""
    _, needs, least, most, papers, reviewers = problem
    if (short := chosen.sum(axis=1) < needs).any():
        rows, columns = _contenders(short, is_free, chosen)
        raise InputError(
            f"No assignment is possible: {listed(papers[at] for at in rows)} need {needs[rows].sum():,} "
            f"reviews, and can get only {chosen[rows].sum():,}. The others who are free to review them are "
            f"at their most loads: {listed(f'{reviewers[at]} ({most[at]})' for at in columns)}. "
            "Raise those, or add reviewers."
        )
    if (short := chosen.sum(axis=0) < least).any():
        rows, _ = _contenders(short, is_free.T, chosen.T)
        raise InputError(
            f"No assignment is possible: {listed(reviewers[at] for at in rows)} must take "
            f"{least[rows].sum():,} reviews, and their conflicts leave them only {chosen[:, rows].sum():,}. "
            "Lower --min-load, or their own."
        )


def _contenders(short: np.ndarray, is_free: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are short, with those that hold what they could use; and the columns at stake."""
    rows, new, columns = short.copy(), short, np.zeros(chosen.shape[1], bool)
    while new.any():
        columns |= (is_free[new] & ~chosen[new]).any(axis=0)
        new = chosen[:, columns].any(axis=1) & ~rows
        rows |= new
    return np.flatnonzero(rows), np.flatnonzero(columns)
