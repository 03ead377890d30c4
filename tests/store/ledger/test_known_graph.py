"""What is worked out from the ledger is what a scan of Neo4j gives. That scan is the oracle."""

import random
from pathlib import Path

import pyarrow as pa
import pytest
from msgspec.structs import replace

from hinflow.base.io.location import Location
from hinflow.base.state.home import GraphFolder
from hinflow.graph.network import LinkType, Network
from hinflow.graph.store.database.connection import GraphConnection, connected
from hinflow.graph.store.database.transactions import Position, position_in
from hinflow.graph.store.export.patch_snapshot import patch
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.result_links import write_links, write_vectors
from hinflow.pipeline.quality.gates import Evidence, run_gate
from hinflow.pipeline.quality.settings import GateSettings
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.networks import build_network
from tests.quality.faults import rewrite_sealed
from tests.quality.verdicts import assert_clean, failure
from tests.store.dumps import by_id, exported, paper
from tests.store.journalled import Journalled, killed_after
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j

NETWORK = """
nodes: {User: {}, Film: {}}
edges:
  Rated: {from: User, to: Film, file: rated.csv, columns: {from: user, to: film, weight: weight}}
"""
EDITS = [
    "MATCH (p:Paper) WITH p ORDER BY p.id LIMIT 2 SET p.stars = 5, p.title = 'Mine', p.vector = [0.5]",
    "MATCH (a:Author) WITH a ORDER BY a.id LIMIT 2 MERGE (l:Lab {id: 7}) MERGE (a)-[:AT {since: 2019}]->(l)",
    "MATCH (p:Paper) WITH p ORDER BY p.id DESC LIMIT 1 DETACH DELETE p",
    "MATCH (s:Paper), (t:Paper) WHERE s.id < t.id WITH s, t ORDER BY s.id, t.id LIMIT 1 "
    "MERGE (s)-[r:Cite]->(t) SET r.why = 'mine'",
]


@pytest.fixture(autouse=True)
def _tiny_batches(monkeypatch):
    """So that a dozen papers meet every boundary between batches, row groups and parts."""
    for name, rows in {
        "network.writer._LINK_GROUP": 3,
        "network.writer._TEXT_GROUP": 2,
        "network.id_columns._CHUNK": 3,
        "network.absent_rows._LINKS": 4,
        "store.export.patch_snapshot._TEXT_ROWS": 3,
        "store.export.patch_snapshot._LINK_ROWS": 5,
    }.items():
        monkeypatch.setattr(f"hinflow.graph.{name}", rows)


def record(draw, n):
    return paper(
        f"{n}é" if n % 5 else str(n),
        draw.choice([f"Title {n}", f"Title {n}, revised 😀", None]),
        draw.sample("ABCDEFGHIJKLMNOP", draw.randrange(3)),
        draw.choice([*"UVWXYZ", None]),
        [f"{c}é" if c % 5 else str(c) for c in draw.sample(range(24), draw.randrange(5)) if c != n],
        year=draw.choice([2001, 2002, None]),
        abstract=draw.choice(["Text", None]),
    )


def load_and_tag(store, draw, batch, model):
    entry, no_ledger = store.write(batch), Ledger(GraphFolder(store.scratch()))
    papers = store.untagged(model)
    assert papers == store.untagged(model, no_ledger)
    links = {
        "PT": [(own["id"], topic, draw.random()) for own in papers for topic in draw.sample("tuv", 2)],
        "TW": [(topic, model + topic, 0.5) for topic in "tuv"],
    }
    if papers:
        store.tag(build_network(store.scratch(), links), model)
    assert store.untagged(model, no_ledger) == []
    entry.commit()


def published_as_a_full_export(store):
    """Returns whether Neo4j was spared the scan."""
    snapshot, patched = store.publish()
    full = exported(store.server, store.folder).manifest
    assert replace(snapshot.manifest, created="", tagged_by=None) == replace(full, created="", tagged_by=None)
    assert snapshot.manifest.tagged_by in (None, full.tagged_by)
    return patched


@pytest.mark.parametrize("seed", [0])
@pytest.mark.slow
def test_any_sequence_publishes_what_a_full_export_would(graph, tmp_path, seed):
    draw, store, files, model = random.Random(seed), Journalled(graph, tmp_path), {}, "m"
    moves = ["edit", "edit", "write back", "retrain", "prune", "withdraw", "undo", "kill", *["load"] * 4]
    for turn, move in enumerate(["load", *draw.sample(moves, len(moves))]):
        others_wrote = turn == 0 or move in ("edit", "undo", "kill")
        if move == "edit":
            cypher(graph, EDITS[(2 * seed + turn) % len(EDITS)] + " WITH count(*) AS n CREATE (:Note)")
        elif move == "write back":
            ids = [key for (key,) in cypher(graph, "MATCH (p:Paper) RETURN p.id ORDER BY p.id")]
            rows = pa.record_batch({"source": ids[:1], "target": ids[-1:], "score": [0.5], "rank": [1]})
            write_links(graph, LinkType(f"LIKE_{seed}", "Paper", "Paper"), [rows], store.ledger)
            write_vectors(
                graph, "Paper", [pa.record_batch({"id": ids, "vector": [[1.0]] * len(ids)})], store.ledger
            )
        elif move == "retrain":
            model += "m"
        if move in ("prune", "withdraw"):
            store.load("c.json", [record(draw, n) for n in draw.sample(range(24), 5)])
            if move == "prune":
                store.load("c.json", [record(draw, 1)])
            store.publish()
            store.withdraw(*["c.json"] * (move == "withdraw"))
        else:
            name = draw.choice(["a.json", "a.json", "b.json"])
            given = files.setdefault(name, {})
            given |= {n: record(draw, n) for n in draw.sample(range(20), 3 if given else 8)}
            batch = store.batch(name, given.values())
            if move == "kill":
                with killed_after(2):
                    store.write(batch)
            load_and_tag(store, draw, batch, model)
        if move == "undo":
            store.publish()
            store.undo()
        assert published_as_a_full_export(store) != others_wrote, (turn, move)


@pytest.fixture
def store(graph, tmp_path):
    store = Journalled(graph, tmp_path)
    store.load("a.json", [paper("1", "One", ["Ada"], "V", ["2"]), paper("2", "Two", ["Bo"], year=2000)])
    store.publish()
    return store


@pytest.mark.parametrize(
    ("before", "edit"),
    [
        ("CREATE (:`Paper`", "MATCH (a:Author {id: 'Ada'}) SET a.name = 'Mine'"),
        # Our own transaction then changes nothing, so the database counts just as many as were planned.
        (
            "x.`year` = CASE",
            "MATCH (p:Paper {id: '2'}) SET p.year = 1, p.title = 'Mine'",
        ),
    ],
)
def test_a_users_transaction_between_two_of_a_load_arrives(store, monkeypatch, before, edit):
    write, edits = GraphConnection.write, [edit]

    def write_after_a_user(self, query, /, **parameters):
        if before in query and edits:
            cypher(store.server, edits.pop())
        return write(self, query, **parameters)

    monkeypatch.setattr(GraphConnection, "write", write_after_a_user)
    store.load("b.json", [paper("2", "Two", year=2001), paper("3")])
    snapshot, patched = store.publish()
    assert not patched
    assert "Mine" in (by_id(snapshot, "Author")["Ada"]["name"], by_id(snapshot, "Paper")["2"]["title"])


@pytest.mark.parametrize(
    "edit",
    [
        "MATCH (p:Paper {id: '2'}) SET p:Favourite",
        "MATCH (p:Paper {id: '2'}) SET p.year = 'soon'",
        "MATCH (s:Paper {id: '1'}), (t:Paper {id: '2'}) CREATE (s)-[:Cite]->(t)",
        "CREATE (:Paper {id: 3})",
    ],
)
@pytest.mark.slow
def test_rows_that_a_snapshot_cannot_stand_for_are_read_from_neo4j(store, edit):
    cypher(store.server, edit)
    store.publish()
    store.load("b.json", [paper("2", "Two", year=2001), paper("3")])
    assert not published_as_a_full_export(store)


def test_unchanged_tables_are_linked_and_a_damaged_one_is_not_built_on(store):
    def files(snapshot):
        return {
            name: Path(f"{snapshot.location}/{name}").stat().st_ino for name in snapshot.manifest.checksums
        }

    before = Network(store.journal.graph.published().snapshot)
    store.load("b.json", [paper("2", "Two", year=2001)])
    after, _ = store.publish()
    assert dict(files(after).items() - files(before).items()).keys() == {"vertices/Paper/part-00000.parquet"}
    Path(f"{after.location}/links/AP/part-00000.parquet").write_bytes(b"damaged")
    assert not published_as_a_full_export(store)


def test_a_described_network_with_weights_is_patched(graph, tmp_path):
    store = Journalled(graph, tmp_path)
    (tmp_path / "network.yaml").write_text(NETWORK)
    for turn, rows in enumerate(["a,x,1\nb,y,2\n", "a,x,3\nb,y,\nc,x,4\n"]):
        (tmp_path / "rated.csv").write_text(f"user,film,weight\n{rows}")
        stage([tmp_path / "network.yaml"], out := store.scratch(), SourceSettings())
        store.write(Network(out)).commit()
        assert published_as_a_full_export(store) == bool(turn)


def test_the_gates_find_a_journal_or_a_snapshot_that_neo4j_does_not_bear_out(store, monkeypatch, tmp_path):
    def gate(name, output=None):
        evidence = Evidence(output=output, network=store.rows_due, server=store.server, ledger=store.ledger)
        return run_gate(name, evidence, GateSettings(), tmp_path / "gates")

    store.write(store.batch("b.json", [paper("3", "Three", ["Ada"], references=["2"])]))
    assert_clean(gate("loaded"))
    patch(store.server, store.ledger, out := store.scratch())
    assert_clean(gate("snapshot", Location.of(out)))
    rewrite_sealed(out, "vertices/Paper", "SELECT * REPLACE (if(id = '3', 'Other', title) AS title) FROM t")
    (row,) = failure(gate("snapshot", Location.of(out)), "as in Neo4j").sample
    assert row.values["id"] == "3"

    # A loss that the ledger takes for a write of hinflow's own.
    with connected(store.server) as graph, store.ledger.following(graph):
        graph.write("MATCH (:Paper {id: '3'})-[r]-() DELETE r")
    failed = {(check.table, check.observed) for check in gate("loaded").checks if not check.passed}
    assert failed == {
        ("links/AP", "2"),
        ("links/AP", "2 of 2 rows missing"),
        ("links/Cite", "1"),
        ("pending", "1 of 1 row missing"),
    }


def test_a_bookmark_of_another_form_gives_no_position():
    known = "FB:kcwQwLjO8rgySGmQplqv1cqO/Q6Q"
    assert position_in(known) == Position("c0b8cef2b832486990a65aafd5ca8efd", 14)
    assert [position_in(other) for other in ("", known[:-4], f"{known},{known}", "neo4j:tx14")] == [None] * 4
