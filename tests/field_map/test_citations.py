"""Landmarks, the main path, bursts, forecasts and reading lists."""

from collections import Counter
from itertools import pairwise, product
from math import comb, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import hinflow
from hinflow.analyses.field_map.bursts import bursts
from hinflow.analyses.field_map.main_path import routes, without_cycles
from tests.field_map.planted import planted, subject_of, written
from tests.networks import build_network


def dated(folder, years, cites):
    papers = {key: {"title": f"Title {key}", "year": year} for key, year in years.items()}
    return build_network(folder, {"Cite": cites}, {"Paper": papers})


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=22), st.permutations(range(8)))
def test_counts_and_routes_are_those_of_brute_force(pairs, years):
    dense = np.zeros((8, 8))
    dense[*np.array([*pairs], int).reshape(-1, 2).T] = 1
    cites = without_cycles(csr_array(dense), 2000 + np.array(years) // 3)
    kept, parts = cites.toarray(), connected_components(dense, connection="strong")[1]
    assert not np.linalg.matrix_power(kept, 8).any()
    assert (kept == dense)[parts[:, None] != parts].all()

    def chains(paper):
        return [(paper, *rest) for cited in np.flatnonzero(kept[paper]) for rest in chains(cited)] or [
            (paper,)
        ]

    every = [
        chain for paper in np.flatnonzero(kept.any(axis=1) & ~kept.any(axis=0)) for chain in chains(paper)
    ]
    counts = Counter(link for chain in every for link in pairwise(chain))
    links = [link for link in routes(cites, 64) if link.cited is not None]
    assert {(link.paper, link.cited): link.paths for link in links} == counts
    assert all(link.share == pytest.approx(link.paths / len(every)) for link in links)
    sums = {chain: sum(map(counts.get, pairwise(chain))) for chain in every}
    main = tuple(link.paper for link in routes(cites, 0))[::-1]
    assert sums.get(main) == max(sums.values(), default=None)
    if every:
        drawn = {(link.paper, link.cited) for link in routes(cites, 1)}
        keys = (link for link, count in counts.items() if count == max(counts.values()))
        through = ([chain for chain in every if key in pairwise(chain)] for key in keys)
        best = (chain for own in through for chain in own if sums[chain] == max(map(sums.get, own)))
        assert any({*pairwise(chain)} <= drawn for chain in best)


def test_more_paths_than_a_float_can_count_still_have_their_shares():
    # Each of 1,100 pairs cites both of the pair before, so a citation has a quarter of all paths.
    dense = np.kron(np.eye(1_100, k=-1), np.ones((2, 2)))
    _, *links = routes(csr_array(dense), 0)
    assert [(link.paths, link.share) for link in links] == [(None, pytest.approx(0.25))] * 1_099


def test_a_citation_of_a_much_later_paper_is_not_followed(tmp_path):
    network = dated(tmp_path, {"a": 1990, "b": 1995, "c": 2005}, [("b", "a"), ("a", "c")])
    path = hinflow.mainpath(network=network)
    assert (list(path.id), path.cites[1]) == (["a", "b"], "a")
    assert "Left out 1 of 2" in path.attrs["notes"][0]


@given(
    st.lists(st.integers(0, 30), min_size=2, max_size=7).filter(lambda hits: 1 < sum(hits) < 20 * len(hits))
)
def test_bursts_are_the_cheapest_states_of_kleinbergs_automaton(hits):
    size, usual = 40, sum(hits) / (40 * len(hits))

    def fit(state, count):
        rate = usual * 2**state
        return -log(comb(size, count) * rate**count * (1 - rate) ** (size - count))

    def cost(states):
        rises = sum(later > earlier for earlier, later in pairwise((0, *states)))
        return sum(map(fit, states, hits)) + rises * log(len(hits))

    having = np.concatenate([np.arange(size) < count for count in hits])[:, None] * 1.0
    found = bursts(csr_array(having), np.repeat(2000 + np.arange(len(hits)), size), np.zeros(1), 0)
    states = [int(any(b.start <= 2000 + n <= b.end for b in found)) for n in range(len(hits))]
    assert cost(states) == pytest.approx(min(map(cost, product((0, 1), repeat=len(hits)))))
    for burst in found:
        own = hits[burst.start - 2000 : burst.end - 1999]
        assert (burst.papers, burst.weight) == (
            sum(own),
            pytest.approx(sum(fit(0, n) - fit(1, n) for n in own)),
        )


def test_a_keyword_bursts_in_the_years_of_its_fashion(tmp_path):
    titles = {
        f"p{n}": {
            "year": 2000 + n // 20,
            "title": "Cold fusion" if n // 20 in (4, 5) and n % 2 else "Hot baths",
        }
        for n in range(200)
    }
    rows = hinflow.bursts(network=build_network(tmp_path, {}, {"Paper": titles}))
    assert rows[["name", "start", "end", "papers"]].values.tolist() == [["cold fusion", 2004, 2005, 20]]


def test_a_new_work_outranks_an_old_one_that_had_more_chances(tmp_path):
    years = {"old": 1990, "new": 2010, "other": 1990} | {f"p{n}": 1991 + n for n in range(25)}
    cites = [(f"p{n}", "old") for n in range(0, 25, 4)] + [(f"p{n}", "new") for n in range(20, 25)]
    cites += [(f"p{n}", "other") for n in range(20) if n % 4]
    rows = hinflow.landmarks(network=dated(tmp_path, years, cites)).set_index("id")
    # 25 papers cite, 6 of them from 2010 on, and the divisor gains 25 / 5 + 1.
    assert dict(rows.score[["new", "old"]]) == pytest.approx({"new": 5 / 12, "old": 7 / 31}, abs=1e-6)
    assert rows.because["new"] == "cited by 5 of the 6 citing papers since 2010"


@pytest.mark.parametrize("foretold", [True, False])
def test_a_forecast_is_listed_only_if_it_beats_most_cited_last_year(tmp_path, foretold):
    """Each year has a hit. It is cited twice when new, and then either by all for a year or ever less."""
    years = {f"{year}-{n}": year for year in range(2000, 2012) for n in range(30)}
    by_age = (2, 29) if foretold else (29, 20, 12, 6, 2)
    cites = [
        (f"{year + age}-{n + 1}", f"{year}-0")
        for year in range(2000, 2012)
        for age, count in enumerate(by_age)
        for n in range(count * (year + age < 2012))
    ]
    rows = hinflow.rising(network=dated(tmp_path, years, cites), top=1)
    marks = rows.attrs["test"]
    assert (marks["forecast"], marks["most cited last year"] < 1) == (1, foretold)
    assert (rows.id[0], rows.score[0]) == ("2011-0", 29)
    assert ("the forecast is listed" in rows.attrs["notes"][0]) == foretold


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    papers = [p | {"year": 2005 + p["year"] // 2 - 1000} if "lava" in p["id"] else p for p in planted()]
    return hinflow.open_network(
        written(tmp_path_factory.mktemp("field") / "p.jsonl", papers), as_written=True
    )


def test_the_young_subject_rises_and_a_cluster_narrows_each_question(network):
    clusters = hinflow.map(network=network)
    (lava,) = clusters.cluster[clusters.name.str.startswith("Lava")]
    assert hinflow.rising(of="clusters", network=network).id[0].partition(".")[0] == lava
    for question in (hinflow.landmarks, hinflow.mainpath, hinflow.rising):
        assert {*map(subject_of, question(cluster=lava, network=network).id[:5])} == {"lava"}


def test_a_reading_list_stays_on_the_subject_and_its_reasons_are_true(network, tmp_path):
    papers = {paper["id"]: paper for paper in planted()}
    entry = f"@misc{{a, title={{{papers['peat40']['title']}}}, year=2006}}\n@misc{{b, title={{Quokka}}}}"
    (file := tmp_path / "read.bib").write_text(entry)
    rows = hinflow.missed("peat30", file=file, top=10, network=network)
    seeds = {seed["id"] for seed in rows.attrs["seeds"]}
    assert {"peat30", "peat40"} <= seeds
    assert ({*map(subject_of, [*rows.id, *seeds])}, seeds & {*rows.id}) == ({"peat"}, set())
    cited = {key for seed in seeds for key in papers[seed]["references"]}
    assert {*rows.id[rows.because.str.contains("cited by your")]} <= cited
    assert cited & {*rows.id}
    lacking, lying = rows.attrs["notes"]
    assert ("1 of the file's 2 entries: 'Quokka'" in lacking, "Peat bogs" in lying) == (True, True)
    with pytest.raises(hinflow.InputError, match="--source or as a file"):
        hinflow.missed(network=network)
