"""The graph is what its sources say, whichever way they came."""

import json
import shutil

import pytest

from hinflow import open_network
from hinflow.graph.network import Network
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.database.graph_totals import graph_version
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.graph.store.summary import Tally
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.pipeline.stages import Pipeline
from tests.store.dumps import by_id, exported, pairs, paper, same_tables
from tests.store.journalled import Journalled, everything
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j

BIB = (
    "@article{k1, title={Wrong Title From A}, author={Wrong, Al and Other, Oz}, year={1999}, "
    "journal={Journal A}, abstract={Licensed abstract that only A has}, doi={10.1000/x}}"
)


def ris(title, year, venue, *authors, **more):
    fields = [("TI", title), ("PY", year), ("JF", venue), *(("AU", name) for name in authors), *more.items()]
    return "TY  - JOUR\n" + "".join(f"{tag}  - {value}\n" for tag, value in fields) + "ER  - \n"


@pytest.fixture
def store(graph, tmp_path):
    return Journalled(graph, tmp_path)


def run(store, name, text):
    (store.folder / name).write_text(text)
    stage([store.folder / name], out := store.scratch(), SourceSettings())
    return store.commit(Network(out))


def numbered(*numbers):
    return [paper(f"p{n}", f"Paper {n}", [f"Au {n}"], "V", [f"p{n - 1}"]) for n in numbers]


def papers(store):
    return by_id(exported(store.server, store.folder), "Paper")


def is_as_read(store, name):
    return same_tables(exported(store.server, store.folder), open_network(store.folder / name))


@pytest.mark.slow
def test_a_corrected_record_with_no_id_replaces_the_old_one_and_keeps_a_users_notes(store):
    run(
        store,
        "lib.ris",
        ris("Minning Typed Wlaks", 2091, "Wrong Journal", "Reed, Ada", DO="10.1000/one")
        + ris("Paths", 2019, "J", "Reed, Ada", "Wrong, Person", DO="10.1000/two")
        + ris("Rules wihtout a DOI", 2019, "J", "Cole, Ben"),
    )
    cypher(store.server, "MATCH (p:Paper {year: 2091}) CREATE (:Note {id: 'mine'})-[:ON]->(p)")
    before = everything(store.server)
    difference = run(
        store,
        "lib.ris",
        ris("Mining Typed Walks", 2019, "Right Journal", "Reed, Ada", DO="10.1000/one")
        + ris("Paths", 2019, "J", "Reed, Ada", "Cole, Ben", DO="10.1000/two")
        + ris("Rules without a DOI", 2019, "J", "Cole, Ben"),
    )
    assert is_as_read(store, "lib.ris")
    assert (difference.tables["vertices/Paper"].new, difference.tables["vertices/Paper"].removed) == (0, 0)
    assert cypher(store.server, "MATCH (:Note)-->(p) RETURN p.title") == [("Mining Typed Walks",)]
    store.undo()
    assert everything(store.server) == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            ris("Walks on kelp, part I", 2019, "J", "Reed, Ada"),
            ris("Walks on kelp, part II", 2019, "J", "Reed, Ada"),
        ),
        (
            ris("Editorial", 2019, "J", "Reed, Ada", VL=1),
            ris("Editorial", 2020, "J", "Reed, Ada", VL=2),
        ),
        (ris("Walks on kelp", 2019, "J", "Reed, Ada"), ris("Walks on kelp", 2021, "K", "Cole, Ben")),
    ],
)
@pytest.mark.slow
def test_a_record_with_no_id_is_not_replaced_by_one_that_only_looks_like_it(store, old, new):
    run(store, "daily.ris", old)
    run(store, "daily.ris", new)
    assert len(papers(store)) == 2


@pytest.mark.slow
def test_withdrawing_one_of_two_merged_sources_leaves_the_paper_as_the_other_gives_it(store):
    run(store, "a.bib", BIB)
    run(store, "b.ris", ris("Right Title From B", 2020, "Journal B", "Right, Bea", DO="10.1000/x"))
    assert list(papers(store)) == ["k1"]
    store.withdraw("a.bib")
    (left,) = papers(store).values()
    assert (left["title"], left["year"], left["abstract"]) == ("Right Title From B", 2020, None)
    network = exported(store.server, store.folder)
    assert (list(by_id(network, "Author")), list(by_id(network, "Venue"))) == (["Bea Right"], ["Journal B"])
    assert network.ids("Paper") == open_network(store.folder / "b.ris").ids("Paper")


def test_a_correction_removes_no_link_that_another_source_gives(store):
    both = paper("p1", "Paper 1", ["Au 1", "Bu 1"], references=["p0"])
    store.load("a.jsonl", [*numbered(0), both])
    store.load("b.jsonl", [both])
    store.load("a.jsonl", [*numbered(0), paper("p1", "Paper 1", ["Au 1"])])
    network = exported(store.server, store.folder)
    assert (("Bu 1", "p1") in pairs(network, "AP"), pairs(network, "Cite")) == (True, {("p1", "p0")})


@pytest.mark.slow
def test_what_a_daily_file_gave_stays_until_it_is_pruned(store):
    store.load("x.jsonl", numbered(0, 1, 50))
    store.load("daily.jsonl", numbered(0, 1, 2))
    store.load("daily.jsonl", numbered(3, 4))
    store.withdraw("x.jsonl")
    assert set(papers(store)) == {"p0", "p1", "p2", "p3", "p4"}
    store.withdraw()
    assert is_as_read(store, "daily.jsonl")


def test_a_file_under_a_new_name_is_a_source_of_its_own(store):
    store.load("a.jsonl", numbered(1, 2))
    store.load("b.jsonl", numbered(1, 2))
    assert store.withdraw("a.jsonl").tables["vertices/Paper"] == Tally()
    assert is_as_read(store, "b.jsonl")


def test_an_unchanged_file_changes_nothing_and_a_withdrawal_spares_what_a_user_set(store):
    store.load("a.jsonl", numbered(1, 2))
    store.load("b.jsonl", [paper("p2", "Paper two"), paper("p70", "Paper 70", year=2010)])
    cypher(store.server, "MATCH (p:Paper) WHERE p.id IN ['p1', 'p70'] SET p.title = 'Mine'")
    version = graph_version(store.server)
    store.load("a.jsonl", numbered(1, 2))
    assert graph_version(store.server) == version
    assert store.withdraw("b.jsonl").kept == 1
    assert {key: (own["title"], own["year"]) for key, own in papers(store).items()} == {
        "p1": ("Mine", None),
        "p2": ("Paper 2", None),
        "p70": ("Mine", None),
    }


@pytest.mark.slow
def test_a_vertex_has_the_name_that_most_records_give_though_few_are_touched(store):
    def wrote(key, name, place):
        return paper(key, key, [{"id": "A1", "name": name, "org": place}])

    store.load(
        "a.json",
        [wrote("1", "A. Reed", "Moss"), wrote("2", "Ada Reed", "Fen"), wrote("3", "Ada Reed", "Fen")],
    )
    store.publish()
    for given, name in (
        ([wrote("4", "A Reed", "Fen")], "Ada Reed"),
        ([wrote(k, "A. Reed", "Bog") for k in "45"], "A. Reed"),
    ):
        store.load("b.json", given)
        assert store.rows_due.size("Paper") == len(given)
        assert by_id(exported(store.server, store.folder), "Author")["A1"]["name"] == name
    store.withdraw("b.json")
    assert is_as_read(store, "a.json")


@pytest.mark.slow
def test_a_networks_own_tables_follow_their_source_and_may_add_to_papers(store):
    def load(rows):
        (store.folder / "read.csv").write_text(f"user,paper,weight\n{rows}")
        edges = (
            "edges: {Read: {from: User, to: Paper, file: read.csv, "
            "columns: {from: user, to: paper, weight: weight}}}"
        )
        run(store, "network.yaml", f"nodes: {{User: {{}}, Paper: {{}}}}\n{edges}\n")
        return exported(store.server, store.folder).links("Read", ["source", "target", "weight"]).to_pydict()

    store.load("a.jsonl", numbered(1, 2))
    load("ann,p1,1\nbo,p2,2\n")
    assert load("ann,p1,3\n") == {"source": ["ann", "bo"], "target": ["p1", "p2"], "weight": [3, 2]}
    store.withdraw()
    store.withdraw("a.jsonl")
    network = exported(store.server, store.folder)
    assert (pairs(network, "Read"), by_id(network, "Paper")["p1"]["title"], network.size("Paper")) == (
        {("ann", "p1")},
        None,
        1,
    )
    store.withdraw("network.yaml")
    assert cypher(store.server, "MATCH (n:User|Paper) RETURN n") == []


@pytest.mark.slow
def test_a_store_that_is_put_back_from_a_copy_does_not_pass_for_the_one_that_was_published(tmp_path):
    def edit(year):
        cypher(server, f"MATCH (p:Paper {{id: 'p1'}}) SET p.year = {year}")

    pipeline = Pipeline(tmp_path, None)
    sources, server = pipeline.source("a.json", "Walks", ["p1", "p2"]), LocalNeo4j(pipeline.home.main.neo4j)
    try:
        pipeline.run(sources=sources)
        edit(1)
        shutil.copytree(server.folder / "data", tmp_path / "copy")
        edit(1066)
        pipeline.run(sources=sources)
        with connected(server) as graph:
            published = graph.position().transaction
        server.stop()
        shutil.rmtree(server.folder / "data")
        shutil.copytree(tmp_path / "copy", server.folder / "data")
        with connected(server) as graph:
            for year in range(2001 - (published - graph.position().transaction), 2001):
                edit(year + 1)
            assert graph.position().transaction == published
        assert by_id(pipeline.run(sources=sources).network, "Paper")["p1"]["year"] == 2001
    finally:
        server.stop()


@pytest.mark.slow
def test_what_a_filter_passes_over_has_not_left_its_file(store):
    def load(numbers, **filters):
        file = store.folder / "dump.json"
        file.write_text("".join(json.dumps(paper(f"p{n}", f"Of {n}", year=2000 + n)) + "\n" for n in numbers))
        stage([file], out := store.scratch(), SourceSettings(**filters))
        store.commit(Network(out))
        store.withdraw()
        return sorted(papers(store))

    assert load([1, 2, 3, 4], from_year=2003) == ["p3", "p4"]
    assert load([1, 2, 3], from_year=2003) == ["p3"]
    assert load([1, 2, 3], to_year=2002) == load([1, 3], to_year=2002) == ["p1", "p2", "p3"]
    assert load([1, 3]) == ["p1", "p3"]


@pytest.mark.slow
def test_a_reference_to_a_withdrawn_id_does_not_follow_the_paper_to_its_new_one(store):
    store.load("a.json", [paper("a1", "Walks", doi="10.1/w")])
    store.load("b.json", [paper("b1", "Walks", doi="10.1/w"), paper("b2", "Paths", references=["a1"])])
    assert pairs(exported(store.server, store.folder), "Cite") == {("b2", "a1")}
    store.withdraw("a.json")
    assert (sorted(papers(store)), pairs(exported(store.server, store.folder), "Cite")) == (
        ["b1", "b2"],
        set(),
    )
