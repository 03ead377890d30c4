"""Stored trees know features only by number, so these tests also pin the model's format."""

from itertools import pairwise

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy.sparse import csr_array

from hinflow.analyses.recommender.history.past_network import Links, PastNetwork
from hinflow.analyses.recommender.history.timeline import Timeline
from hinflow.analyses.recommender.preset_tasks import fitted_preset
from hinflow.analyses.recommender.scoring import walk_kernels as kernels
from hinflow.analyses.recommender.scoring.candidate_features import FeatureMaker
from hinflow.analyses.recommender.scoring.query_block import Queries
from hinflow.analyses.recommender.tasks import Evidence, Trait
from hinflow.analyses.sparse.rows import Rows, row_numbers
from hinflow.analyses.sparse.topk.row_kernels import heaviest_first, top_k_of_rows, unordered_top_k
from tests.recommender.corpus import coauthors

UNTIL = 2003


def random_matrix(random, rows, columns):
    return csr_array((random.random((rows, columns)) * (random.random((rows, columns)) < 0.4)).astype("f4"))


def spread(frontier, links, mode, effort):
    rows = heaviest_first(Rows.as_float32(links), np.zeros(links.shape[1], np.uint32), 100)
    bounds = kernels.Bounds(np.full(frontier.shape[0], -1, np.int32), np.empty(0, np.int16))
    starts, columns, values, via = kernels.spread(
        Rows.as_float32(frontier), Links(*rows, sums=links.sum(axis=1)), mode, effort, bounds, True
    )
    return csr_array((values, columns, starts), shape=(frontier.shape[0], links.shape[1])), via


@given(st.integers(0, 10_000))
def test_a_step_is_the_matrix_product_and_names_its_two_heaviest_links(seed):
    random = np.random.default_rng(seed)
    frontier, links = random_matrix(random, 4, 9), random_matrix(random, 9, 7)
    left, right = frontier.toarray(), links.toarray()
    product, via = spread(frontier, links, kernels.PLAIN, 100)
    parts = left[row_numbers(product.indptr)] * right.T[product.indices]
    heaviest = np.where(np.sort(-parts) < 0, np.argsort(-parts, kind="stable"), -1)[:, :2]
    np.testing.assert_array_equal(np.where(via < 0, -1, frontier.indices[via]), heaviest)
    np.testing.assert_allclose(product.toarray(), left @ right, rtol=1e-5)
    walked = left @ (right / right.sum(axis=1, keepdims=True).clip(1e-9))
    np.testing.assert_allclose(spread(frontier, links, kernels.WALK, 100)[0].toarray(), walked, rtol=1e-5)


@given(st.integers(0, 10_000), st.integers(1, 12))
def test_a_step_with_little_effort_stays_within_it_and_below_the_product(seed, effort):
    random = np.random.default_rng(seed)
    frontier, links = random_matrix(random, 4, 20), random_matrix(random, 20, 30)
    product, _ = spread(frontier, links, kernels.PLAIN, effort)
    assert 0 < np.diff(product.indptr).max() <= effort
    assert (product.toarray() <= (frontier @ links).toarray() + 1e-5).all()


@given(
    st.lists(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 5)), max_size=50), max_size=4),
    st.integers(1, 45),
)
def test_rows_are_ordered_by_value_and_then_by_lot(rows, limit):
    flat = np.array([pair for row in rows for pair in row], int).reshape(-1, 2)
    starts = np.cumsum([0, *map(len, rows)])
    new_starts, kept = top_k_of_rows(starts, flat[:, 0] / 2, flat[:, 1].astype(np.uint32), limit)
    found = [list(map(tuple, flat[own])) for own in np.split(kept, new_starts[1:])[:-1]]
    assert found == [sorted(row, key=lambda pair: (-pair[0], pair[1]))[:limit] for row in rows]


@pytest.mark.parametrize("limit", [3, 100, 1_500])
def test_long_rows_with_many_ties_keep_what_a_full_sort_keeps(limit):
    random = np.random.default_rng(limit)
    starts, lots = np.cumsum([0, 9_000, 0, 50, 4_000]), random.permutation(13_050).astype(np.uint32)
    columns, values = random.permutation(13_050).astype(np.int32), random.normal(size=13_050).round(1) + 0.0
    found = heaviest_first(Rows(starts, columns, values), lots, limit)
    for row, own in enumerate(np.split(np.arange(13_050), starts[1:-1])):
        expected = columns[own[np.lexsort((lots[columns[own]], -values[own]))[:limit]]]
        assert found.columns[found.starts[row] : found.starts[row + 1]].tolist() == expected.tolist()


def described(papers, evidence, traits=()):
    """Each pair's features at the past, for the first authors, with no limit in reach."""
    task = replace(fitted_preset("collaborators", papers), evidence=tuple(evidence), traits=tuple(traits))
    past = PastNetwork(Timeline(papers, task), UNTIL)
    sources = np.flatnonzero(past.present("Author"))[:25].astype(np.int32)
    queries = Queries(sources, past.lots("Author")[sources], past.joined(past.timeline.path("APA"), sources))
    found = FeatureMaker(task, past, top=1_000, effort=100_000).candidates(queries)
    return sources[row_numbers(found.starts)], found.targets, found.features


def test_every_column_is_what_its_definition_gives(papers):
    years = papers.vertices("Paper")["year"].to_numpy()
    past = (years <= UNTIL).astype(float)
    wrote, venue = papers.matrix("AP").toarray() * past, papers.matrix("PV").toarray()
    cites, faded = papers.matrix("Cite").toarray() * past * past[:, None], 0.5 ** (UNTIL - years).clip(0)
    evidence = [
        Evidence("AP->PA", "", fade={1: 0.5}),
        Evidence("AP<-PA", "", measure="count", fade={2: 0.5}, discount=0.5, weight=2),
        Evidence("APVPA", "", measure="cosine", middle=2),
    ]
    sources, targets, features = described(papers, evidence, [Trait("AP", {1: 0.5})])

    def steps(matrix):
        return matrix / matrix.sum(axis=1, keepdims=True).clip(1e-12)

    def shares(values):
        best = np.zeros((sources.max() + 1, values.shape[1]))
        np.maximum.at(best, sources, values)
        return values / best[sources].clip(1e-30)

    venues = wrote @ venue / np.linalg.norm(wrote @ venue, axis=1, keepdims=True).clip(1e-12)
    paths = np.column_stack([
        (steps(wrote * faded) @ steps(cites) @ steps(wrote.T))[sources, targets],
        (wrote @ (cites.T * faded) @ wrote.T)[sources, targets] / wrote.sum(axis=1)[targets] ** 0.5,
        (venues @ venues.T)[sources, targets],
    ])  # fmt: skip
    own = np.column_stack([paths, np.sqrt(shares(paths)) @ [0.25, 0.5, 0.25], (wrote @ faded)[targets]])
    source = np.column_stack([wrote.sum(axis=1), wrote @ faded])[sources]
    assert (paths > 0).sum(axis=0).min() > 100
    expected = np.column_stack([own, shares(own), np.zeros(len(own)), source])
    np.testing.assert_allclose(features, expected, rtol=1e-3, atol=1e-6)
    assert not (wrote @ wrote.T)[sources, targets].any()


def test_a_search_keeps_the_vertices_of_a_walk_whose_texts_are_most_alike(papers):
    wrote, years = papers.matrix("AP").toarray(), papers.vertices("Paper")["year"].to_numpy()
    found = Evidence("PAP", "", measure="count", search=2, nearest=3, power=2)
    task = replace(fitted_preset("citations", papers), evidence=(found,), traits=())
    past = PastNetwork(Timeline(papers, task))
    counts = past.timeline.terms.counts.toarray().astype(float)
    texts = np.where(counts, 1 + np.log(counts.clip(1)), 0)
    texts *= np.log((counts.any(axis=1).sum() + 1) / (counts > 0).sum(axis=0)) ** 0.5
    texts /= np.linalg.norm(texts, axis=1, keepdims=True)
    sources = np.arange(0, len(years), 20, dtype=np.int32)
    queries = Queries(sources, sources, csr_array((len(sources), len(years))), until=past.born[sources])
    starts, targets, values = FeatureMaker(task, past).candidates(queries).frontiers[0].rows
    assert len(targets) > 50
    for source, first, last in zip(sources, starts, starts[1:], strict=False):
        merits = np.sqrt(wrote[:, source] @ wrote) * (texts @ texts[source] + 0.03) ** 2
        merits[(years > years[source]) | (np.arange(len(years)) == source)] = 0
        best = np.sort(merits[merits > 0])[-3:]
        np.testing.assert_allclose(np.sort(values[first:last]), best, rtol=1e-3)
        np.testing.assert_allclose(values[first:last], merits[targets[first:last]], rtol=1e-3)


def test_adamic_adar_is_that_of_networkx(papers, records):
    graph = networkx.Graph(dict(coauthors(record for record in records if record["year"] <= UNTIL)))
    sources, targets, features = described(papers, [Evidence("A->A->A", "", measure="adamic_adar")])
    names = papers.ids("Author").to_pylist()
    pairs = [(names[source], names[target]) for source, target in zip(sources, targets, strict=True)]
    expected = [score for _, _, score in networkx.adamic_adar_index(graph, pairs)]
    assert np.count_nonzero(expected) > 100
    assert features[:, 0] == pytest.approx(expected, rel=1e-4)


@given(
    st.lists(st.lists(st.sampled_from([0, 1e-30, 0.5, 0.5001, 0.5002, 1, 7e9]), max_size=30), max_size=4),
    st.integers(1, 12),
)
def test_the_largest_entries_are_kept_in_their_order_and_of_equals_the_first(rows, count):
    starts = np.cumsum([0, *map(len, rows)])
    _, kept = unordered_top_k(starts, np.array([value for row in rows for value in row], np.float32), count)
    best = (sorted(range(len(row)), key=lambda at: -row[at])[:count] for row in rows)
    assert kept.tolist() == [
        start + at for start, own in zip(starts, best, strict=False) for at in sorted(own)
    ]


@pytest.mark.parametrize("limit", [3, 64, 65, 200])
def test_the_best_of_long_rows_are_those_of_a_plain_sort(limit):
    random = np.random.default_rng(limit)
    starts = np.cumsum([0, 0, 5, 70, 700, 3_000, 3_000])
    values = random.integers(-20, 20, starts[-1]).astype(np.float32)
    # In the last row every eighth value is high, which misleads a sample of every eighth.
    values[starts[-2] :: 8] += 100
    lots = random.permutation(starts[-1]).astype(np.uint32)
    rows = [sorted(range(*span), key=lambda at: (-values[at], lots[at])) for span in pairwise(starts)]
    assert top_k_of_rows(starts, values, lots, limit)[1].tolist() == [
        at for row in rows for at in row[:limit]
    ]
