import json
import random

import numpy as np
import pytest

import hinflow
from tests.networks import build_network
from tests.similarity.oracle import scores


@pytest.mark.parametrize(
    ("path", "measure"),
    [("APVPA", "pathsim"), ("AP->PA", "hetesim"), ("AP->PA", "count"), ({"APA": 1, "APVPA": 2}, "avgsim")],
)
def test_contributions_add_up_to_the_score(small, path, measure):
    best = hinflow.similar(path, measure, source="a0", top=1, network=small).iloc[0]
    reasons = hinflow.why(path, measure, source="a0", target=best.target, top=0, network=small)
    assert (reasons.contribution.sum(), reasons.share.sum()) == pytest.approx((best.score, 1))
    assert reasons.contribution.is_monotonic_decreasing


def test_the_venue_with_most_shared_papers_explains_most(tmp_path, cli):
    # x has 2 papers at KDD and 1 at ICDE; y has 3 and 1. PathSim is 2·(6 + 1) / (5 + 10).
    papers = {"x": ["KDD"] * 2 + ["ICDE"], "y": ["KDD"] * 3 + ["ICDE"]}
    rows = [(author, f"{author}{n}", venue) for author in papers for n, venue in enumerate(papers[author])]
    build_network(tmp_path, {"AP": [row[:2] for row in rows], "PV": [row[1:] for row in rows]})
    done = cli("why", "--path=APVPA", "--source=x", "--target=y", "--format=json", "--network", tmp_path)
    found = [(row["id"], row["contribution"]) for row in json.loads(done.stdout)]
    assert found == [("KDD", pytest.approx(12 / 15)), ("ICDE", pytest.approx(2 / 15))]


@pytest.mark.parametrize("path", ["P->P", "AP->PA", "APVPA"])
def test_pagerank_is_the_limit_of_the_dense_power_iteration(small, path):
    counts = scores(small, path, "count").astype(float)
    members = np.flatnonzero(counts.sum(0) + counts.sum(1))
    counts = counts[np.ix_(members, members)]
    counts[counts.sum(1) == 0] = 1
    google = 0.85 * counts / counts.sum(1, keepdims=True) + 0.15 / len(members)
    ids = np.array(small.ids(path[0]).to_pylist())[members]
    found = hinflow.rank(path, top=0, network=small)
    expected = dict(zip(ids, np.linalg.matrix_power(google, 500)[0], strict=True))
    assert dict(zip(found.id, found.score, strict=True)) == pytest.approx(expected)
    assert found.score.is_monotonic_decreasing


@pytest.mark.parametrize("measure", ["avgsim", "pathsim", "hetesim", "pcrw"])
def test_the_cut_finds_planted_fields_and_gives_no_cluster_to_an_island(tmp_path, measure):
    draw, links = random.Random(0), {"AP": [("hermit", "alone")], "PV": [("alone", "remote")]}
    for paper in range(900):
        field = paper % 3
        links["AP"].append((f"{field}-{draw.randrange(30)}", str(paper)))
        links["PV"].append(
            (str(paper), f"{field if draw.random() < 0.9 else draw.randrange(3)}-{draw.randrange(4)}")
        )
    found = hinflow.cluster("APVPA", measure, clusters=3, network=build_network(tmp_path, links))
    groups = found[found.id != "hermit"].groupby("cluster").id
    assert sorted("".join({name[0] for name in names}) for _, names in groups) == ["0", "1", "2"]


def test_ranking_and_clustering_refuse_a_path_between_two_types(small):
    with pytest.raises(hinflow.InputError, match="from Author to Venue"):
        hinflow.rank("APV", network=small)
    with pytest.raises(hinflow.InputError, match="too few for 40 clusters"):
        hinflow.cluster("VPAPV", clusters=40, network=small)
