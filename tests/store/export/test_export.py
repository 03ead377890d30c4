import shutil

import pytest

from hinflow.errors import InputError
from hinflow.graph.store.database import scanner
from hinflow.graph.store.database.graph_totals import accounted_for, graph_counts
from hinflow.graph.store.export.export_snapshot import export
from tests.store.dumps import by_id, exported, pairs, paper, same_tables, staged
from tests.store.journalled import load
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j


@pytest.fixture
def papers(graph, tmp_path):
    load(staged(tmp_path / "a.json", [paper("1", "One", ["Ann"], "KDD", ["2"]), paper("2", "Two")]), graph)
    return graph


def test_what_a_user_adds_in_cypher_arrives(papers, tmp_path):
    cypher(
        papers,
        """
        MATCH (ann:Author), (one:Paper {id: '1'})-[cite:Cite]->(two)
        CREATE (two)-[:Cite]->(:Paper {id: 'mine', year: 2020}), (ann)-[:Cite]->(two)
        CREATE (ann)-[:WORKS_AT {since: 2019, source: 'cv'}]->(:Institution {name: 'MIT', tags: ['us']})
        SET one.stars = 4, two.stars = 4.5, one.read = date('2024-05-01'), one.Title = true, two:Favourite
        SET cite.weight = 0.5
        """,
    )
    network = exported(papers, tmp_path)
    assert by_id(network, "Paper")["1"] == {
        **{"title": "One", "year": None, "abstract": None},
        **{"Title_": True, "read": "2024-05-01", "stars": 4.0},
    }
    assert by_id(network, "Institution") == {"MIT": {"name": "MIT", "tags": ["us"]}}
    assert list(by_id(network, "Favourite")) == ["2"]
    assert network.schema.vertex_type("I").named_by == "name"
    assert network.links("Cite", ["target", "weight"]).to_pydict() == {
        "target": ["2", "mine"],
        "weight": [0.5, None],
    }
    assert network.links("WORKS_AT", ["source", "since", "source_"]).to_pylist() == [
        {"source": "Ann", "since": 2019, "source_": "cv"}
    ]
    assert pairs(network, "Cite_Author_Paper") == {("Ann", "2")}
    assert network.manifest.dropped == {}
    assert network.manifest.counts == graph_counts(papers)


def test_oddities_are_converted_or_counted(papers, tmp_path):
    cypher(
        papers,
        """
        MATCH (one:Paper {id: '1'}), (two:Paper {id: '2'})
        CREATE (one)-[:Cite]->(two), (one)-[:Cite]->(:Paper {title: 'no id'}), (one)-[:Cite]->()
        CREATE (one)-[:Cite]->(:Paper {id: 7, year: '1999'}), (:Paper {id: 2, abstract: 'twin'})
        CREATE (:Paper {id: 'a', year: 'soon', title: [1]})
        CREATE (:Paper {id: 'b', year: 3000000000, vector: [0.1]})
        CREATE (:`../up` {id: 'x'})-[:`is a`]->(one), (:paper {id: 'lower'})
        """,
    )
    network = exported(papers, tmp_path)
    assert network.manifest.dropped == {
        "links/Cite: an end has no id": 1,
        "links/Cite: repeated link": 1,
        "nodes: no label": 1,
        "relationships: an end has no label": 1,
        "vertices/Paper.title: not string": 1,
        "vertices/Paper.vector: a list that is not of strings": 1,
        "vertices/Paper.year: not int32": 2,
        "vertices/Paper: no id": 1,
        "vertices/Paper: repeated id": 1,
    }
    assert by_id(network, "Paper")["7"]["year"] == 1999
    assert by_id(network, "Paper")["2"] == {"title": "Two", "year": None, "abstract": "twin"}
    assert pairs(network, "Cite") == {("1", "2"), ("1", "7")}
    assert pairs(network, "is_a") == {("x", "1")}
    assert (network.size("___up"), network.size("paper_")) == (1, 1)
    assert accounted_for(network.manifest) == graph_counts(papers)


def test_the_digest_depends_neither_on_the_order_of_loading_nor_on_the_parts(graph, tmp_path, monkeypatch):
    records = [paper(str(n), f"T{n}", [f"A{n % 7}"], "V", [str(n // 2), str(n // 3)]) for n in range(30)]
    whole = staged(tmp_path / "all.json", records)
    load(whole, graph)
    digest = exported(graph, tmp_path).manifest.digest
    cypher(graph, "MATCH (n) DETACH DELETE n")
    shutil.rmtree(tmp_path / "graph")
    for name in ("_PAGE", "_NODES_A_PART", "_LINKS_A_PART"):
        monkeypatch.setattr(scanner, name, 6)
    load(staged(tmp_path / "late.json", records[15:]), graph)
    load(staged(tmp_path / "early.json", records[:15]), graph)
    network = exported(graph, tmp_path)
    assert same_tables(network, whole)
    assert network.manifest.digest == digest
    assert [source.records for source in network.manifest.sources] == [15, 15]


def test_the_manifest_says_that_generated_papers_are_in_the_graph(papers, tmp_path):
    assert not export(papers, tmp_path / "real").generated
    load(staged(tmp_path / "g.json", [paper("g", generator="hinflow")]), papers)
    manifest = export(papers, tmp_path / "mixed", settings={"topics": 3})
    assert (manifest.generated, manifest.settings) == (True, {"topics": 3})


def test_an_empty_graph_is_refused(graph, tmp_path):
    with pytest.raises(InputError, match="The graph is empty"):
        export(graph, tmp_path / "out")
