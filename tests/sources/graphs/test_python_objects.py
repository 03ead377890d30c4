"""DataFrames and NetworkX graphs as networks."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hinflow
from hinflow.errors import InputError
from tests.networks import contents, letters_of, links_of

PAPERS = Path(__file__).resolve().parents[3] / "examples" / "papers.jsonl"
USERS = pd.DataFrame({"id": [1, 2], "name": ["Ann", "Bo"]})
FILMS = pd.DataFrame({"id": [1, 2, 3], "title": ["X", "Y", "Z"], "odd": [1, "a", None]})
RATED = pd.DataFrame({"source": [1, 2], "target": [2, 2], "weight": [4, 0.5]})


def test_a_frame_of_papers_is_the_network_of_its_file():
    frame = pd.read_json(PAPERS, lines=True)
    assert contents(hinflow.open_network(frame)) == contents(hinflow.open_network(PAPERS))


def test_a_frame_of_papers_may_have_any_usual_headings():
    frame = pd.DataFrame(
        {"Title": ['Kelp,\r"wet"', "Peat"], "Authors": ["Norr, Ila; Ósk, Tev", None], "Year": [2001, None]},
        index=pd.Index(["k", "p"], name="id"),
    )
    with hinflow.reading_as("latin-1"):
        network = hinflow.open_network(frame)
    assert links_of(network)["AP"] == [("Ila Norr", "k", None), ("Tev Ósk", "k", None)]
    assert network.vertices("Paper")["year"].to_pylist() == [2001, None]


def test_a_frame_of_links_has_one_vertex_type_and_a_link_type_for_each_kind():
    assert links_of(hinflow.open_network(RATED)) == {"Link": [("1", "2", 4), ("2", "2", 0.5)]}
    typed = pd.DataFrame({"From": ["a", "b"], "To": ["b", "a"], "type": ["co-wrote", "Cites"]})
    assert links_of(hinflow.open_network(typed)) == {
        "co_wrote": [("a", "b", None)],
        "Cites": [("b", "a", None)],
    }


def test_an_object_is_read_again_only_when_it_has_changed():
    frame = RATED.copy()
    first = hinflow.open_network(frame)
    assert hinflow.open_network(frame.copy()).location == first.location
    frame.loc[0, "weight"] = 9
    assert links_of(hinflow.open_network(frame))["Link"][0] == ("1", "2", 9)


@pytest.mark.parametrize(
    "links",
    [
        {("User", "Rated", "Film"): RATED},
        {"Rated": RATED.rename(columns={"source": "user_id", "target": "film_id"})},
    ],
)
def test_a_mapping_names_its_types(links):
    network = hinflow.open_network({"User": USERS, "Film": FILMS.set_index("id"), **links})
    assert network.schema.link_type("Rated").target == "Film"
    assert links_of(network) == {"Rated": [("1", "2", 4), ("2", "2", 0.5)]}
    assert network.names("Film").to_pylist() == ["X", "Y", "Z"]


def test_a_networks_own_tables_give_it_again():
    network = hinflow.open_network(PAPERS)
    tables = {name: network.vertices(name) for name in ("Author", "Paper", "Venue")}
    tables |= {name: network.links(name).to_pandas() for name in ("AP", "PV", "Cite")}
    answers = (hinflow.similar("APVPA", source="Ada Reed", network=own) for own in (network, tables))
    pd.testing.assert_frame_equal(*answers)


def test_types_with_one_initial_get_different_letters():
    network = hinflow.open_network({("Paper", "By", "Person"): RATED, ("Paper", "At", "Event"): RATED})
    assert letters_of(network) == {"Paper": "P", "Person": "R", "Event": "E"}
    graph = nx.Graph()
    graph.add_nodes_from([(1, {"type": "Paper"}), (2, {"type": "P"})])
    assert letters_of(hinflow.open_network(graph)) == {"Paper": "A", "P": "P"}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_an_untyped_graph_has_the_matrix_that_networkx_gives(kind):
    graph = kind()
    graph.add_node(9)
    graph.add_weighted_edges_from(np.random.default_rng(1).integers(0, 6, (30, 3)))
    network = hinflow.open_network(graph)
    expected = nx.to_scipy_sparse_array(graph, nodelist=sorted(graph))
    assert (network.matrix("Link", weighted=True) != expected).nnz == 0
    assert network.schema.link_type("Link").symmetric != graph.is_directed()


def test_a_graph_is_typed_by_its_attributes_and_keys():
    graph = nx.MultiGraph()
    graph.add_node("a", kind="Gene", id="own", size=np.int64(3), Size=1.5, tags={"y", "x"}, seen=pd.NaT)
    graph.add_nodes_from(["d", "e"], kind="Disease")
    graph.add_edges_from([("d", "a", "causes", {}), ("a", "a", "causes", {}), ("e", "a", {})])
    network = hinflow.open_network(graph)
    assert links_of(network) == {
        "causes_Gene_Disease": [("a", "d", None)],
        "causes_Gene_Gene": [("a", "a", None)],
        "Gene_Disease": [("a", "e", None)],
    }
    assert contents(network)[1]["Gene"] == [
        {"index": 0, "id": "a", "id_": "own", "size": 3, "Size_": 1.5, "tags": ["x", "y"], "seen": None}
    ]


def test_rules_take_every_kind_of_object():
    links = pd.DataFrame(
        [(n, n + 1, kind) for n in range(5) for kind in "ab"], columns=["source", "target", "type"]
    )
    graph = nx.from_pandas_edgelist(links, edge_attr="type", create_using=nx.MultiDiGraph)
    for network in (links, graph, links[["source", "type", "target"]]):
        assert hinflow.rules.mine(network, min_head_size=1)["support"].tolist() == [5, 5]


def half_typed():
    graph = nx.path_graph(2)
    graph.nodes[0]["type"] = "User"
    return graph


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (USERS, "the DataFrame has the columns id, name. A table of links needs `source` and `target`"),
        (RATED[:0], "no rows"),
        (RATED[["source", "target", "target"]], "two columns named 'target'"),
        (RATED.assign(weight=-1), "^table Link:1: '-1' is not a weight"),
        ({"User": USERS}, "^the tables: edges: a network needs at least one kind of link"),
        ({"User": USERS, "Film": FILMS, "Rated": RATED}, "`source` could be those of User or Film. Give"),
        ({"User": USERS, "Rated": USERS[["name"]]}, "A table of vertices needs `id`"),
        ({"User": [1, 2]}, "'User' is of the type list"),
        ({("User", "Film"): RATED}, "cannot name a table"),
        (7, "the network is of the type int"),
        (nx.Graph(), "^the graph: .*no nodes"),
        (nx.Graph([(1, "1")]), "two nodes have the id '1'"),
        (nx.Graph([(1, 2, {"weight": -1})]), "the edge from '1' to '2' has the weight -1"),
        (half_typed(), "the node '1' has no `type`"),
    ],
)
def test_a_bad_object_is_refused_with_the_cause(network, message):
    with pytest.raises(InputError, match=message):
        hinflow.open_network(network)
