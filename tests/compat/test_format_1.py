"""What releases of format 1 stored. The archives are never made again.

`format_1.tar.gz` is a home after one run of 144 generated papers. `format_1_with_journal.tar.gz` is one with
a journal and recommenders: a load of such papers and `own.bib`, an edit in Cypher, and a load of
`library.ris`. Each holds the sources, the home, and Neo4j's nodes and links as `graph.json`.
"""

import json
import tarfile
from pathlib import Path

import pytest

import hinflow
from hinflow.analyses.datalog.summary import Summary as DatalogSummary
from hinflow.analyses.rules.summary import Summary as RulesSummary
from hinflow.analyses.similarity.summary import Summary as SimilaritySummary
from hinflow.analyses.topics.model import read_model
from hinflow.analyses.topics.summary import read_summary as read_topic_summary
from hinflow.base.io.location import Location
from hinflow.base.state.home import Home
from hinflow.base.state.run_records import list_runs
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_table
from hinflow.graph.network.summaries import read_summary
from hinflow.graph.store.database.catalog import constrain_ids
from hinflow.graph.store.database.connection import connected
from hinflow.graph.store.journal.entries import Journal
from hinflow.pipeline.loads.load_history import next_to_undo
from hinflow.pipeline.quality.checks.snapshot_structure import altered_files
from hinflow.pipeline.quality.verdict import read_verdicts
from hinflow.pipeline.report.build import build_report
from hinflow.pipeline.runs.run import Run
from hinflow.pipeline.settings import read_settings
from hinflow.pipeline.stages.results import read_results_manifest
from hinflow.sources.aminer import parse_dumps
from hinflow.sources.settings import SourceSettings
from hinflow.sources.stage_batch import stage
from tests.store.dumps import by_id, exported, pairs, paper, same_tables
from tests.store.journalled import Journalled, everything
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]

PAPERS = 144


def unpacked(name, folder):
    with tarfile.open(Path(__file__).with_name(name)) as archive:
        archive.extractall(folder, filter="data")
    return Home.of(folder / "home")


@pytest.fixture
def home(tmp_path):
    return unpacked("format_1.tar.gz", tmp_path)


@pytest.fixture
def later_home(tmp_path):
    return unpacked("format_1_with_journal.tar.gz", tmp_path)


def source_of(home):
    return [json.loads(line) for line in (home.root.parent / "generated.jsonl").read_text().splitlines()]


def test_the_snapshot_opens_whole(home):
    network, records = hinflow.open_network(home=home.root), source_of(home)
    assert not any(altered_files(network.location, network.manifest))
    assert network.size("Paper") == len(records) == PAPERS
    assert pairs(network, "AP") == {(name, record["id"]) for record in records for name in record["authors"]}


def test_the_results_open_and_equal_what_is_computed_now(home):
    results = Location.of(home.main.published().results)
    assert (
        read_results_manifest(results).snapshot_digest == hinflow.open_network(home=home.root).manifest.digest
    )
    assert len(read_summary(results / "motifs", DatalogSummary).paths) == 3
    assert len(read_summary(results / "similarity", SimilaritySummary).analyses) == 4
    assert read_summary(results / "rules", RulesSummary).rules == len(read_table(results / "rules/rules")) > 0
    columns = ["source", "rank", "target", "score"]
    stored = read_table(results / "similarity/venues_pathsim", columns).to_pylist()
    now = hinflow.similar("VPAPV", "pathsim", network=home.main.published().snapshot)
    assert stored == now[columns].to_dict("records") != []


def test_the_run_record_opens_and_gives_a_whole_report(home, tmp_path):
    (record,) = list_runs(home.runs)
    published = home.main.published()
    record.update_header(snapshot=published.snapshot, results=published.results)
    assert [verdict.passed for verdict in read_verdicts(record.gates)] == [True] * 8
    assert Run(home, record).settings.topics == read_settings(home).topics
    page = build_report(record, tmp_path / "report").read_text()
    assert 'id="about-similarity"' in page
    assert "This output cannot be read" not in page


def test_the_topic_model_opens_as_the_one_that_tagged_the_papers(home):
    model, (record,) = read_model(home.main.topics), list_runs(home.runs)
    assert model.id == read_topic_summary(record.topics).model_id
    assert {topic.id for topic in model.header.topics} == set(
        hinflow.open_network(home=home.root).ids("Topic").to_pylist()
    )


def stored_graph(graph, home):
    tmp_path = home.root.parent
    content = json.loads((tmp_path / "graph.json").read_text())
    with connected(graph) as connection:
        constrain_ids(connection, content["constraints"])
    for label in {label for label, _ in content["nodes"]}:
        rows = [values for own, values in content["nodes"] if own == label]
        cypher(graph, f"UNWIND $rows AS row CREATE (n:{label}) SET n = row", rows=rows)
    for source, link, target, rows in content["links"]:
        ends = f"MATCH (s:{source} {{id: row[0]}}), (t:{target} {{id: row[1]}})"
        cypher(graph, f"UNWIND $rows AS row {ends} CREATE (s)-[r:{link}]->(t) SET r = row[2]", rows=rows)
    store = Journalled(graph, tmp_path)
    store.journal = Journal(home.main)
    return store


def read_again(store, monkeypatch, folder, *names):
    """As if the files were where they were first loaded from."""
    monkeypatch.setattr(parse_dumps, "printable", lambda file: str(Path(folder) / Path(file).name))
    stage([store.folder / name for name in names], out := store.scratch(), SourceSettings())
    return store.commit(Network(out))


@pytest.mark.neo4j
@pytest.mark.slow
def test_the_graph_loads_on_and_undo_says_how_far_back_it_goes(home, graph, tmp_path, monkeypatch):
    store, snapshot = stored_graph(graph, home), hinflow.open_network(home=home.root)
    assert same_tables(exported(graph, tmp_path), snapshot)
    records = source_of(home)
    cypher(graph, "MATCH (p:Paper {id: $id}) SET p.title = 'Mine'", id=records[0]["id"])
    before = everything(graph)
    citing, waiting = cypher(
        graph, "MATCH (p) WHERE p._hinflow_pending IS NOT NULL RETURN p.id, p._hinflow_pending"
    )[0]

    store.load("later.jsonl", [paper(cited := min(json.loads(waiting)))])
    assert (citing, cited) in pairs(exported(graph, tmp_path), "Cite")
    assert hinflow.history(home=home.root).select(["load", "can_undo"]).to_pydict() == {
        "load": [0, 1],
        "can_undo": [False, True],
    }

    # The file that the graph stood in for comes again, corrected.
    gone = records[1]["authors"].pop()
    store.batch("generated.jsonl", records)
    difference = read_again(
        store, monkeypatch, Path(snapshot.manifest.sources[0].path).parent, "generated.jsonl"
    )
    network = exported(graph, tmp_path)
    assert pairs(snapshot, "AP") - pairs(network, "AP") == {(gone, records[1]["id"])}
    assert by_id(network, "Paper")[records[0]["id"]]["title"] == "Mine"
    assert sum(tally.new for tally in difference.tables.values()) == 0

    store.undo()
    store.undo()
    assert everything(graph) == before
    with pytest.raises(InputError, match=r"no further back.*before it had a journal"):
        next_to_undo(home.main)


def test_the_recommenders_of_the_home_with_a_journal_open_and_answer(later_home, monkeypatch):
    monkeypatch.setenv("HINFLOW_HOME", str(later_home.root))
    results = Location.of(later_home.main.published().results)
    network = hinflow.open_network(home=later_home.root)
    assert not any(altered_files(network.location, network.manifest))
    assert read_results_manifest(results).snapshot_digest == network.manifest.digest
    stored = read_table(results / "recommendations/collaborators").to_pylist()
    source = stored[0]["source"]
    now = hinflow.recommend("collaborators", source=source, network=network)
    assert now.target.tolist() == [row["target"] for row in stored if row["source"] == source]
    assert hinflow.history(home=later_home.root)["can_undo"].to_pylist() == [True, True]


@pytest.mark.neo4j
@pytest.mark.slow
def test_the_graph_with_a_journal_loads_on_and_is_undone_to_its_start(
    later_home, graph, tmp_path, monkeypatch
):
    store, before = stored_graph(graph, later_home), everything(graph)
    snapshot, library = hinflow.open_network(home=later_home.root), tmp_path / "library.ris"
    folder = Path(snapshot.manifest.sources[0].path).parent

    def titles():
        return {
            own["title"]
            for key, own in by_id(exported(graph, tmp_path), "Paper").items()
            if key in ("norr19", "pell20") or key.startswith("rec-")
        }

    with pytest.raises(
        InputError, match=r"own\.bib and which from .*generated\.jsonl\. Run the latter again"
    ):
        store.withdraw(folder / "own.bib")
    read_again(store, monkeypatch, folder, "generated.jsonl", "own.bib")
    network = exported(graph, tmp_path)
    assert [pairs(network, link) == pairs(snapshot, link) for link in ("AP", "PV", "Cite")] == [True] * 3
    assert hinflow.merges(network=network).equals(hinflow.merges(network=snapshot))
    library.write_text(library.read_text().replace("Nothern", "Northern"))
    read_again(store, monkeypatch, folder, "library.ris")
    assert titles() == {"Kelp Walks", "Fern Paths, annotated", "Tides of the Northern Bog"}
    store.withdraw(folder / "own.bib")
    assert titles() == {"Kelp walks", "Fern Paths, annotated", "Tides of the Northern Bog"}

    for _ in range(3):
        store.undo()
    assert everything(graph) == before
    store.undo()
    assert titles() == {"Kelp Walks", "Fern Paths, annotated"}
    store.undo()
    assert cypher(graph, "MATCH (n) RETURN n.title") == [("Fern Paths, annotated",)]
