"""A run stops unless Neo4j and the snapshot hold its home's graph, and each way out works."""

import shutil
from pathlib import Path

import pytest

from hinflow.errors import InputError
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.pipeline.loads.own_database import check_database, graph_server
from tests.pipeline.stages import Pipeline
from tests.pipelines import copy_home
from tests.store.journalled import everything
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]
pytestmark = [pytest.mark.neo4j, pytest.mark.slow]

FIRST = set(map(str, range(6)))


@pytest.fixture
def pipeline(graph, tmp_path):
    pipeline = Pipeline(tmp_path, graph)
    pipeline.run(sources=pipeline.source("dblp.json", "Databases"))
    return pipeline


def load(pipeline, key, **options):
    pipeline.run(sources=pipeline.source(f"{key}.json", f"Subject {key}", [key]), **options)


def stops(pipeline, message):
    before = everything(pipeline.server)
    with pytest.raises(InputError, match=f"(?s){message}"):
        load(pipeline, 99, accept_changes=True, force=True)
    assert everything(pipeline.server) == before


def test_a_damaged_or_lost_snapshot_stops_a_load_until_neo4j_is_published_again(pipeline):
    for damage in (
        lambda snapshot: next((snapshot / "links/AP").iterdir()).unlink(),
        shutil.rmtree,
        lambda _: (pipeline.home.main.root / "published.json").unlink(),
    ):
        damage(Path(pipeline.home.main.published().snapshot))
        stops(pipeline, "(cannot be read|is missing).*hinflow adopt --home")
        pipeline.run(adopt=True, confirm=True)
        assert pipeline.papers() == FIRST
    load(pipeline, 10)
    assert pipeline.loads() == [(1, "published", True), (2, "published", True)]


def test_an_emptied_database_stops_a_load_until_it_is_restored_or_adopted(pipeline):
    snapshot, local = pipeline.home.main.published().snapshot, LocalNeo4j(pipeline.home.main.neo4j)
    with pytest.raises(InputError, match="has lost the graph"):
        check_database(pipeline.home, pipeline.home.main, local)
    assert not local.folder.exists()
    cypher(pipeline.server, "MATCH (n) DETACH DELETE n")
    stops(pipeline, f"has lost the graph.*hinflow restore {snapshot} --home")
    pipeline.run(restore=snapshot)
    load(pipeline, 10)
    assert pipeline.papers() == {*FIRST, "10"}

    cypher(pipeline.server, "MATCH (n) DETACH DELETE n")
    pipeline.run(adopt=True, confirm=True)
    load(pipeline, 11)
    assert pipeline.papers() == {"11"}


def test_a_database_serves_one_home_at_a_time(pipeline, tmp_path, monkeypatch):
    other, server = Pipeline(tmp_path / "other", pipeline.server), pipeline.server
    stops(other, "a graph that this home did not leave there")
    other.run(adopt=True)
    stops(other, "a graph that this home did not leave there")
    other.run(adopt=True, confirm=True)
    load(other, 10)
    assert other.papers() == {*FIRST, "10"}

    stops(pipeline, "Each home needs a database of its own")
    with pytest.raises(InputError, match="did not leave there"):
        pipeline.run(withdraw=["dblp.json"], confirm=True)
    monkeypatch.setenv("HINFLOW_NEO4J_PASSWORD", server.password)
    with pytest.raises(InputError, match="did not leave there"), graph_server(pipeline.home):
        pass


def test_a_copy_of_a_home_stays_out_of_the_originals_database_and_a_moved_home_keeps_it(pipeline, tmp_path):
    original = pipeline.home
    pipeline.home = copy_home(original, tmp_path / "copy")
    stops(pipeline, f"is a copy of {original.root}")
    original.root.rename(tmp_path / "away")
    load(pipeline, 10)
    assert pipeline.papers() == {*FIRST, "10"}
