import itertools
import random

import pytest

from hinflow import open_network
from hinflow.errors import InputError, LimitError
from hinflow.graph.network import Column, LinkType, NetworkSchema, VertexType
from hinflow.graph.store.database.graph_totals import graph_version
from hinflow.graph.store.load.missing_rows import missing_from_graph
from hinflow.graph.store.summary import Tally
from tests import networks
from tests.store.dumps import by_id, exported, pairs, paper, same_tables, staged
from tests.store.journalled import Journalled, as_source, everything, killed_after, load
from tests.store.servers import cypher

pytestmark = pytest.mark.neo4j


def build_network(*arguments, **options):
    return as_source(networks.build_network(*arguments, **options))


PAPERS = [
    paper("1", "One", ["Ann", "Bo"], "KDD", ["2", "3", "later"], year=2001, abstract="First."),
    paper("2", "Two", ["Bo"], "KDD", ["3"], year=2000),
    paper("3", "Three", ["Cy"], "VLDB"),
]


def test_loading_twice_writes_nothing(graph, tmp_path):
    batch = staged(tmp_path / "a.json", PAPERS)
    first = load(batch, graph)
    version = graph_version(graph)
    second = load(batch, graph)
    assert first.tables["links/AP"] == Tally(new=4)
    assert second.tables["links/AP"] == Tally(unchanged=4)
    assert graph_version(graph) == version
    assert same_tables(exported(graph, tmp_path), batch)


def test_a_reference_becomes_a_link_whichever_paper_arrives_first(graph, tmp_path):
    assert load(staged(tmp_path / "a.json", PAPERS), graph).references_pending == 1
    later = staged(tmp_path / "b.json", [paper("later", references=["3", "never"])])
    summary = load(later, graph)
    assert (summary.references_resolved, summary.references_pending) == (2, 1)
    assert cypher(
        graph, "MATCH (s)-[:Cite]->(t) WHERE 'later' IN [s.id, t.id] RETURN s.id, t.id ORDER BY s.id"
    ) == [
        ("1", "later"),
        ("later", "3"),
    ]
    assert not any(missing_from_graph(later, graph).values())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_overlapping_sources_loaded_in_turn_equal_their_records_merged_at_once(graph, tmp_path, seed):
    draw = random.Random(seed)

    def record(n):
        references = [str(draw.randrange(45)) for _ in range(draw.randrange(5))]
        title, venue = draw.choice([f"T{n}", None]), draw.choice([f"V{n % 4}", None])
        return paper(str(n), title, draw.sample("ABCDEFGH", draw.randrange(3)), venue, references)

    steps = [[record(n) for n in draw.sample(range(40), 20)] for _ in range(3)]
    for number, step in enumerate(steps):
        load(staged(tmp_path / f"{number}.json", step), graph)
    at_once = open_network(tmp_path / "[012].json")
    assert same_tables(exported(graph, tmp_path), at_once)
    assert missing_from_graph(at_once, graph)["pending"] == 0


def test_a_sparser_record_of_another_source_loses_nothing(graph, tmp_path):
    batch = staged(tmp_path / "a.json", PAPERS)
    load(batch, graph)
    summary = load(staged(tmp_path / "b.json", [paper("1", "One")]), graph)
    assert summary.tables["vertices/Paper"] == Tally(unchanged=1)
    assert same_tables(exported(graph, tmp_path), batch)
    assert summary.references_pending == 1


def test_another_source_adds_authors_and_references_and_replaces_values_and_the_venue(graph, tmp_path):
    load(staged(tmp_path / "a.json", PAPERS), graph)
    summary = load(staged(tmp_path / "b.json", [paper("3", "Drei", ["Di"], "ICDE", ["2"])]), graph)
    network = exported(graph, tmp_path)
    assert summary.tables["vertices/Paper"] == Tally(changed=1)
    assert by_id(network, "Paper")["3"]["title"] == "Drei"
    assert {("Cy", "3"), ("Di", "3")} <= pairs(network, "AP")
    assert pairs(network, "PV") == {("1", "KDD"), ("2", "KDD"), ("3", "ICDE")}
    assert summary.tables["vertices/Venue"] == Tally(new=1, removed=1)


def test_a_corrected_file_takes_back_its_own_links_and_no_one_elses(graph, tmp_path):
    load(
        staged(
            tmp_path / "a.json",
            [paper("1", "One", ["Ann", "Typo", "Noted"], None, ["2", "3", "x"]), *PAPERS[1:]],
        ),
        graph,
    )
    load(staged(tmp_path / "b.json", [paper("1", "One", ["Other source"])]), graph)
    cypher(graph, "MATCH (p:Paper {id: '1'}) CREATE (:Author {id: 'By hand'})-[:AP]->(p)")
    cypher(graph, "MATCH (:Author {id: 'Noted'})-[r]->() SET r.note = 'checked'")
    summary = load(staged(tmp_path / "a.json", [paper("1", "One", ["Ann"], None, ["2", "y"])]), graph)
    network = exported(graph, tmp_path)
    authors = {author for author, written in pairs(network, "AP") if written == "1"}
    assert authors == {"Ann", "Other source", "By hand", "Noted"}
    assert "Typo" not in by_id(network, "Author")
    assert pairs(network, "Cite") == {("1", "2"), ("2", "3")}
    assert (summary.tables["links/Cite"].removed, summary.references_pending) == (1, 1)


def test_a_users_edit_stays_until_the_sources_value_of_that_field_changes(graph, tmp_path):
    batch = staged(tmp_path / "a.json", PAPERS)
    load(batch, graph)
    cypher(graph, "MATCH (p:Paper {id: '3'}) SET p.title = 'Mine', p.stars = 5")
    load(batch, graph)
    load(staged(tmp_path / "c.json", [paper("3", "Three", year=1999)]), graph)
    assert cypher(graph, "MATCH (p:Paper {id: '3'}) RETURN p.title, p.year") == [("Mine", 1999)]
    load(staged(tmp_path / "b.json", [paper("3", "Revised")]), graph)
    assert cypher(graph, "MATCH (p:Paper {id: '3'}) RETURN p.title, p.stars") == [("Revised", 5)]


def test_the_census_counts_what_is_missing_and_a_load_restores_it(graph, tmp_path):
    batch = staged(tmp_path / "a.json", PAPERS)
    load(batch, graph)
    cypher(graph, "MATCH (p:Paper {id: '1'}) DETACH DELETE p")
    missing = {table: rows for table, rows in missing_from_graph(batch, graph).items() if rows}
    assert missing == {"vertices/Paper": 1, "links/AP": 2, "links/PV": 1, "links/Cite": 2}
    load(batch, graph)
    assert not any(missing_from_graph(batch, graph).values())


@pytest.mark.slow
def test_a_load_cut_off_after_each_write_in_turn_is_taken_back_whole(graph, tmp_path):
    store = Journalled(graph, tmp_path)
    store.load("a.json", [paper("1", "Old", ["Typo"], "Wrong", ["later"])])
    before, batch = everything(graph), store.batch("a.json", [*PAPERS, paper("later", references=["never"])])
    for writes in itertools.count():
        with killed_after(writes) as made:
            store.write(batch)
        if len(made) < writes:
            break
        store.undo()
        assert everything(graph) == before
    assert writes > 8
    assert same_tables(exported(graph, tmp_path), batch)


ODD_NAMES = ["a`b", "c\\u0060) DELETE n //", "$x {y}: 'z\"", "owner", "a0"]
FILMS = NetworkSchema(
    (
        VertexType("Person", "P", attributes=tuple(Column(name, nullable=True) for name in ODD_NAMES)),
        VertexType("Film", "F"),
    ),
    (LinkType("Rated", "Person", "Film", (Column("weight", "float64", nullable=True),)),),
)


def test_any_network_loads_with_its_own_names_and_updates_its_weights(graph, tmp_path):
    people = {"Person": {"it's": dict.fromkeys(ODD_NAMES, "'); MATCH (n) DELETE n //")}}
    load(
        build_network(tmp_path / "1", {"Rated": [("it's", "f", 1.0), ("q", "f", 2.0)]}, people, FILMS), graph
    )
    rated = {"Rated": [("it's", "f", 1.0), ("q", "f", 4.5), ("q", "g", None)]}
    later = build_network(tmp_path / "2", rated, people, FILMS)
    assert load(later, graph).tables["links/Rated"] == Tally(new=1, changed=1, unchanged=1)
    assert same_tables(exported(graph, tmp_path), later)
    assert set(ODD_NAMES) < set(cypher(graph, "MATCH (n {id: $id}) RETURN keys(n)", id="it's")[0][0])


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (FILMS, "P stands for Paper there, for Person here"),
        (
            NetworkSchema((VertexType("Paper", "P", attributes=(Column("year"),)),), ()),
            r"year \(int32\) there",
        ),
        (
            NetworkSchema((VertexType("Paper", "P"),), (LinkType("AP", "Paper", "Paper"),)),
            "AP from Author to",
        ),
        (
            NetworkSchema((VertexType("X", "X", attributes=(Column("_hinflow"),)),), ()),
            "keeps the name _hinflow",
        ),
    ],
)
def test_a_batch_that_contradicts_the_graph_is_refused_before_any_write(graph, tmp_path, schema, cause):
    load(build_network(tmp_path / "papers", {}), graph)
    version = graph_version(graph)
    with pytest.raises(InputError, match=cause):
        load(build_network(tmp_path / "other", {}, schema=schema), graph)
    assert graph_version(graph) == version


def test_an_id_too_long_to_index_is_refused_and_one_at_the_limit_loads(graph, tmp_path):
    with pytest.raises(LimitError, match="8,002"):
        load(build_network(tmp_path / "over", {"AP": [("é" * 4001, "1")]}), graph)
    assert (
        load(build_network(tmp_path / "at", {"AP": [("é" * 4000, "1")]}), graph).tables["links/AP"].new == 1
    )


def test_a_graph_of_a_newer_release_is_refused(graph, tmp_path):
    cypher(graph, "CREATE (:_Hinflow {format_version: 3})")
    with pytest.raises(InputError, match="Upgrade hinflow"):
        load(build_network(tmp_path / "papers", {}), graph)
