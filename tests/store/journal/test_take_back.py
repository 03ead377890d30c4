import math
import shutil

import pyarrow as pa
import pytest

from hinflow.errors import InputError
from hinflow.graph.network import LinkType
from hinflow.graph.store.database.catalog import read_catalog, write_head
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.graph_totals import graph_version
from hinflow.graph.store.journal import take_back
from hinflow.graph.store.journal.stored_values import packed, unpacked
from hinflow.graph.store.journal.take_back import check_is_head
from hinflow.graph.store.load.bulk_import import is_blank
from hinflow.graph.store.load.describe_steps import describe_undo
from hinflow.graph.store.load.result_links import write_links, write_vectors
from hinflow.graph.store.summary import Tally
from tests.networks import build_network
from tests.store.dumps import by_id, exported, pairs, paper
from tests.store.journalled import Journalled, everything
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j

FIRST = [
    paper("1", "Mining graphs", ["Ann", "Typo"], "KDD", ["2", "later"], year=2001),
    paper("2", "Joining tables", ["Bo"], "VLDB", year=2000),
]
SECOND = [
    paper("1", "Mining large graphs", ["Ann"], "ICDM", ["later"], year=2002),
    paper("later", "Ranking", ["Cy"], "ICDM", ["2", "never"]),
]


@pytest.fixture
def store(graph, tmp_path):
    store = Journalled(graph, tmp_path)
    store.load("a.json", FIRST)
    return store


def topics(store, weights, word):
    links = {"PT": [(key, topic, weight) for (key, topic), weight in weights.items()]}
    links["TW"] = [(topic, word, 0.5) for topic in {topic for _, topic in weights}]
    return build_network(store.scratch() / "tagged", links)


def test_a_plan_writes_nothing_and_says_by_type_what_the_load_and_its_undo_then_do(store):
    version, batch = graph_version(store.server), store.batch("a.json", SECOND)
    difference = store.plan(batch)
    assert graph_version(store.server) == version
    assert {table: tally for table, tally in difference.tables.items() if tally != Tally()} == {
        "vertices/Paper": Tally(new=1, changed=1),
        "vertices/Author": Tally(new=1, unchanged=1, removed=1),
        "vertices/Venue": Tally(new=1, removed=1),
        "links/AP": Tally(new=1, unchanged=1, removed=1),
        "links/PV": Tally(new=2, removed=1),
        "links/Cite": Tally(new=2, removed=1),
    }
    assert {
        ("new", "later (Ranking)"),
        ("changed", "1  title: Mining graphs → Mining large graphs; year: 2001 → 2002"),
        ("removed", "Typo → 1"),
    } <= {(example.change, example.text) for example in difference.examples}
    assert difference.collisions == {}
    backwards = describe_undo(store.write(batch))
    assert backwards.tables["links/PV"] == Tally(new=1, removed=2)
    assert {("removed", "later (Ranking)"), ("new", "Typo")} <= {
        (e.change, e.text) for e in backwards.examples
    }


@pytest.mark.slow
def test_a_rejected_load_leaves_no_trace_in_references_topics_catalog_or_model(store):
    store.tag(topics(store, {("1", "t0"): 0.9, ("2", "t1"): 0.8}, "old"), "model 1")
    model = store.journal.graph.topics / "model.parquet"
    model.parent.mkdir()
    model.write_text("model 1")
    before = everything(store.server)

    store.write(store.batch("a.json", SECOND))
    model.write_text("model 2")
    retrained = topics(store, {("1", "t0"): 0.4, ("2", "t2"): 0.7, ("later", "t2"): 1.0}, "new")
    store.tag(retrained, "model 2")
    assert cypher(store.server, "MATCH (t:Topic) RETURN t.id ORDER BY t.id") == [("t0",), ("t2",)]
    store.undo()

    assert everything(store.server) == before
    assert model.read_text() == "model 1"
    assert (len(store.journal.entries()), len(list(store.folder.glob("graph/records/*")))) == (2, 1)


def test_what_a_user_did_before_and_since_stays(store):
    odd = "datetime('2001-02-03T04:05:06.000000007[Europe/Oslo]')"
    cypher(store.server, f"MATCH (p:Paper {{id: '1'}}) SET p.year = {odd}")
    store.load(
        "b.json", [*SECOND, paper("noted", "Noted", ["Di"]), paper("edited", "E"), paper("linked", "L")]
    )
    cypher(store.server, "MATCH (p:Paper {id: '1'}) SET p.title = 'Mine'")
    cypher(store.server, "MATCH (p:Paper {id: 'noted'}) SET p.stars = 5")
    cypher(store.server, "MATCH (p:Paper {id: 'edited'}) SET p.year = 1999")
    cypher(store.server, "MATCH (p:Paper {id: 'linked'}) CREATE (:Note {id: 'n'})-[:ON]->(p)")

    assert store.undo() == 3

    assert cypher(store.server, f"MATCH (p:Paper {{id: '1'}}) RETURN p.title, p.year = {odd}") == [
        ("Mine", True)
    ]
    network = exported(store.server, store.folder)
    assert set(by_id(network, "Paper")) == {"1", "2", "noted", "edited", "linked"}
    assert (set(by_id(network, "Author")), pairs(network, "ON")) == ({"Ann", "Bo", "Typo"}, {("n", "linked")})


@pytest.mark.parametrize("way", ["undo", "withdraw"])
def test_a_users_property_on_a_link_stays_though_another_type_of_link_has_that_name(store, way):
    store.load("b.json", [paper(key, authors=[key.upper()]) for key in ("rank", "weight", "seen", "plain")])
    scored = [{"source": key, "target": "1", "score": 1.0, "rank": 1} for key in ("seen", "plain")]
    write_links(store.server, LinkType("LIKE", "Paper", "Paper"), [pa.RecordBatch.from_pylist(scored)])
    # A vector is a result, which keeps no vertex alive.
    vectors = pa.record_batch({"id": ["plain", "1", "absent"], "vector": [[0.5, 1.0]] * 3})
    assert write_vectors(store.server, "Paper", [vectors]) == 2
    assert cypher(store.server, "MATCH (p:Paper {id: '1'}) RETURN p._hinflow_vector") == [([0.5, 1.0],)]
    for key, link in (("rank", "AP"), ("weight", "AP"), ("seen", "LIKE")):
        cypher(store.server, f"MATCH (:Paper {{id: '{key}'}})-[r:{link}]-() SET r.{key} = 7")

    store.undo() if way == "undo" else store.withdraw("b.json")

    assert cypher(store.server, "MATCH ()-[r]->() WHERE 7 IN [r.rank, r.weight, r.seen] RETURN count(r)") == [
        (3,)
    ]
    assert cypher(store.server, "MATCH (p:Paper {id: 'plain'}) RETURN p") == []


def test_a_value_of_any_type_comes_back_as_it_was(graph):
    values = (
        "[date('2001-02-03'), time('04:05+01:00'), localtime('04:05'), localdatetime('2001-02-03T04:05'), "
        "datetime('2001-02-03T04:05+02:00'), duration('P1M2DT3.5S'), point({x: 1, y: 2}), "
        "point({latitude: 1, longitude: 2, height: 3}), [date('2001-02-03')], ['a'], [], true, 1, 1.5, '']"
    )
    again = [unpacked(packed(value)) for value in cypher(graph, f"RETURN {values}")[0][0]]
    assert cypher(graph, f"RETURN {values} = $again", again=again) == [(True,)]
    assert math.isnan(unpacked(packed(math.nan)))


def test_a_journal_is_not_applied_to_a_graph_that_something_else_loaded_into(store):
    with connected(store.server) as graph:
        write_head(graph, read_catalog(graph), "000002-of-another-home")
    with pytest.raises(InputError, match="not the last that this Neo4j database saw"):
        check_is_head(store.journal.last_published(), store.server)


@pytest.mark.slow
def test_a_paper_that_left_its_source_goes_on_request_unless_another_source_or_a_user_has_it(store):
    store.load(
        "a.json", [*FIRST, paper("shared", "S"), paper("noted", "N"), paper("stays", "Stays", ["Eve"])]
    )
    store.load("b.json", [paper("shared", "S"), paper("citing", "C", references=["2"])])
    store.load("a.json", [FIRST[0], paper("stays", "Stays", ["Eve"])])
    cypher(store.server, "MATCH (p:Paper {id: 'noted'}) SET p.stars = 5")

    difference = store.withdraw()

    network = exported(store.server, store.folder)
    assert set(by_id(network, "Paper")) == {"1", "shared", "noted", "stays", "citing"}
    assert (set(by_id(network, "Author")), set(by_id(network, "Venue"))) == ({"Ann", "Typo", "Eve"}, {"KDD"})
    assert (difference.tables["vertices/Paper"], difference.kept) == (Tally(removed=1), 1)
    store.load("c.json", [paper("2", "Back again")])
    assert pairs(exported(store.server, store.folder), "Cite") == {("1", "2"), ("citing", "2")}


def test_a_withdrawal_of_what_is_no_source_is_refused(store):
    with pytest.raises(InputError, match=r"c\.json is no source of this graph"):
        store.withdraw("c.json")


def test_retention_keeps_the_last_steps_and_the_records_that_their_undo_needs(store):
    for year in (2010, 2011, 2012):
        store.load("b.json", [paper("2", "Joining tables", year=year)])
    store.journal.expire(keep=1)
    assert [entry.steps.exists() for entry in store.journal.entries()] == [False, False, False, True]
    assert len(list(store.folder.glob("graph/records/*"))) == 2
    store.undo()
    store.withdraw("b.json")
    assert cypher(store.server, "MATCH (p:Paper {id: '2'}) RETURN p.year") == [(2000,)]


def backup(store):
    store.tag(topics(store, {("1", "t0"): 0.9}, "word"), "model")
    cypher(
        store.server,
        "MATCH (p:Paper {id: '2'}), (a:Author {id: 'Bo'}) SET p.stars = 5 "
        "CREATE (:Lab {id: 'x'})<-[:AT]-(a)-[:LIKES]->(p)",
    )
    return store.publish()[0]


@pytest.mark.slow
def test_a_restored_graph_exports_the_same_snapshot_and_loads_on(store):
    snapshot = backup(store)
    with pytest.raises(InputError, match="a restore removes nothing"):
        store.restore(snapshot)
    cypher(store.server, "MATCH (n) DETACH DELETE n")
    shutil.rmtree(store.folder / "graph")

    store.restore(snapshot)

    again = exported(store.server, store.folder).manifest
    assert (again.digest, again.schema, again.sources) == (
        snapshot.manifest.digest,
        snapshot.schema,
        snapshot.manifest.sources,
    )
    assert cypher(store.server, "MATCH ()-[r:PT|LIKES]->() RETURN r._hinflow ORDER BY type(r)") == [
        (None,),
        (0,),
    ]
    store.load("b.json", SECOND[1:])
    assert ("1", "later") in pairs(exported(store.server, store.folder), "Cite")
    store.withdraw("a.json")
    assert set(by_id(exported(store.server, store.folder), "Paper")) == {"later", "2"}


@pytest.mark.slow
def test_an_offline_import_is_restored_and_taken_back_to_a_blank_server(store, own_server):
    snapshot, local = backup(store), Journalled(own_server, store.scratch())
    local.restore(snapshot)
    assert local.journal.last_published().facts.imported
    assert exported(own_server, store.folder).manifest.digest == snapshot.manifest.digest
    assert local.undo() == 0
    assert is_blank(own_server)


@pytest.mark.slow
def test_a_large_unpublished_import_is_dropped_whole_unless_a_user_has_added_to_it(
    own_server, tmp_path, monkeypatch
):
    monkeypatch.setattr(take_back, "_LARGE_ROWS", 1)
    local = Journalled(own_server, tmp_path)
    entry = local.write(local.batch("a.json", FIRST))
    local.tag(topics(local, {("1", "t0"): 0.5}, "word"), "model")
    entry.enter("reverting")
    for added, removed in [
        ("CREATE (:Note)", "MATCH (n:Note) DELETE n"),
        ("MATCH ()-[r:AP]->() SET r.note = 1", "MATCH ()-[r:AP]->() REMOVE r.note"),
        ("MATCH (p {id: '1'}) SET p.year = 1", "MATCH (p {id: '1'}) SET p.year = 2001"),
        ("MATCH ()-[r:PT]->() SET r.weight = 1", "MATCH ()-[r:PT]->() SET r.weight = 0.5"),
        ("CREATE INDEX mine FOR (p:Paper) ON p.year", "DROP INDEX mine"),
    ]:
        cypher(own_server, added)
        assert not take_back._is_large_and_alone(entry, own_server), added
        cypher(own_server, removed)
    own_pid = own_server.pid()
    local.undo()
    assert own_server.pid() not in (None, own_pid)
    assert is_blank(own_server)
