"""The solver, against every possible assignment and against the Hungarian method."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from hinflow.analyses.experts import assignment
from hinflow.analyses.experts.assignment import Problem, fairest, greatest_total
from hinflow.errors import InputError


def problem_of(gains, needs, least, most):
    papers, reviewers = gains.shape
    limits = np.broadcast_to(needs, papers), *(np.broadcast_to(each, reviewers) for each in (least, most))
    names = [f"p{n}" for n in range(papers)], [f"r{n}" for n in range(reviewers)]
    return Problem(gains.astype(np.float32), *limits, *names)


def every_assignment(problem):
    """Each one's sum for each paper."""
    gains, needs, least, most, *_ = problem
    choices = [combinations(np.flatnonzero(row > -np.inf), n) for row, n in zip(gains, needs, strict=True)]
    for picks in product(*choices):
        loads = np.bincount(np.array(sum(picks, ()), int), minlength=len(most))
        if ((least <= loads) & (loads <= most)).all():
            yield np.array([row[[*own]].sum() for row, own in zip(gains, picks, strict=True)])


def sums_of(problem, chosen):
    assert chosen.sum(axis=1).tolist() == problem.needs.tolist()
    assert ((problem.least <= chosen.sum(axis=0)) & (chosen.sum(axis=0) <= problem.most)).all()
    return problem.gains.sum(axis=1, where=chosen)


def test_both_objectives_reach_what_brute_force_finds_and_refuse_only_the_impossible():
    outcomes = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        gains = np.where(random.random((4, 5)) < 0.2, -np.inf, random.random((4, 5)) ** 2 - 0.1)
        needs = random.choice([0, 1, 2, 2, 2], 4)
        problem = problem_of(gains, needs, random.random(5) // 0.6, random.integers(1, 3, 5))
        problem = problem._replace(least=problem.least.astype(int))
        fixed = np.where(needs < 2, random.random(4), 0)
        if not (every := [sums + fixed for sums in every_assignment(problem)]):
            with pytest.raises(InputError, match="No assignment is possible"):
                greatest_total(problem)
            outcomes.append("refused")
            continue
        chosen = greatest_total(problem)
        best, fair = (sums_of(problem, own) + fixed for own in (chosen, fairest(problem, chosen, fixed)))
        assert best.sum() == pytest.approx(max(map(sum, every)), abs=1e-5), seed
        assert fair.min() == pytest.approx(max(map(min, every)), abs=1e-4), seed
        outcomes.append("fairer" if fair.min() > best.min() + 1e-4 else "same")
    assert set(outcomes) == {"refused", "fairer", "same"}


def test_pairs_that_were_not_tried_first_are_found(monkeypatch):
    monkeypatch.setattr(assignment, "_FIRST_PAIRS", 1)
    monkeypatch.setattr(assignment, "_LATER_PAIRS", 1)
    random = np.random.default_rng(0)
    gains = random.random((120, 1)) * random.random(60) + 0.05 * random.random((120, 60))
    problem, slots = problem_of(gains, 1, 0, 2), np.repeat(gains, 2, axis=1)
    expected = slots[linear_sum_assignment(slots, maximize=True)].sum()
    assert sums_of(problem, greatest_total(problem)).sum() == pytest.approx(expected, abs=1e-3)


def test_among_many_papers_the_worst_served_gets_its_only_experts():
    gains = np.random.default_rng(0).uniform(0.4, 0.5, (90, 40))
    gains[0], gains[0, :2], gains[1:20, :2] = 0.1, 0.3, 0.9
    problem = problem_of(gains, 2, 0, 5)
    chosen = greatest_total(problem)
    assert sums_of(problem, chosen).min() == pytest.approx(0.2)
    assert sums_of(problem, fairest(problem, chosen, np.zeros(90))).min() == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("free", "least", "most", "cause"),
    [
        (["111", "000", "111"], 0, 3, "p1 needs 1 and has 0"),
        (["11", "11", "11"], 0, 1, "needs 3 reviews, and the pool takes at most 2"),
        (["11", "11", "11"], 2, 3, "needs 3 reviews, and the pool takes at least 4"),
        (["100", "111", "100"], 0, 1, r"p0, p2 need 2 reviews, and can get only 1\..* r0 \(1\)\."),
        (["111", "010", "010"], 1, 3, "r0, r2 must take 2 reviews, and their conflicts leave them only 1"),
    ],
)
def test_a_refusal_names_the_papers_or_limits_that_cause_it(free, least, most, cause):
    gains = np.array([[0.5 if mark == "1" else -np.inf for mark in row] for row in free])
    with pytest.raises(InputError, match=cause):
        greatest_total(problem_of(gains, 1, least, most))
