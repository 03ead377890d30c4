import pytest

from hinflow import InputError, open_network
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_table
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.sources.derive.collisions import Record, is_collision, likeness
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.store.dumps import by_id, pairs, paper, staged
from tests.store.journalled import Journalled

TITLE = "Mining frequent patterns without candidate generation"
THERE = Record(["Jiawei Han", "Jian Pei"], "SIGMOD", 2000)


@pytest.mark.parametrize(
    ("title", "here", "collides"),
    [
        ("Protein folding in cells", Record(["Eve Ng"], "Nature", 1995), True),
        ("Protein folding in cells", Record(["Eve Ng"], "SIGMOD", 2000), True),
        ("Protein folding in cells", Record(year=1995), True),
        ("Mining frequent patterns in streams", Record(["Eve Ng"], "KDD", 2003), True),
        ("蛋白质折叠", Record(["王伟"]), True),
        ("MINING FREQUENT PATTERNS WITHOUT CANDIDATE GENERATION.", Record(["Eve Ng"], "KDD", 2003), False),
        (f"{TITLE}: a frequent-pattern tree approach", Record(["Eve Ng"], "DMKD", 2004), False),
        ("Minning frequent paterns without candidate generation", Record(["Eve Ng"], "SIGMOD", 2000), False),
        ("FP-growth", Record(["Han, J."], "SIGMOD Conference", 2001), False),
        ("FP-growth", Record(venue="sigmod", year=2000), False),
        ("FP-growth", Record(), False),
    ],
)
def test_a_correction_is_told_from_another_paper(title, here, collides):
    assert is_collision(likeness(TITLE, title), THERE, here) == collides


@pytest.mark.neo4j
@pytest.mark.slow
def test_a_dump_that_numbers_other_papers_alike_collides_until_it_has_a_namespace(graph, tmp_path):
    store = Journalled(graph, tmp_path)
    store.load("dblp.json", [paper(str(n), f"Query plans {n}", [f"A{n}"], "VLDB") for n in range(8)])
    one = [paper("1", "Coral reefs", ["Zed"], "Nature"), paper("2", "Renamed", ["A2"], "VLDB")]
    (found,) = store.plan(store.batch("one.json", one)).collisions["vertices/Paper"].examples
    assert (found.id, found.there, found.here) == ("1", "Query plans 1", "Coral reefs")

    # Titles alone tell nothing about one paper, but they do about a whole dump.
    batch = store.batch("acm.json", [paper(str(n), f"Coral reefs {n}") for n in range(8)])
    assert store.plan(batch).collisions["vertices/Paper"].count == 8
    stage([tmp_path / "acm.json"], tmp_path / "apart", SourceSettings(), "acm")
    apart = store.plan(Network(tmp_path / "apart"))
    assert (apart.collisions, apart.tables["vertices/Paper"].new) == ({}, 8)


def test_a_namespace_covers_own_ids_and_references_but_not_names(tmp_path):
    authors = ["Zoe", {"id": 7, "name": "Bo"}]
    staged(tmp_path / "a.json", [paper("1", "One", authors, "KDD", ["2", "9"]), paper("2")])
    stage([tmp_path / "a.json"], folder := tmp_path / "batch", SourceSettings(), "acm")
    network = Network(folder)
    assert pairs(network, "AP") == {("Zoe", "acm:1"), ("acm:7", "acm:1")}
    assert (pairs(network, "PV"), pairs(network, "Cite")) == ({("acm:1", "KDD")}, {("acm:1", "acm:2")})
    assert list(by_id(network, "Author")) == ["Zoe", "acm:7"]
    assert read_table(network.location / "pending").to_pylist() == [{"source": "acm:1", "target": "acm:9"}]
    assert run_gate("parsed", Evidence(output=network.location), GateSettings(), tmp_path / "gates").passed


def test_files_that_are_opened_together_may_not_give_one_id_to_two_papers(tmp_path):
    staged(tmp_path / "a.json", [paper("1", "Query plans", ["Ann"], "VLDB")])
    staged(tmp_path / "b.json", [paper("1", "Coral reefs", ["Zed"], "Nature")])
    with pytest.raises(InputError, match=r"1 is 'Query plans' in a\.json:1 and 'Coral reefs' in b\.json:1"):
        open_network(tmp_path / "*.json")
