"""Graph files that other tools wrote, and bad ones."""

import gzip
import json
import zipfile

import networkx as nx
import numpy as np
import pytest

import hinflow
from hinflow.errors import InputError
from hinflow.sources.source_files import check_sources
from tests.networks import contents, letters_of, links_of

WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "networkx": lambda graph, file: file.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
}


def graphml(inside, prolog=""):
    return f'{prolog}<graphml><graph edgedefault="directed">{inside}</graph></graphml>'


@pytest.mark.parametrize("form", WRITERS)
def test_a_file_of_networkx_is_read_and_counted(form, tmp_path):
    graph = nx.Graph()
    graph.add_node("ann", type="User", age=31, name="Ann É.")
    graph.add_nodes_from(["f1", "f2"], type="Film")
    graph.add_edges_from([("ann", "f1", {"weight": 2.5}), ("f2", "ann", {"weight": 1.0})], type="Rated")
    WRITERS[form](graph, file := tmp_path / "file")
    file.write_bytes(gzip.compress(file.read_bytes()))
    network = hinflow.open_network(file)
    assert letters_of(network) == {"User": "U", "Film": "F"}
    assert links_of(network) == {"Rated": [("ann", "f1", 2.5), ("ann", "f2", 1)]}
    assert (network.names("User").to_pylist(), contents(network)[1]["User"][0]["age"]) == (["Ann É."], 31)
    found = hinflow.inspect(file)
    assert (found.format, found.records, found.tables) == (form, 5, {"User": 1, "Film": 2, "Rated": 2})
    check_sources([str(file)])
    with pytest.raises(InputError, match="filters apply to dumps only"):
        hinflow.inspect(file, from_year=2000)


@pytest.mark.parametrize("edges", ["edges", "links"])
def test_node_link_json_may_start_with_any_of_its_keys(edges, tmp_path):
    items = list(nx.node_link_data(nx.DiGraph([(1, 2)]), edges=edges).items())
    for at in range(len(items)):
        (tmp_path / str(at)).write_text(json.dumps(dict(items[at:] + items[:at])))
        assert links_of(hinflow.open_network(tmp_path / str(at))) == {"Link": [("1", "2", None)]}


def test_graphml_has_defaults_nested_graphs_and_a_direction_for_each_edge(tmp_path):
    (tmp_path / "g").write_bytes(
        """<?xml version="1.0" encoding="ISO-8859-1"?><!-- made by a test --><graphml>
        <key id="c" for="node" attr.name="colour" attr.type="string"><default>écru</default></key>
        <graph edgedefault="directed"><node id="a"><data key="c">red</data>
        <graph edgedefault="directed"><node id="b"/></graph></node><node id="c"/>
        <edge source="a" target="b"/><edge source="b" target="c" directed="false"/></graph></graphml>
        """.encode("latin-1")
    )
    network = hinflow.open_network(tmp_path / "g")
    assert network.vertices("Node")["colour"].to_pylist() == ["red", "écru", "écru"]
    assert links_of(network) == {"Link": [("a", "b", None), ("b", "c", None), ("c", "b", None)]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml('<node id="&e;"/>', '<!DOCTYPE graphml [<!ENTITY e SYSTEM "own.txt">]>'), "the entity e"),
        (graphml("<node id='a'>&e;</node>", '<!DOCTYPE graphml SYSTEM "own.dtd">'), "the entity e"),
        (graphml("<a>" * 2000), "nested deeper than the limit of 1,000"),
        (graphml('<node id="a"/>')[:-12], "cut off or not well-formed in line 1"),
        (graphml('<node id="a"/><node id="a"/>'), "two nodes have the id 'a'"),
        (graphml('<node id="a"/><edge source="a" target="b"/>'), "names no node with 'b'"),
        (graphml('<node id="a"/><edge source="a"/>'), "edge number 1 has no `target`"),
        (graphml('<node id="a"/><hyperedge/>'), "hyperedge"),
        (graphml(""), "has no nodes"),
        ('{"directed": true, "nodes": [{"id": 1}', "cut off or damaged"),
        ('{"directed": true, "nodes": [1]}', r"Expected `object`, got `int` - at `\$.nodes\[0\]`"),
        ('{"directed": true, "nodes": [{"id": "\\ud800"}]}', "half a surrogate pair"),
        pytest.param('{"directed": true, "nodes": ' + "[" * 100_000, "nested too deep", id="deep"),
        ('{"network": {"items": [{"label": "a"}]}}', "item number 1 has no `id`"),
    ],
)
def test_a_bad_file_is_refused_by_its_name_and_cause(tmp_path, content, message):
    (tmp_path / "bad").write_text(content)
    with pytest.raises(InputError, match=f"bad: .*{message}"):
        hinflow.open_network(tmp_path / "bad")


def test_no_pickle_is_opened(tmp_path):
    np.savez(tmp_path / "g.npz", **{"A|num_nodes": 1, "A|id": np.array([{}], object)})
    with pytest.raises(InputError, match="its arrays cannot be read"):
        hinflow.open_network(tmp_path / "g.npz")
    with zipfile.ZipFile(tmp_path / "g.pt", "w") as archive:
        archive.writestr("archive/data.pkl", b"\x80\x02}.")
    with pytest.raises(InputError, match=r"Export to a \.npz"):
        hinflow.open_network(tmp_path / "g.pt")


def test_a_graph_must_be_the_only_source(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(graphml('<node id="a"/>'))
    with pytest.raises(InputError, match="as the only source"):
        hinflow.open_network(tmp_path)
