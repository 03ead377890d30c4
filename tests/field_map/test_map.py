import json
from collections import Counter

import numpy as np
import pytest

import hinflow
from hinflow import InputError
from hinflow.analyses.field_map.make_map import make_map
from tests.field_map.planted import planted, subject_of, written
from tests.networks import build_network

STRAYS = [
    {"id": "front", "title": "Editorial.", "year": 2003, "authors": ["kelp author 1"]},
    {"id": "alone", "title": "Quokka", "year": 2003, "authors": ["Nobody Else"]},
]
PAPERS = planted()


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    file = written(tmp_path_factory.mktemp("map") / "papers.jsonl", [*PAPERS, *STRAYS])
    return hinflow.open_network(file, as_written=True)


def subjects_by_cluster(rows):
    return {cluster: {*map(subject_of, own.id)} for cluster, own in rows.groupby("cluster")}


def test_planted_subjects_are_found_named_and_kept_apart_on_the_map(network):
    clusters, papers = hinflow.map(network=network), hinflow.map(papers=True, network=network)
    leads = {row.cluster: {row.name.split()[0].lower()} for row in clusters.itertuples()}
    assert subjects_by_cluster(papers) == leads
    assert sorted(name.partition(",")[0] for name in clusters.name) == [
        "Kelp forests",
        "Lava flows",
        "Peat bogs",
    ]
    assert list(clusters["size"]) == [60, 60, 60]
    assert all(row.key_authors[0][:4] == row.name[:4].lower() for row in clusters.itertuples())
    placed = papers.dropna()
    assert {*papers.id} - {*placed.id} == {"front", "alone"}
    assert "2 of 182" in papers.attrs["notes"][0]
    places = (placed.x + 1j * placed.y).to_numpy()
    nearest = (abs(places[:, None] - places) + np.eye(len(places))).argmin(axis=1)
    assert (placed.cluster.to_numpy()[nearest] == placed.cluster).mean() > 0.95


def test_the_parts_of_a_cluster_hold_its_papers(network):
    whole = hinflow.map(papers=True, network=network)
    parts, inside = (hinflow.map(cluster="C1", papers=papers, network=network) for papers in (False, True))
    assert list(inside.id) == list(whole.id[whole.cluster == "c1"])
    assert dict(zip(parts.cluster, parts["size"], strict=True)) == Counter(inside.cluster)
    assert len(parts) > 1
    assert all(key.startswith("c1.") for key in parts.cluster)


def test_a_clusters_share_of_a_year_is_its_part_of_the_placed_papers(network):
    rows = hinflow.map(years=True, network=network)
    assert (len(rows), {*rows["count"]}, {*rows.share}) == (3 * 10, {6}, {0.33333})


def test_clusters_keep_their_ids_when_the_file_grows_and_a_new_subject_gets_a_new_one(tmp_path):
    def mapped(papers):
        network = hinflow.open_network(written(tmp_path / "papers.jsonl", papers), as_written=True)
        return subjects_by_cluster(hinflow.map(papers=True, network=network))

    # The order of size is reversed, so ids that were given afresh would differ.
    sizes = {"kelp": 60, "peat": 50, "lava": 40}
    before = mapped([p for p in PAPERS if int(p["id"][4:]) < sizes[p["id"][:4]]])
    grown = planted(("lava", "peat", "kelp", "comet"), 70)
    after = mapped([p for p in grown if not p["id"].startswith("kelp6")])
    assert before == {"c1": {"kelp"}, "c2": {"peat"}, "c3": {"lava"}}
    assert after == before | {"c4": {"comet"}}


def test_beyond_the_core_papers_are_placed_and_a_small_change_moves_none(network, tmp_path):
    found = make_map(network, "Paper", core=90)
    pairs = Counter(zip(found.at_level(1), map(subject_of, found.ids.to_pylist()), strict=True))
    assert found.summary.placed == 180
    assert sum(count for _, count in pairs.most_common(3)) >= 175
    new = PAPERS[70] | {"id": "new"}
    grown = hinflow.open_network(written(tmp_path / "p.jsonl", [*PAPERS, new]), as_written=True)
    later = make_map(grown, "Paper", previous=found, core=90)
    ids, labels = later.ids.to_pylist(), later.at_level(1)
    assert labels[ids.index("new")] == labels[ids.index(PAPERS[70]["id"])]
    assert (later.summary.changes.moved, later.summary.placed) == (0, 181)
    assert np.array_equal(later.carried_to(found.ids).places, found.places, equal_nan=True)


@pytest.mark.parametrize("options", [{"vertex_type": "Author"}, {"paths": "APA"}])
def test_authors_are_mapped_too(network, options):
    rows = hinflow.map(papers=True, network=network, **options).dropna()
    assert len(rows) == 36
    assert all(own.id.str[:4].nunique() == 1 for _, own in rows.groupby("cluster"))


def test_a_network_with_no_papers_is_named_by_its_neighbours():
    import pandas as pd

    sides = [("ant", "Nest"), ("bee", "Hive")]
    pairs = [(f"{kind}{n}", f"{home} {m}") for kind, home in sides for n in range(12) for m in (n % 3, 3)]
    links = {("Insect", "Visits", "Place"): pd.DataFrame(pairs, columns=["source", "target"])}
    rows = hinflow.map(network=links)
    assert {(row.name[:6], row.key_insects[0][:3], row.size) for row in rows.itertuples()} == {
        ("Nest 3", "ant", 12),
        ("Hive 3", "bee", 12),
    }


@pytest.mark.parametrize(
    ("links", "sizes"),
    [
        ({"AP": [("a", "p")]}, []),
        ({"AP": [("a", "p"), ("a", "q")]}, [2]),
        ({"Cite": [("p", "q"), ("q", "p")]}, [2]),
    ],
)
def test_the_smallest_networks_have_a_map_or_say_why_not(tmp_path, links, sizes):
    network = build_network(tmp_path, links)
    rows = hinflow.map(network=network)
    assert (list(rows["size"]), bool(rows.attrs["notes"])) == (sizes, not sizes)
    assert hinflow.map(years=True, network=network).empty


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cluster": "c99"}, "no cluster 'c99'"),
        ({"paths": "APV"}, "must start and end at Author"),
        ({"papers": True, "years": True}, "not both"),
        ({"vertex_type": "Auther"}, "Did you mean 'Author'"),
    ],
)
def test_a_wrong_question_is_refused(network, options, cause):
    with pytest.raises(InputError, match=cause):
        hinflow.map(network=network, **options)


def test_vosviewer_gets_the_map_and_no_unlinked_item(network, tmp_path):
    def exported(path):
        found = json.loads(
            hinflow.export("vosviewer", tmp_path / "v", path=path, network=network).read_text()
        )
        names = {each["cluster"]: each["label"] for each in found["network"]["clusters"]}
        return {
            item["description"]: item | {"cluster": names[item["cluster"]]}
            for item in found["network"]["items"]
        }

    names = hinflow.map(network=network).set_index("cluster").name
    places, items = hinflow.map(papers=True, network=network).set_index("id"), exported("P->P")
    cited = Counter(key for paper in PAPERS for key in paper["references"])
    assert items.keys() == {paper["id"] for paper in PAPERS}
    for paper in PAPERS:
        item, place = items[paper["id"]], places.loc[paper["id"]]
        assert (item["x"], -item["y"], item["cluster"]) == (place.x, place.y, names[place.cluster])
        assert (item["scores"], item["weights"]) == (
            {"Year": paper["year"]},
            {"Citations": cited[paper["id"]]},
        )
    author = exported(None)["Author:peat author 3"]
    own = [paper for paper in PAPERS if "peat author 3" in paper["authors"]]
    assert author["cluster"].startswith("Peat bogs")
    assert author["weights"]["Citations"] == sum(cited[paper["id"]] for paper in own)
