"""Each export is read back by the library that it is for."""

import json
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import hinflow
from hinflow.errors import InputError, LimitError
from hinflow.interfaces.exporters import exported_graph

TITLE = 'A "<b>" & ]]> é\n\ttitle'
_chance = random.Random(3)
PAPERS = [
    {
        "id": str(n),
        "title": TITLE if n else "bell\x07",
        "year": 2000 + n if n else None,
        # An author and a paper share the id 1.
        "authors": _chance.sample(["1", "Bo", "Cy", "Di", "Ed", "<i>"], _chance.randint(1, 3)),
        "venue": _chance.choice("XY"),
        "references": [str(other) for other in _chance.sample(range(n), min(n, 2))],
    }
    for n in range(12)
]
LINKS = sorted(
    [(f"Author:{name}", f"Paper:{p['id']}", "AP") for p in PAPERS for name in p["authors"]]
    + [(f"Paper:{p['id']}", f"Venue:{p['venue']}", "PV") for p in PAPERS]
    + [(f"Paper:{p['id']}", f"Paper:{cited}", "Cite") for p in PAPERS for cited in p["references"]]
)
READERS = {
    "graphml": nx.read_graphml,
    "gexf": nx.read_gexf,
    "networkx": lambda file: nx.node_link_graph(json.loads(file.read_text()), edges="edges"),
}


def coauthors(papers=PAPERS):
    return Counter(pair for paper in papers for pair in combinations(sorted(paper["authors"]), 2))


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    file = tmp_path_factory.mktemp("export") / "papers.json"
    file.write_text(json.dumps(PAPERS))
    return hinflow.open_network(file)


@pytest.fixture(params=[*READERS, "object"])
def read_back(request, network, tmp_path):
    def graph(**options):
        options.setdefault("network", network)
        if request.param == "object":
            return hinflow.export("networkx", **options)
        return READERS[request.param](hinflow.export(request.param, tmp_path / "out", **options))

    return graph


def test_the_whole_network_arrives(read_back):
    graph = read_back()
    assert (graph.is_directed(), sorted(graph.edges(data="type"))) == (True, LINKS)
    assert graph.nodes["Paper:1"] == {"type": "Paper", "label": TITLE, "title": TITLE, "year": 2001}
    assert "year" not in graph.nodes["Paper:0"]


def test_a_symmetric_path_gives_an_undirected_graph_of_its_counts(read_back):
    def weights(**options):
        graph = read_back(**options)
        assert not graph.is_directed()
        return {tuple(sorted(pair)): weight for *pair, weight in graph.edges(data="weight")}

    assert weights(path="APA") == coauthors()
    assert weights(path="APA", min_weight=2) == {pair: n for pair, n in coauthors().items() if n >= 2}
    assert weights(path="AP[year>2006]A") == coauthors(PAPERS[7:])


def test_a_path_between_two_types_keeps_the_ends_that_meet_its_conditions(read_back):
    graph = read_back(path="APV[id=Y]")
    expected = Counter((f"Author:{a}", "Venue:Y") for p in PAPERS if p["venue"] == "Y" for a in p["authors"])
    assert {(s, t): weight for s, t, weight in graph.edges(data="weight")} == expected
    assert "Venue:X" not in graph


def test_a_users_attributes_keep_their_values_beside_those_of_the_export(read_back, tmp_path):
    (tmp_path / "network.yaml").write_text("nodes: {A: {file: a}}\nedges: {L: {from: A, to: A, file: l}}")
    (tmp_path / "a").write_text("id,type,size\nx,big,1.5\ny,big,2\n")
    (tmp_path / "l").write_text("from,to,weight,key\nx,y,,k\n")
    graph = read_back(network=tmp_path / "network.yaml")
    assert graph.nodes["x"] == {"type": "A", "label": "x", "type_": "big", "size": 1.5}
    assert {"type": "L", "weight": 1, "key_": "k"}.items() <= graph["x"]["y"].items()


def test_vosviewer_gets_each_pair_once(network, tmp_path):
    def read(**options):
        found = json.loads(
            hinflow.export("vosviewer", tmp_path / "v", network=network, **options).read_text()
        )
        return {item["id"]: item for item in found["network"]["items"]}, found["network"]["links"]

    items, links = read(path="APA")
    pairs = {(items[k["source_id"]]["label"], items[k["target_id"]]["label"]): k["strength"] for k in links}
    assert (pairs, len(links)) == (coauthors(), len(pairs))
    items, links = read()
    assert (len(items), len(links)) == (6 + 12 + 2, len(LINKS))
    assert not any("<" in item["description"] for item in items.values())


def test_pygs_arrays_need_no_torch(network, tmp_path):
    arrays = np.load(hinflow.export("pyg", tmp_path / "g.npz", network=network))
    links = [
        (f"{source}:{arrays[f'{source}|id'][s]}", f"{target}:{arrays[f'{target}|id'][t]}", link)
        for source, link, target, _ in (key.split("|") for key in arrays if key.endswith("edge_index"))
        for s, t in arrays[f"{source}|{link}|{target}|edge_index"].T
    ]
    assert (sorted(links), arrays["Paper|num_nodes"], np.isnan(arrays["Paper|year"]).sum()) == (LINKS, 12, 1)


def test_pyg_validates_its_data(network, tmp_path):
    hetero_data = pytest.importorskip("torch_geometric.data").HeteroData
    import torch

    saved = hetero_data.from_dict(torch.load(hinflow.export("pyg", tmp_path / "g.pt", network=network)))
    for data in (hinflow.export("pyg", network=network), saved):
        assert data.validate()
        assert (data.num_nodes, data.num_edges) == (20, len(LINKS))
    along = hinflow.export("pyg", path="APA", network=network)
    assert along.is_undirected()
    assert along["APA"].edge_weight.sum() == 2 * coauthors().total()


def test_a_refusal_leaves_an_earlier_file_as_it_was(network, tmp_path, monkeypatch):
    (tmp_path / "out").write_text("earlier")
    monkeypatch.setattr(exported_graph, "MAX_PATH_LINKS", 3)
    with pytest.raises(LimitError, match="Raise --min-weight"):
        hinflow.export("gexf", tmp_path / "out", path="APVPA", network=network)
    with pytest.raises(InputError, match="Did you mean 'graphml'"):
        hinflow.export("graphm", tmp_path / "out", network=network)
    assert (tmp_path / "out").read_text() == "earlier"


def test_a_link_that_goes_both_ways_counts_once(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,weight\na,b,2\nb,c,1\n")
    (network := tmp_path / "network.yaml").write_text(
        "nodes: {Gene: {}}\nedges: {Binds: {from: Gene, to: Gene, file: t.csv, symmetric: true}}\n"
    )
    found = json.loads(hinflow.export("vosviewer", tmp_path / "v", network=network).read_text())
    assert [link["strength"] for link in found["network"]["links"]] == [2, 1]
    along = hinflow.export("networkx", path="GGG", network=network)
    assert (along.is_directed(), list(along.edges)) == (False, [("a", "c")])
