"""The ingest stages in the DAG's order, on a remote Neo4j and with no Airflow."""

import json

import pytest

from hinflow.errors import GateError, InputError, ServiceError
from hinflow.pipeline.loads.own_database import graph_server
from hinflow.pipeline.runs.run import Skip
from hinflow.pipeline.stages import analysis, finish_run
from tests.pipeline.stages import STAGES, Pipeline
from tests.pipelines import states
from tests.store.dumps import paper
from tests.store.journalled import everything
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["graph", "neo4j_server"]
pytestmark = [pytest.mark.neo4j, pytest.mark.slow]


@pytest.fixture
def pipeline(graph, tmp_path):
    pipeline = Pipeline(tmp_path, graph)
    pipeline.run(sources=pipeline.source("dblp.json", "Databases"))
    return pipeline


def test_colliding_ids_stop_the_run_before_any_write_and_a_namespace_is_the_way_out(pipeline):
    before, other = everything(pipeline.server), pipeline.source("acm.json", "Zoology")
    said = r"6 collisions \(0 is 'Databases 0' in dblp.json:1 and 'Zoology 0' in acm.json:1(.|\n)*--namespace"
    with pytest.raises(GateError, match=said):
        pipeline.run(sources=other, accept_changes=True)
    dry = pipeline.run(sources=other, namespace="acm", dry_run=True)
    assert "acm:0 (Zoology 0)" in finish_run.report_page(dry.home, dry.record).read_text()
    assert everything(pipeline.server) == before
    pipeline.run(sources=other, namespace="acm")
    assert {"0", "acm:0"} <= pipeline.papers()


def test_two_files_of_one_run_collide_too_but_may_overlap_and_correct_each_other(pipeline):
    one, other = (pipeline.source(f"{about}.json", about, range(10, 16)) for about in ("Botany", "Zoology"))
    (untitled := pipeline.home.root / "untitled.json").write_text(json.dumps(paper("10", None, ["Al"])))
    said = (
        r"6 collisions \(10 is 'Botany 10' in Botany.json:1 and 'Zoology 10' in Zoology.json:1; "
        r"(.|\n)*--namespace"
    )
    with pytest.raises(GateError, match=said):
        pipeline.run(sources=[str(untitled), *one, *other])
    assert pipeline.loads() == [(1, "published", True)]
    corrected = [paper("10", "Botany 10"), paper("11", "Ferns", ["Botany author"]), paper("12", None)]
    (errata := pipeline.home.root / "errata.json").write_text(json.dumps(corrected))
    pipeline.run(sources=[*one, str(errata)])
    assert len(pipeline.papers()) == 12


def test_tasks_that_are_cleared_in_airflow_undo_no_further_load_and_publish_no_old_graph(pipeline):
    old = pipeline.run(sources=pipeline.source("more.json", "More", [10]))
    pipeline.run(sources=pipeline.source("last.json", "Last", [11]))
    pipeline.run(undo=True, confirm=True, until="export")
    for task in STAGES:
        pipeline.stage(task)
    assert pipeline.papers() == {*map(str, range(6)), "10"}

    idle = pipeline.run(sources=pipeline.source("more.json", "More", [10]), until="fetch")
    pipeline.run(sources=pipeline.source("killed.json", "Killed", [12]), until="load")
    for run, tasks, said in (
        (old, ["publish_snapshot", "export", "load", "fetch"], "has published its snapshot already"),
        (idle, ["export"], "holds the unfinished load of run"),
    ):
        pipeline.last = run
        for task in tasks:
            with pytest.raises(InputError, match=said):
                pipeline.stage(task)


def test_a_load_that_fails_a_later_gate_or_is_stopped_is_rolled_back(pipeline):
    before, more = everything(pipeline.server), pipeline.source("more.json", "More", range(10, 12))
    run = pipeline.run(sources=more, until="export")
    next((run.record.folder / "snapshot/links/AP").iterdir()).unlink()
    with pytest.raises(GateError):
        pipeline.stage("gate_snapshot")
    pipeline.stage("report_ingest")
    assert everything(pipeline.server) == before
    with pytest.raises(InputError, match="load was rolled back"):
        pipeline.stage("export")

    marked_failed = pipeline.run(sources=more, until="load")
    assert not finish_run.conclude(marked_failed, STAGES)
    assert marked_failed.record.header.ended
    assert "stopped in Airflow" in finish_run.report_page(run.home, marked_failed.record).read_text()
    assert (everything(pipeline.server), pipeline.loads()) == (before, [(1, "published", True)])


def test_a_killed_load_goes_on_with_the_same_batch_and_is_rolled_back_for_any_other(pipeline):
    more = pipeline.source("more.json", "More", [10])
    pipeline.run(sources=more, until="load")
    assert pipeline.loads()[-1] == (2, "unfinished", False)
    again = pipeline.run(sources=more)
    assert again.record.stage("load").taken_from
    pipeline.run(sources=pipeline.source("killed.json", "Killed", [11]), until="load")
    analysing = pipeline.run(sources=pipeline.source("last.json", "Last", [12]))
    assert pipeline.papers() == {*map(str, range(6)), "10", "12"}

    # As far as retention goes, and only once it is confirmed.
    assert states(pipeline.run(undo=True).record)["load"] == "skipped"
    assert pipeline.loads() == [(1, "published", False), (2, "published", True), (3, "published", True)]
    pipeline.run(undo=True, confirm=True)
    assert pipeline.papers() == {*map(str, range(6)), "10"}
    with pytest.raises(Skip, match="undone meanwhile"):
        analysis.publish_results(analysing)
    pipeline.run(undo=True, confirm=True)
    assert pipeline.papers() == set(map(str, range(6)))
    assert cypher(pipeline.server, "MATCH (p:Paper) RETURN count(p)") == [(6,)]
    with pytest.raises(InputError, match=r"no further back\. Load 1 is older"):
        pipeline.run(undo=True, confirm=True)


def test_a_lost_graph_is_restored_and_its_only_source_withdrawn_and_brought_back(pipeline):
    snapshot = pipeline.home.main.published().snapshot
    cypher(pipeline.server, "MATCH (n) DETACH DELETE n")
    pipeline.run(restore=snapshot)
    assert pipeline.home.main.published().snapshot == snapshot
    assert pipeline.loads() == [(1, "published", False), (2, "published", True)]
    pipeline.run(withdraw=["dblp.json"], confirm=True)
    assert pipeline.home.main.published().snapshot is None
    assert cypher(pipeline.server, "MATCH (n:Paper|Author|Venue) RETURN count(n)") == [(0,)]
    pipeline.run(undo=True, confirm=True)
    assert len(pipeline.papers()) == 6


def test_a_remote_graph_whose_connection_goes_missing_is_not_replaced_by_a_local_one(pipeline, monkeypatch):
    server, pipeline.server = pipeline.server, None
    with pytest.raises(ServiceError, match=f"This graph is in Neo4j at {server.uri}"):
        pipeline.run(sources=pipeline.source("more.json", "More", [10]))
    with pytest.raises(ServiceError, match="This graph is in Neo4j"), graph_server(pipeline.home):
        pass
    assert not pipeline.home.main.neo4j.exists()
    monkeypatch.setenv("AIRFLOW_CONN_HINFLOW_NEO4J", server.uri.replace("//", f"//neo4j:{server.password}@"))
    with graph_server(pipeline.home) as found:
        assert found == server
