import math
import shutil
from itertools import islice

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_array

import hinflow
from hinflow.analyses.connectivity import fit_nulls as fitting
from hinflow.analyses.connectivity.damped_links import DampedLinks
from hinflow.analyses.connectivity.fit_nulls import degree_groups, fit_nulls, shuffled_links
from hinflow.analyses.connectivity.link_swaps import swapped
from hinflow.analyses.connectivity.null_model import gamma_hurdle
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.sparse.simple_paths.row_sums import RowSums
from tests.connectivity.random_graphs import random_graph


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    return random_graph(tmp_path_factory.mktemp("graph"))


@pytest.mark.parametrize(("one_type", "undirected"), [(False, False), (True, False), (True, True)])
def test_a_shuffle_keeps_degrees_and_loops_and_moves_most_links(one_type, undirected):
    random = np.random.default_rng(0)
    links = random.random((60, 60)) < np.linspace(0.01, 0.2, 60)[:, None]
    links = (links | links.T if undirected else links).astype(float)
    shuffled = swapped(csr_array(links), one_type, undirected, 10, random).toarray()
    assert set(shuffled.flat) == {0, 1}
    assert (shuffled.sum(0) == links.sum(0)).all()
    assert (shuffled.sum(1) == links.sum(1)).all()
    assert (shuffled * links).sum() < 0.4 * links.sum()
    assert not one_type or (shuffled.diagonal() == links.diagonal()).all()
    assert not undirected or (shuffled == shuffled.T).all()


def test_every_graph_with_the_same_degrees_is_as_likely():
    random, start = np.random.default_rng(0), csr_array(np.eye(3))
    drawn = [tuple(swapped(start, False, False, 10, random).indices) for _ in range(600)]
    assert len(set(drawn)) == math.factorial(3)
    assert stats.chisquare([drawn.count(each) for each in set(drawn)]).pvalue > 0.001


def test_the_p_value_is_the_share_above_zero_times_a_gamma_tail():
    values = np.array([0.5, 1.0, 1.5, 3.0])
    beta = values.mean() / values.var(ddof=1)
    tail = stats.gamma.sf(2.0, values.mean() * beta, scale=1 / beta)
    assert gamma_hurdle(2.0, 9, 4, values.sum(), values @ values) == pytest.approx((4 / 9 * tail, 1 / 10))
    assert gamma_hurdle(2.0, 9, 0, 0, 0).p == gamma_hurdle(2.0, 9, 3, 3, 3).p == 1 / 10
    assert gamma_hurdle(1.0, 9, 3, 3, 3).p == 3 / 9


def test_a_p_value_is_never_below_what_its_pool_can_show():
    assert gamma_hurdle(50.0, 9, 4, 6, 12.5) == (1 / 10, 1 / 10)


def test_only_rare_degrees_share_a_group():
    groups = degree_groups(np.array([0, 1, 2] + [10] * 30 + [11, 12, 13, 14]))
    assert (groups.least, groups.sizes.tolist(), groups.of[0]) == ((1, 2, 10, 11, 14), [1, 1, 30, 3, 1], -1)


def test_a_small_network_pools_every_pair(graph):
    links, path = DampedLinks(graph, 0.4), parse_path("T<-I<-[Likes]-U-[Owns]->I", graph.schema)
    null = fit_nulls(links, [path], 2, seed=5)[path]
    tags = np.arange(graph.size("Tag"))
    assert null.header.mean == pytest.approx(RowSums(links.chain(path)).rows(tags).mean())
    drawn = islice(shuffled_links(links, ["Has", "Likes", "Owns"], 5), 2)
    x = np.arcsinh([RowSums(each.chain(path)).rows(tags).toarray() / null.header.mean for each in drawn])
    pool = x[:, :, links.degrees(path.steps[-1].reverse()) == 1]
    expected = [pool.size, np.count_nonzero(pool), pool.sum(), np.square(pool).sum()]
    assert null.pools[:, 0].sum(axis=0).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("text", ["I->T<-I<-[Likes]-U-[Likes]->I", "I<-[Likes]-U->U-[Likes]->I"])
def test_on_a_shuffled_network_about_one_p_value_in_twenty_is_under_5_percent(
    graph, text, sampled, monkeypatch
):
    if sampled:
        for name, value in {"_PATH_WORK": 20_000, "_WIDE_ROW": 0, "_TARGETS": 8}.items():
            monkeypatch.setattr(fitting, name, value)
    links = DampedLinks(graph, 0.4)
    ((path, null),) = fit_nulls(links, [parse_path(text, graph.schema)], 20, seed=0).items()
    other = next(shuffled_links(links, {step.link for step in path.steps}, seed=1))
    dwpc = RowSums(other.chain(path)).rows(np.arange(graph.size("Item"))).toarray()
    first, last = links.degrees(path.steps[0]), links.degrees(path.steps[-1].reverse())
    pairs = [(s, t) for s in np.flatnonzero(first) for t in np.flatnonzero(last)[s % 5 :: 5] if s != t]
    below = np.mean([null.significance(dwpc[s, t], first[s], last[t]).p < 0.05 for s, t in pairs])
    assert 0.03 < below < 0.07


def test_a_seed_repeats_its_p_values_from_either_end_and_a_damaged_file_is_passed_over(graph, tmp_path):
    def found(name, seed):
        folder = shutil.copytree(graph.location.path, tmp_path / name)
        hinflow.shuffle(between=["User", "Tag"], max_length=3, shuffles=3, seed=seed, network=folder)
        return hinflow.connect("u0", "t0", max_length=3, network=folder).p.tolist()

    first = found("a", 1)
    assert first == found("b", 1) != found("c", 2)
    assert hinflow.connect("t0", "u0", max_length=3, network=tmp_path / "a").p.tolist() == first
    for file in (tmp_path / "a/nulls").glob("*.parquet"):
        file.write_text("damaged")
    assert hinflow.connect("u0", "t0", max_length=3, network=tmp_path / "a").p.isna().all()
