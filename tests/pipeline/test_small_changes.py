"""A first load and a small change go through every ingest stage, and neither scans Neo4j."""

import psutil
import pytest

from hinflow import generate
from hinflow.analyses.topics.model import stored_model_id
from hinflow.base.state.home import GraphFolder
from hinflow.graph.network import Network
from hinflow.graph.store.database import server
from hinflow.graph.store.database.scanner import Scanner
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.graph.store.ledger.ledger_file import Ledger
from hinflow.graph.store.load.topic_tags import untagged_papers
from hinflow.pipeline.stages import ingest, topic_stages
from tests.pipeline.stages import ALL_STAGES, STAGES, Pipeline
from tests.store.dumps import exported
from tests.store.servers import cypher

pytestmark = [pytest.mark.neo4j, pytest.mark.slow]


@pytest.fixture
def pipeline(tmp_path):
    pipeline = Pipeline(tmp_path, None, ALL_STAGES)
    yield pipeline
    LocalNeo4j(pipeline.home.main.neo4j).stop()


def test_only_a_users_edit_makes_a_run_scan_neo4j(pipeline, tmp_path, monkeypatch):
    scanned, scan = set(), Scanner.node_numbers

    def noted(self, label, *arguments, **parameters):
        scanned.add(label)
        return scan(self, label, *arguments, **parameters)

    def run(papers):
        """The labels that were scanned, but for the topics' own few nodes."""
        scanned.clear()
        dump.write_text("".join(lines[:papers]))
        ended, labels = pipeline.run(sources=[str(dump)]), scanned - {"Topic", "Word"}
        published = Network(graph.published().snapshot)
        assert published.manifest.digest == exported(ended.server, tmp_path).manifest.digest
        assert len(set(published.links("PT")["source"].to_pylist())) == papers
        assert (
            untagged_papers(
                ended.server,
                stored_model_id(graph.topics),
                tmp_path / "untagged",
                Ledger(GraphFolder(tmp_path)),
            )
            == 0
        )
        return labels, ended.record.stage("tag_topics").note

    monkeypatch.setattr(Scanner, "node_numbers", noted)
    monkeypatch.setattr(topic_stages, "IMPORT_TOPICS_FROM", 400)
    # A new spelling may reach so large a share of so few papers that a scan is the quicker way.
    generate(dump := tmp_path / "dump.jsonl", 420, distinct_names=True)
    lines, graph = dump.read_text().splitlines(keepends=True), pipeline.home.main
    pipeline.home.settings_file.write_text("[topics]\ncount = 4\nsweeps = 30\n")

    assert run(400) == (set(), "400 papers tagged with a new model, before the import")
    assert run(410) == (set(), "10 papers tagged with a stored model")
    cypher(pipeline.last.server, "MATCH (p:Paper) WITH p LIMIT 1 SET p.title = reverse(p.title)")
    assert run(415) == ({"Author", "Paper", "Venue"}, "6 papers tagged with a stored model")
    assert run(420) == (set(), "5 papers tagged with a stored model")


def test_a_stopped_server_starts_beside_the_gate_and_is_tuned_to_the_work(pipeline, monkeypatch):
    def is_brief(keys):
        neo4j.stop()
        pipeline.run(until="parse", sources=pipeline.source("dump.jsonl", "walks", keys))
        return "-XX:TieredStopAtLevel=1" in psutil.Process(neo4j.pid()).cmdline()

    neo4j, pipeline.stages = LocalNeo4j(pipeline.home.main.neo4j), STAGES
    pipeline.run(sources=pipeline.source("dump.jsonl", "walks", range(50)))
    monkeypatch.setattr(server, "_SMALL_GRAPH", 0)
    monkeypatch.setattr(ingest, "_FEW_ROWS", 20)
    assert not is_brief(range(100))
    assert is_brief(range(51))
    cypher(neo4j, "MATCH (p:Paper {id: '0'}) SET p.title = 'Mine'")
    assert not is_brief(range(51))


def test_a_forced_run_gets_past_a_damaged_record_of_the_last_ingest(pipeline):
    pipeline.stages = STAGES
    pipeline.run(sources=(sources := pipeline.source("dump.jsonl", "walks")))
    (pipeline.home.main.root / "ingested.json").write_text("{")
    assert pipeline.run(until="parse", sources=sources, force=True).did("parse")
