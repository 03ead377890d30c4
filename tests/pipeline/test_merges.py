"""Sources that overlap, loaded one after another into a real Neo4j."""

import json

import pytest

import hinflow
from hinflow.graph.network import Network
from tests.pipeline.stages import ALL_STAGES, Pipeline
from tests.sources import exports
from tests.sources.exports import EXPORTS, WORKS, named_links
from tests.sources.layouts.test_exports import AUTHORSHIPS, CITATIONS
from tests.sources.resolution.test_written_references import ARRIVING, BOOK, SURVEY, links, paper, saved
from tests.store.journalled import everything
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]
pytestmark = [pytest.mark.neo4j, pytest.mark.slow]


@pytest.fixture
def pipeline(graph, tmp_path):
    return Pipeline(
        tmp_path, graph, {task: work for task, work in ALL_STAGES.items() if "topics" not in task}
    )


def load(pipeline, name, text):
    (pipeline.home.root / name).write_text(text)
    pipeline.run(sources=[str(pipeline.home.root / name)], accept_changes=True)
    return Network(pipeline.home.main.published().snapshot)


def test_a_second_source_merges_into_the_graph_and_undo_takes_that_back(pipeline):
    # The third paper waits for the second by its DOI, which arrives under another id.
    load(pipeline, "crossref.json", exports.lines(map(exports.crossref, WORKS[::2])))
    before = everything(pipeline.server)
    merged = load(pipeline, "works.json", exports.lines(map(exports.openalex, WORKS[:2])))
    assert (named_links(merged, "AP"), named_links(merged, "Cite")) == (AUTHORSHIPS, CITATIONS)
    # Mun Dray is on no paper that both sources have, but the name is rare and nothing speaks against it.
    assert [merged.size(kind) for kind in ("Paper", "Author", "Venue")] == [3, 3, 2]
    listed = hinflow.merges(network=merged)
    assert listed[listed.type == "Paper"][["id", "merged_id"]].values.tolist() == [
        ["10.5555/x1", "https://openalex.org/W1"]
    ]
    pipeline.run(undo=True, confirm=True)
    assert everything(pipeline.server) == before
    assert hinflow.merges(network=pipeline.home.main.published().snapshot).empty


@pytest.mark.parametrize(("label", "letter"), [("Institution", "I"), ("Inventor", "N")])
def test_a_users_own_type_keeps_its_letter_and_its_paths(pipeline, label, letter):
    load(pipeline, "a.json", json.dumps({"id": 1, "title": "T", "authors": ["Ann", "Bo"]}))
    cypher(pipeline.server, f"MATCH (a:Author) MERGE (i:{label} {{id: 'own'}}) MERGE (a)-[:WORKS_AT]->(i)")
    load(pipeline, "b.json", json.dumps({"id": 2, "title": "U"}))
    network = load(pipeline, "works.json", EXPORTS["openalex"][1])
    assert hinflow.similar("AIA", network=network).target.tolist() == ["Bo", "Ann"]
    assert (network.schema.vertex_type("Institution").letter, len(named_links(network, "AI"))) == (letter, 3)


def test_an_outside_work_gives_way_to_its_paper_and_comes_back_with_undo(pipeline):
    def load_table(name, papers):
        return load(pipeline, name, saved(pipeline.home.root / name, papers).read_text())

    citing = [paper(key, [BOOK, SURVEY], at=f"Dept of {key}, Univ of Moor") for key in "ab"]
    assert load_table("a.csv", citing).size("OutsideWork") == 2
    cypher(pipeline.server, "MATCH (w:OutsideWork {year: 1999}) CREATE (:List {id: 'mine'})-[:HAS]->(w)")
    before = everything(pipeline.server)
    network = load_table("b.csv", [ARRIVING, paper("c", [f"{BOOK}, DOI 10.5555/book"], at="UNIV MOOR")])
    assert links(network, "Cite") == [("a", "s"), ("b", "s")]
    assert links(network, "PO") == [(key, "10.5555/book") for key in "abc"]
    assert (network.size("OutsideWork"), links(network, "HAS")) == (1, [("mine", "10.5555/book")])
    assert links(network, "PI") == [(key, "Univ of Moor") for key in "abc"]
    pipeline.run(undo=True, confirm=True)
    assert everything(pipeline.server) == before
