import csv
from fractions import Fraction
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import hinflow
from hinflow.analyses.metapath.instances import Instances
from hinflow.analyses.metapath.notation import parse_path
from hinflow.analyses.sparse.topk import ranker
from tests.networks import build_network
from tests.similarity.oracle import CASES, assert_same, expected_rows, random_network, scores


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    return [random_network(tmp_path_factory.mktemp("random"), seed) for seed in range(5)]


@pytest.mark.parametrize(("number", "case"), list(enumerate(CASES)), ids=[" ".join(case) for case in CASES])
def test_walk_scan_and_search_all_rank_as_exact_fractions_do(networks, monkeypatch, number, case):
    network, (path, measure) = networks[number % 5], case
    weighted, top, threshold = number % 3 > 0, (3, 1, 0, 5)[number // 4 % 4], (0, 0, 0.25)[number // 3 % 3]
    kept = {"top": top, "threshold": threshold, "include_self": number % 7 == 0}
    expected = expected_rows(network, path, scores(network, path, measure, weighted), **kept)

    def similar(source=None):
        return hinflow.similar(path, measure, source=source, weighted=weighted, network=network, **kept)

    ids = network.ids(parse_path(path, network.schema).source_type).to_pylist()
    assert_same(pd.concat([similar(ids[:1]), *(similar(ids[at : at + 16]) for at in (1, 17, 33))]), expected)
    monkeypatch.setattr("hinflow.analyses.similarity.plan.MOST_WALKED", 0)
    for pruning in (False, True):
        monkeypatch.setattr(ranker, "pruning_pays", lambda *_, chosen=pruning: chosen)
        assert_same(similar(), expected)
    assert_same(
        similar(ids[::-2]),
        sorted((r for r in expected if r[0] in ids[::-2]), key=lambda r: r[0], reverse=True),
    )


@pytest.mark.parametrize("measure", ["count", "pathsim", "pcrw", "avgsim"])
def test_a_mix_is_the_weighted_mean_of_its_paths(small, measure):
    mean = scores(small, "APVPA", measure) * Fraction(3, 4) + scores(small, "APA", measure) * Fraction(1, 4)
    expected, mix = expected_rows(small, "APA", mean, top=4), {"APVPA": 3, "APA": 1}
    assert_same(hinflow.similar(mix, measure, top=4, network=small), expected)
    assert_same(hinflow.similar(mix, measure, source="a0", top=4, network=small), expected[:4])


def test_the_avgsim_papers_worked_example_gives_two_thirds(tmp_path):
    # Two of Mike's three papers are on data mining, and two of that subject's three papers are his.
    links = {
        "AP": [("Mike", "p1"), ("Mike", "p2"), ("Mike", "p3"), ("Tom", "p4")],
        "PT": [("p1", "DB"), ("p2", "DM"), ("p3", "DM"), ("p4", "DM")],
    }
    network = build_network(tmp_path, links)
    for path, measure, source, target in [
        ("APT", "pcrw", "Mike", "DM"),
        ("TPA", "pcrw", "DM", "Mike"),
        ("APT", "avgsim", "Mike", "DM"),
    ]:
        found = hinflow.similar(path, measure, source=source, network=network).set_index("target")
        assert found.score[target] == pytest.approx(2 / 3)


def test_dbis_scores_match_the_expected_file_for_one_source_and_for_all(dbis, data):
    with (data / "expected" / "dbis-similarity.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    everyone = {}
    for (path, measure, source), group in groupby(rows, lambda r: (r["path"], r["measure"], r["source"])):
        expected = {row["target"]: float(row["score"]) for row in group}
        one = hinflow.similar(path, measure, source=source, top=0, network=dbis)
        assert one.score[: len(expected)].tolist() == pytest.approx(list(expected.values()), abs=1e-6)
        assert one.set_index("target").score[list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)
        if (path, measure) not in everyone:
            everyone = {(path, measure): hinflow.similar(path, measure, network=dbis)}
        among_all = everyone[path, measure].query("source == @source").reset_index(drop=True)
        pd.testing.assert_frame_equal(among_all, one[:10], rtol=1e-10)


def test_the_matrix_holds_every_score_with_its_diagonal(small):
    matrix = hinflow.similarity_matrix("APVPA", network=small)
    expected = scores(small, "APVPA", "pathsim").astype(float)
    np.testing.assert_allclose(matrix.toarray(), expected, rtol=1e-10)
    picked = hinflow.similarity_matrix("APVPA", source=["a1", "a0"], network=small)
    np.testing.assert_allclose(picked.toarray(), expected[[1, 0]], rtol=1e-10)


@pytest.mark.parametrize("path", ["APV", "AP[year>2002]->PA", "(APVPA)^12"])
def test_instances_are_counted_exactly_at_any_size(small, path):
    assert Instances(small, parse_path(path, small.schema)).count == scores(small, path, "count").sum()
