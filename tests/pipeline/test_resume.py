"""A run goes on from where a failed one stopped, on real Neo4j. `tests/faults` does so with whole runs."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

from hinflow import generate
from hinflow.base.state.run_records import list_runs
from hinflow.errors import GateError, InputError
from hinflow.graph.network import Network
from hinflow.pipeline.loads.own_database import graph_server
from hinflow.pipeline.loads.servers import PASSWORD_VARIABLE
from hinflow.pipeline.runs.checkpoints import Checkpoints
from hinflow.pipeline.runs.held_work import held_notice
from hinflow.pipeline.stages import finish_run, graph_writes, ingest, topic_stages
from tests.pipeline.stages import ALL_STAGES, STAGES, Pipeline
from tests.pipelines import make_home
from tests.sources.test_openalex_api import api
from tests.store.journalled import everything
from tests.store.servers import cypher, graph, neo4j_server

__all__ = ["api", "graph", "neo4j_server"]
pytestmark = [pytest.mark.neo4j, pytest.mark.slow]

UP_TO_LOAD = ["parse", "resolve", "gate_resolved", "compare", "gate_changes", "load"]


def on_a_full_disk(run):
    Path("/dev/full").write_text("a part of the output")


def out_of_memory(run):
    bytearray(1 << 60)


def taken_over(run):
    return [stage.task for stage in run.record.stages() if stage.taken_from]


@pytest.fixture
def pipeline(graph, tmp_path):
    """It has published six papers, and holds a load of two more whose export met a full disk."""
    pipeline = Pipeline(tmp_path, graph)
    pipeline.run(sources=pipeline.source("dblp.json", "Databases"))
    finish_run.close_abandoned_runs(pipeline.home, "there is no analysis")
    pipeline.before, pipeline.more = everything(graph), pipeline.source("more.json", "More", [10, 11])
    with pytest.raises(OSError, match="No space"):
        pipeline.run(sources=pipeline.more, instead={"export": on_a_full_disk})
    return pipeline


def test_a_load_outlasts_any_number_of_faults_and_is_published_without_being_repeated(pipeline):
    first = pipeline.last
    assert pipeline.loads() == [(1, "published", True), (2, "held", False)]
    assert f"To go on: hinflow run {pipeline.more[0]} --home" in held_notice(pipeline.home)
    with pytest.raises(InputError, match="no such file"):
        pipeline.run(sources=["a-slip.json"])
    server, pipeline.server = pipeline.server, replace(pipeline.server, password="not it")
    with pytest.raises(InputError, match="refused the password"):
        pipeline.run(sources=pipeline.more)
    pipeline.server = server
    with pytest.raises(MemoryError):
        pipeline.run(sources=pipeline.more, instead={"gate_snapshot": out_of_memory})
    drafts = [record for record in list_runs(pipeline.home.runs) if (record.batch / "vertices").exists()]
    assert drafts == [pipeline.last.record]

    last = pipeline.run(sources=pipeline.more, instead=dict.fromkeys([*UP_TO_LOAD, "export"], out_of_memory))

    assert taken_over(last) == [*UP_TO_LOAD, "export"]
    assert last.record.stage("compare").note.startswith(f"taken over from run {first.record.id}: 8 new")
    assert pipeline.papers() == {*map(str, range(6)), "10", "11"}
    assert (held_notice(pipeline.home), list(pipeline.home.main.root.glob("held/*"))) == ("", [])
    pipeline.run(undo=True, confirm=True)
    assert everything(server) == pipeline.before
    pipeline.last = first
    with pytest.raises(InputError, match="Trigger the DAG again"):
        pipeline.stage("export")


def test_a_gate_that_fails_after_the_takeover_leaves_no_trace(pipeline):
    def lossy(run):
        note = ingest.export(run)
        next((run.record.folder / "snapshot/links/AP").iterdir()).unlink()
        return note

    with pytest.raises(GateError):
        pipeline.run(sources=pipeline.more, instead={"export": lossy})
    assert taken_over(pipeline.last) == UP_TO_LOAD
    assert (everything(pipeline.server), held_notice(pipeline.home)) == (pipeline.before, "")
    assert taken_over(pipeline.run(sources=pipeline.more)) == []


@pytest.mark.parametrize("use", ["dry run", "write-back", "discard", "changed source"])
def test_any_other_use_of_the_graph_rolls_a_held_load_back_first(pipeline, monkeypatch, use):
    if use == "dry run":
        pipeline.run(sources=pipeline.more, dry_run=True)
    elif use == "write-back":
        monkeypatch.setenv(PASSWORD_VARIABLE, pipeline.server.password)
        with graph_server(pipeline.home):
            pass
    elif use == "discard":
        assert "Load 2 is held" in pipeline.run(discard=True).record.stage("fetch").note
        assert pipeline.loads()[-1] == (2, "held", False)
        pipeline.run(discard=True, confirm=True)
        assert held_notice(pipeline.home) == ""
    else:
        assert (
            taken_over(pipeline.run(sources=pipeline.source("more.json", "More", [12]), until="compare"))
            == []
        )
    assert (everything(pipeline.server), pipeline.loads()) == (pipeline.before, [(1, "published", True)])


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ("MATCH (p:Paper {id: '10'}) SET p.title = 'Mine'", UP_TO_LOAD),
        ("MATCH (p:Paper {id: '10'}) DETACH DELETE p", UP_TO_LOAD[:3]),
        ("a damaged draft", []),
        ("a gate's setting", ["parse", "resolve", "compare", "load", "export"]),
        ("--force", []),
    ],
)
def test_only_what_a_change_invalidates_is_done_again(pipeline, change, kept):
    pipeline.run(sources=pipeline.more, until="gate_snapshot")
    if change.startswith("MATCH"):
        cypher(pipeline.server, change)
    elif change == "a damaged draft":
        next(Checkpoints(pipeline.home.main, "ingest").files("parse").glob("batch/links/AP/*")).write_bytes(
            b""
        )
    elif change == "a gate's setting":
        make_home(pipeline.home.root, more="[gates]\nmax_loss = 0.1")

    assert taken_over(pipeline.run(sources=pipeline.more, force=change == "--force")) == kept

    papers = Network(pipeline.home.main.published().snapshot).vertices("Paper").to_pylist()
    assert {p["id"]: p["title"] for p in papers}["10"] == ("Mine" if "Mine" in change else "More 10")


def test_a_load_that_is_cut_short_is_rolled_back_and_its_parse_kept(pipeline):
    def cut_short(run):
        graph_writes.load(run)
        out_of_memory(run)

    other = pipeline.source("other.json", "Other", [20])
    with pytest.raises(MemoryError):
        pipeline.run(sources=other, instead={"load": cut_short})
    assert everything(pipeline.server) == pipeline.before
    assert taken_over(pipeline.run(sources=other)) == UP_TO_LOAD[:3]


def test_the_command_to_go_on_keeps_a_works_query_and_the_forms_encoding(graph, tmp_path, api):
    pipeline = Pipeline(tmp_path, graph)
    (dump := tmp_path / "dump.json").write_bytes('{"id": "m", "title": "Jürgen"}'.encode("mac_roman"))
    with pytest.raises(OSError, match="No space"):
        pipeline.run(sources=[api.url, str(dump)], encoding="mac_roman", instead={"export": on_a_full_disk})
    assert f"To go on: hinflow run '{api.url}' {dump} --encoding mac_roman" in held_notice(pipeline.home)
    assert "Jürgen" in Network(pipeline.last.record.batch).names("Paper").to_pylist()


def test_a_run_whose_report_failed_is_no_run_that_a_user_stopped(pipeline):
    run = pipeline.run(sources=pipeline.more, until="load")
    finish_run.conclude(run, STAGES, report_failed=lambda: True)
    assert pipeline.loads()[-1] == (2, "held", False)
    finish_run.conclude(pipeline.run(sources=pipeline.more, until="load"), STAGES)
    assert everything(pipeline.server) == pipeline.before


@pytest.mark.faults
def test_a_fault_at_every_stage_in_turn_repeats_none_and_publishes_what_a_clean_run_does(graph, tmp_path):
    generate(dump := tmp_path / "dump.jsonl", 300)
    clean = Pipeline(tmp_path / "clean", graph, ALL_STAGES)
    expected = clean.run(sources=[str(dump)]).network.manifest.digest
    clean.run(undo=True, confirm=True)
    faulty, tasks, chance = Pipeline(tmp_path, graph, ALL_STAGES), list(ALL_STAGES)[1:-1], random.Random(1)

    for done, task in enumerate(tasks):

        def failing(run, task=task):
            # The topics are cut short after they have been written.
            if task == "store_topics":
                topic_stages.store_topics(run)
            chance.choice([on_a_full_disk, out_of_memory])(run)

        with pytest.raises((OSError, MemoryError)):
            faulty.run(sources=[str(dump)], instead={task: failing}, until=task)
        finish_run.clean_up_after(faulty.home, faulty.last.record)
        assert taken_over(faulty.last) == tasks[: max(done - 1, 0)]

    last = faulty.run(sources=[str(dump)])
    assert (taken_over(last), last.network.manifest.digest) == (tasks[:-1], expected)
    assert (faulty.home.main.root / "topics.json").exists()
