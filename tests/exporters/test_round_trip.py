"""hinflow reads its exports back as the network that they came from."""

import random
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pytest

import hinflow
from hinflow.graph.network import Column, LinkType, Network, NetworkSchema, VertexType
from hinflow.graph.network.writer import writing_snapshot
from tests.networks import contents, letters_of, links_of

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
FILES = {"graphml": "g.graphml", "gexf": "g.gexf", "networkx": "g.json", "pyg": "g.npz", "object": None}
PIECES = [
    *"aZé7 \t\n\r\x00\x07\x1a\x85\xa0\u2028\ufeff\ufffe\uffff<>&\"'\\|:;,中😀",
    *[
        "e\u0301",
        "; ",
        "\\x01",
        "\\x5c",
        "\\x3b",
        "&amp;",
        "]]>",
        "Person:",
        "1.0",
        "007",
        "null",
        "NaN",
        "true",
    ],
]


@pytest.fixture(params=FILES)
def round_trip(request, tmp_path):
    def read_back(network, **options):
        file = FILES[request.param] and tmp_path / FILES[request.param]
        form = request.param if file else "networkx"
        return hinflow.open_network(hinflow.export(form, file, network=network, **options))

    return read_back


@pytest.mark.parametrize("example", ["papers.jsonl", "films", "family.tsv"])
def test_an_example_comes_back_whole(round_trip, example):
    network = hinflow.open_network(EXAMPLES / example)
    assert contents(round_trip(network)) == contents(network)


@pytest.mark.parametrize("source", ["openalex/*.json*", "kg/umls/train*"])
@pytest.mark.slow
def test_real_data_comes_back_whole(round_trip, data, source):
    network = hinflow.open_network(data / source)
    assert contents(round_trip(network)) == contents(network)


def awkward_network(folder, seed):
    chance = random.Random(seed)

    def text():
        return "".join(chance.choices(PIECES, k=chance.randint(1, 4)))

    makers = {
        "string": lambda: chance.choice([text(), text(), ""]),
        "int64": lambda: chance.choice([0, -3, 2**62 + 1]),
        "float64": lambda: chance.choice([0.1, 2.0, -1e-300]),
        "bool": lambda: chance.random() < 0.5,
        "list<string>": lambda: [text() for _ in range(chance.randint(0, 3))],
    }

    def columns():
        # The types share these names, each with another type of value.
        names = ["type", "type_", "label", "key", "a|b", "x <&> y"]
        return tuple(Column(name, chance.choice([*makers]), nullable=True) for name in names)

    def values(declared):
        return {own.name: makers[own.type]() if chance.random() < 0.8 else None for own in declared}

    kinds = [
        VertexType(name, letter, attributes=(Column("name", nullable=True), *columns()), named_by="name")
        for name, letter in [("Person", "X"), ("Place", "P")][: 1 + seed % 2]
    ]
    weight = Column("weight", "float64", nullable=True)
    links = [
        LinkType("http://e.org/a|b#c", "Person", kinds[-1].name, (*columns(), weight)),
        LinkType("Knows", "Person", "Person", symmetric=True),
        LinkType("Unused", "Person", "Person"),
    ]
    ids = sorted({text() for _ in range(30)})
    pairs = sorted({(chance.choice(ids), chance.choice(ids)) for _ in range(40)})
    with writing_snapshot(folder, NetworkSchema(tuple(kinds), tuple(links))) as writer:

        def relation(rows, kind):
            return writer.db.from_arrow(pa.Table.from_pylist(rows, kind.table.arrow_schema))

        for kind in kinds:
            writer.vertices(
                kind.name, relation([{"id": key, **values(kind.attributes)} for key in ids], kind)
            )
        for link, own in zip(links, (pairs, {*pairs, *(pair[::-1] for pair in pairs)}), strict=False):
            rows = [
                values(link.attributes) | {"source": s, "target": t, "weight": chance.choice([0, 0.1, 3])}
                for s, t in own
            ]
            writer.links(link.name, relation(rows, link))
        writer.finish(generated=True)
    return Network(folder)


@pytest.fixture(scope="module", params=range(4))
def awkward(request, tmp_path_factory):
    return awkward_network(tmp_path_factory.mktemp("awkward"), request.param)


def test_awkward_ids_and_values_come_back_exactly(round_trip, awkward):
    back = round_trip(awkward)
    assert contents(back) == contents(awkward)
    assert back.manifest.generated


def test_the_graph_along_a_path_is_one_weighted_link_type(round_trip):
    network = hinflow.open_network(EXAMPLES / "papers.jsonl")
    back = round_trip(network, path="APA")
    expected = hinflow.similarity_matrix("APA", "count", network=network).tolil()
    expected.setdiag(0)
    assert (letters_of(back), back.schema.link_type("APA").symmetric) == ({"Author": "A"}, True)
    assert (back.matrix("APA", weighted=True) != expected).nnz == 0


def test_vosviewers_file_gives_back_what_it_holds(tmp_path, caplog):
    network = hinflow.open_network(EXAMPLES / "papers.jsonl")
    back = hinflow.open_network(hinflow.export("vosviewer", tmp_path / "v.json", network=network))
    before = links_of(network)
    both_ways = sorted((*pair, 1) for s, t, _ in before["Cite"] for pair in ((s, t), (t, s)))
    assert links_of(back) == {"AP": before["AP"], "PV": before["PV"], "Paper_Paper": both_ways}
    assert (letters_of(back), back.names("Paper")) == (letters_of(network), network.names("Paper"))
    assert "has lost the types or directions" in caplog.text


def test_what_was_added_in_networkx_is_kept(tmp_path):
    graph = nx.read_graphml(hinflow.export("graphml", tmp_path / "g", network=EXAMPLES / "papers.jsonl"))
    graph.nodes["Paper:p1"]["score"] = 0.5
    graph.add_node("Prize:Gold", type="Prize")
    graph.add_edge("Paper:p1", "Prize:Gold", type="Won")
    back = hinflow.open_network(graph)
    assert (letters_of(back)["Prize"], links_of(back)["Won"]) == ("R", [("p1", "Gold", None)])
    assert back.vertices("Paper").column_names == ["index", "id", "title", "year", "abstract", "score"]
    assert back.vertices("Paper")["score"].to_pylist()[:2] == [0.5, None]
