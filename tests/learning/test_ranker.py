import msgspec
import numpy as np
import pytest

from hinflow.analyses.learning.boosting import fit_trees, import_lightgbm, trees_of
from hinflow.analyses.learning.logistic import fit_logistic
from hinflow.analyses.learning.metrics import mean_with_interval, ndcg, recall
from hinflow.analyses.learning.trees import Trees


def rows(seed, count=2_000):
    random = np.random.default_rng(seed)
    features = random.exponential(size=(count, 5)).astype(np.float32) * (random.random((count, 5)) < 0.6)
    return features, features[:, 0] + features[:, 1] * features[:, 2] + random.normal(size=count) > 1.5


@pytest.mark.parametrize(("seed", "depth"), [(0, 1), (1, 3), (2, 6)])
def test_trees_score_as_lightgbm_does(seed, depth):
    options = {
        "objective": "binary",
        "max_depth": depth,
        "use_missing": False,
        "verbosity": -1,
        "num_threads": 1,
    }
    lightgbm = import_lightgbm()
    booster = lightgbm.train(options, lightgbm.Dataset(*rows(seed)), 20)
    trees = msgspec.json.decode(msgspec.json.encode(trees_of(booster.dump_model(), depth)), type=Trees)
    unseen, _ = rows(seed + 10)
    np.testing.assert_allclose(trees.scores(unseen), booster.predict(unseen, raw_score=True), atol=1e-4)


def test_contributions_add_up_to_the_score_and_go_to_the_columns_that_matter():
    features, labels = rows(3)
    trees = fit_trees(features, labels, np.full(100, 20), rounds=30, threads=1)
    moved = trees.contributions(features)
    assert np.ptp(trees.scores(features) - moved.sum(axis=1)) < 1e-4
    assert set(np.argsort(-np.abs(moved).mean(axis=0))[:3]) == {0, 1, 2}


def test_logistic_regression_finds_the_curve_that_made_the_labels():
    random = np.random.default_rng(4)
    scores = random.normal(size=(40_000, 1))
    labels = random.random(40_000) < 1 / (1 + np.exp(2 - 1.5 * scores[:, 0]))
    fitted = fit_logistic(scores, labels)
    assert (fitted.weights[0], fitted.intercept) == pytest.approx((1.5, -2), abs=0.06)


def test_the_measures_follow_their_definitions():
    hits, answers = np.array([[0, 1, 0], [1, 1, 1], [0, 0, 0]]), np.array([2, 5, 1])
    second = 1 / np.log2(3)
    assert ndcg(hits, answers) == pytest.approx([second / (1 + second), 1, 0])
    assert recall(hits, answers) == pytest.approx([1 / 2, 3 / 5, 0])
    # Half of 400 values are 1: the standard error is 0.5 / 20.
    estimate = mean_with_interval(np.arange(400) % 2)
    assert (estimate.low, estimate.mean, estimate.high) == pytest.approx((0.451, 0.5, 0.549), abs=1e-3)
