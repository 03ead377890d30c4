import pyarrow as pa
import pytest

from hinflow.errors import InputError
from hinflow.graph.network import LinkType
from hinflow.graph.store.database.graph_totals import graph_counts, graph_version
from hinflow.graph.store.load.result_links import write_links
from tests.networks import build_network
from tests.store.dumps import by_id, exported, pairs, paper, staged
from tests.store.journalled import Journalled, load
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j

SIMILAR = LinkType("SIMILAR", "Paper", "Paper")


@pytest.fixture
def papers(graph, tmp_path):
    load(staged(tmp_path / "a.json", [paper(key, f"Title {key}", abstract="Text") for key in "1234"]), graph)
    return graph


@pytest.fixture
def store(papers, tmp_path):
    return Journalled(papers, tmp_path)


def test_a_paper_is_untagged_when_it_is_new_or_its_text_or_the_model_changed(store, tmp_path):
    def untagged(model):
        return "".join(paper["id"] for paper in store.untagged(model))

    assert untagged("m") == "1234"
    considered = {"Paper": {key: {} for key in "1234"}}
    store.tag(build_network(tmp_path / "tagged", {"PT": [("1", "t", 1.0)]}, considered), "m")
    assert untagged("m") == ""
    assert untagged("other") == untagged(None) == "1234"
    assert store.publish()[0].manifest.tagged_by == "m"
    store.load("b.json", [paper("2", "Title X", abstract="Text"), paper("5")])
    assert untagged("m") == "25"
    # As long as it was.
    cypher(store.server, "MATCH (p:Paper {id: '3'}) SET p.abstract = 'Next'")
    assert untagged("m") == "235"
    assert store.publish()[0].manifest.tagged_by is None


def test_topics_replace_hinflows_own_and_keep_the_users(papers, store, tmp_path):
    links = {
        "PT": [("1", "old", 0.9), ("2", "t", 0.8), ("3", "t", 0.7)],
        "TW": [("old", "x", 0.1), ("t", "y", 0.2)],
    }
    store.tag(build_network(tmp_path / "first", links), "m")
    cypher(papers, "MATCH (p:Paper {id: '1'}) CREATE (p)-[:PT]->(:Topic {id: 'mine'}), (:Word {id: 'lone'})")
    links = {"PT": [("1", "t", 0.5), ("2", "t", 0.6)], "TW": [("t", "z", 0.3)]}
    second = build_network(tmp_path / "second", links, {"Topic": {"t": {"name": "Label"}}})
    store.tag(second, "n")
    version = graph_version(papers)
    store.tag(second, "n")
    assert graph_version(papers) == version
    network = exported(papers, tmp_path)
    assert network.links("PT", ["source", "target", "weight"]).to_pydict() == {
        "source": ["1", "1", "2", "3"],
        "target": ["mine", "t", "t", "t"],
        "weight": [None, 0.5, 0.6, 0.7],
    }
    assert by_id(network, "Topic") == {"mine": {"name": None}, "t": {"name": "Label"}}
    assert (pairs(network, "TW"), set(by_id(network, "Word"))) == ({("t", "z")}, {"lone", "z"})


def results(*rows):
    return [pa.record_batch(list(zip(*rows, strict=True)), names=["source", "target", "score", "rank"])]


def test_results_replace_earlier_results_and_are_not_exported(papers, tmp_path):
    before = exported(papers, tmp_path).manifest
    write_links(papers, SIMILAR, results(("1", "2", 0.9, 1), ("3", "2", 0.5, 1)))
    write_links(papers, SIMILAR, results(("1", "4", 0.8, 1), ("1", "2", 0.7, 2)))
    version = graph_version(papers)
    write_links(papers, SIMILAR, results(("1", "4", 0.8, 1), ("1", "2", 0.7, 2)))
    assert graph_version(papers) == version
    stored = cypher(papers, "MATCH (s)-[r:SIMILAR]->(t) RETURN s.id, t.id, r.score, r.rank ORDER BY r.rank")
    assert stored == [("1", "4", 0.8, 1), ("1", "2", 0.7, 2)]
    assert exported(papers, tmp_path).manifest.digest == before.digest
    assert graph_counts(papers) == before.counts


def test_a_users_link_of_a_results_type_is_kept_and_exported(papers, tmp_path):
    cypher(papers, "MATCH (s:Paper {id: '2'}), (t:Paper {id: '3'}) CREATE (s)-[:SIMILAR]->(t)")
    write_links(papers, SIMILAR, results(("1", "2", 0.9, 1)))
    assert pairs(exported(papers, tmp_path), "SIMILAR") == {("2", "3")}
    assert write_links(papers, SIMILAR, []).removed == 1
    assert cypher(papers, "MATCH (s)-[:SIMILAR]->() RETURN s.id") == [("2",)]


def test_results_cannot_take_the_name_of_a_sources_link(papers):
    with pytest.raises(InputError, match="a source has that link type"):
        write_links(papers, LinkType("Cite", "Paper", "Paper"), [])
