"""The four DAGs on real Airflow, Neo4j, Spark and Great Expectations."""

import json
import shlex
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import hinflow
from hinflow.analyses.datalog.summary import Summary
from hinflow.analyses.metapath.instances import Instances
from hinflow.analyses.metapath.notation import parse_path
from hinflow.base.io.location import Location
from hinflow.base.state.run_records import list_runs
from hinflow.errors import InputError
from hinflow.graph.network import Network
from hinflow.graph.network.parquet import read_table
from hinflow.graph.network.summaries import read_summary
from hinflow.graph.store.database.graph_totals import graph_counts
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.graph.store.load.bulk_import import is_blank
from hinflow.pipeline.loads.own_database import graph_server
from hinflow.pipeline.loads.servers import borrowed
from hinflow.pipeline.quality.verdict import read_verdicts
from hinflow.pipeline.services.launch import run_dag
from tests.pipelines import (
    PAPERS,
    copy_home,
    corrupt_before,
    last_run,
    make_home,
    processes_of,
    states,
)

pytestmark = pytest.mark.pipeline


@pytest.fixture
def home(sample_run, tmp_path):
    return copy_home(sample_run[0], tmp_path / "home")


def test_every_gate_passes_and_no_process_is_left(sample_run):
    home, published = sample_run
    verdicts = {verdict.gate: verdict.passed for verdict in read_verdicts(list_runs(home.runs)[0].gates)}
    gates = [
        "parsed",
        "resolved",
        "changes",
        "loaded",
        "topics",
        "snapshot",
        "translated",
        "motifs",
        "similarity",
        "rules",
        "recommendations",
        "map",
    ]
    assert verdicts == dict.fromkeys(gates, True)
    assert "generated" in Path(published["report"]).read_text()
    assert processes_of(home) == []


def test_neo4j_and_the_snapshot_hold_the_papers_and_citations_of_the_source(sample_run):
    home, published = sample_run
    records = [
        json.loads(line) for line in (home.sample.root / "generated-sample.jsonl").read_text().splitlines()
    ]
    expected = (PAPERS, len({(record["id"], cited) for record in records for cited in record["references"]}))
    snapshot = Network(published["snapshot"])
    with graph_server(home) as server:
        stored = graph_counts(server)
    assert (snapshot.size("Paper"), snapshot.link_count("Cite")) == expected
    assert (stored["vertices/Paper"], stored["links/Cite"]) == expected
    assert snapshot.size("Topic") == stored["vertices/Topic"] == 12


def test_the_sample_stays_out_of_the_users_graph(sample_run):
    home, published = sample_run
    assert Network(published["snapshot"]).manifest.generated
    assert home.main.published().snapshot is None
    assert not home.main.neo4j.exists()


def test_motif_counts_equal_the_kernels_path_counts(sample_run):
    network = Network(sample_run[1]["snapshot"])
    paths = read_summary(Location.of(sample_run[1]["results"]) / "motifs", Summary).paths
    assert len(paths) == 3
    for path in paths:
        assert path.instances == Instances(network, parse_path(path.path, network.schema)).count > 0


def test_the_shell_gives_the_scores_that_spark_published(sample_run, cli):
    home, published = sample_run
    asked = cli("similar", "--path", "VPAPV", "--measure", "pathsim", "--format", "json", "--home", home.root)
    table = read_table(Location.of(published["results"]) / "similarity/venues_pathsim")
    stored = {(row["source"], row["rank"]): (row["target"], row["score"]) for row in table.to_pylist()}
    assert stored
    assert {(r["source"], r["rank"]): (r["target"], r["score"]) for r in json.loads(asked.stdout)} == stored


def test_the_shell_recommends_with_the_published_model_what_the_run_listed(sample_run, cli):
    home, published = sample_run
    listed = read_table(Location.of(published["results"]) / "recommendations/collaborators").to_pylist()[:10]
    ended = cli(
        "recommend", "collaborators", "--source", listed[0]["source"], "--home", home.root, "--format", "json"
    )
    assert json.loads(ended.stdout) == listed
    assert "Training" not in ended.stderr
    report = Path(published["report"]).read_text()
    assert report.index("<h2>Recommendations") == report.index("<h2>")
    assert "95% interval" in report
    clusters = json.loads(cli("map", "--home", home.root, "--format", "json").stdout)
    assert clusters
    assert all(f"#/field?cluster={each['cluster']}" in report for each in clusters)
    assert not (home.cache / "maps").exists(), "the command gave the published map"
    assert "Loaded and published" in report


@pytest.mark.slow
def test_a_run_on_an_unchanged_source_skips_its_stages(home, cli):
    before = home.sample.published()
    ended = cli("run", "--home", home.root, "--format", "json")
    assert ended.returncode == 0, ended.stderr
    assert shlex.split(ended.stderr.splitlines()[-1])[-4:] == ["hinflow", "explore", "--home", str(home.root)]
    published = json.loads(ended.stdout)
    assert (published["snapshot"], published["results"]) == (before.snapshot, before.results)
    assert {task for task, state in states(last_run(home)).items() if state != "skipped"} == {
        "fetch",
        "report_ingest",
    }
    with closing(sqlite3.connect(home.airflow / "airflow.db")) as history:
        loads = history.execute("SELECT state FROM task_instance WHERE task_id = 'load' ORDER BY run_id")
        assert loads.fetchall() == [("success",), ("skipped",)]


@pytest.mark.slow
def test_the_analysis_labels_and_embeds_behind_a_gate_as_the_shell_does(home, sample_run, tmp_path):
    network = Network(sample_run[1]["snapshot"])
    main_topics = (network.matrix("AP") @ network.matrix("PT", weighted=True)).argmax(axis=1)
    known = zip(network.ids("Author").to_pylist()[::2], main_topics[::2] % 2, strict=True)
    (file := tmp_path / "areas.csv").write_text("id,label\n" + "".join(f'"{a}",area {b}\n' for a, b in known))
    make_home(home.root, more=f'[labels]\nclassify = "Author"\nfile = "{file}"\nembed = ["Venue"]')

    record = run_dag(home, "hinflow_analyse", {})

    assert (states(record)["label_vertices"], states(record)["gate_labels"]) == ("done", "done")
    results = Location.of(home.sample.published().results) / "labels"
    expected = hinflow.classify("Author", file, network=network)
    assert read_table(results / "labels")["label"].to_pylist() == expected["label"].tolist()
    assert len(expected) == network.size("Author") // 2
    assert read_table(results / "vectors/Venue")["id"].to_pylist() == network.ids("Venue").to_pylist()


@pytest.mark.slow
def test_corrupt_output_stops_the_run_at_its_gate_and_nothing_is_published(home, cli, tmp_path):
    keep_notice = [sys.executable, "-c", f"open({str(tmp_path / 'notice')!r}, 'w').write(input())"]
    make_home(home.root, pipeline=f"on_failure = {json.dumps(keep_notice)}")
    before = home.sample.published()
    corrupt_before(home, "snapshot")

    ended = cli("run", "--force", "--home", home.root)

    record = last_run(home)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "Task gate_snapshot failed" in ended.stderr
    assert f"Log: {record.folder}/logs/gate_snapshot.log" in ended.stderr
    assert "trying again" not in ended.stderr
    assert states(record)["publish_snapshot"] == "waiting"
    assert home.sample.published() == before
    notice = json.loads((tmp_path / "notice").read_text())
    assert [failure["task"] for failure in notice["failures"]] == ["gate_snapshot"]
    assert Path(notice["report"]).exists()
    assert processes_of(home) == []


@pytest.mark.slow
def test_history_lists_the_load_and_undo_asks_and_then_takes_it_back(home, cli):
    (load,) = json.loads(cli("history", "--home", home.root, "--format", "json").stdout)
    assert (load["load"], load["state"], load["can_undo"]) == (1, "published", True)
    refused = cli("undo", "--home", home.root, input="n\n")
    assert (refused.returncode, home.sample.published().snapshot is None) == (2, False)
    assert f"vertices/Paper: 0 new, 0 changed, {PAPERS} removed" in refused.stderr

    undone = cli("undo", "--home", home.root, input="y\n")

    assert undone.returncode == 0, undone.stderr
    assert (home.sample.published().snapshot, home.sample.published().results) == (None, None)
    assert list(home.sample.topics.iterdir()) == []
    with borrowed(LocalNeo4j(home.sample.neo4j)) as server:
        assert is_blank(server)
    assert "nothing to undo" in cli("undo", "--home", home.root).stderr


@pytest.mark.slow
def test_the_query_dag_answers_a_program_whose_text_looks_like_a_template(home):
    program = 'Cited(y, "{{ 7 * 7 }} ${env:HOME}") :- Cite(x, y).'
    record = run_dag(home, "hinflow_query", {"program": program, "output": "Cited", "engine": "motif"})
    answer = read_table(
        record.results / "answer" / read_summary(record.results / "answer", Summary).programs[0].table
    )
    assert set(answer.column(0).to_pylist()) == set(
        Network(record.snapshot).links("Cite")["target"].to_pylist()
    )
    assert set(answer.column(1).to_pylist()) == {"{{ 7 * 7 }} ${env:HOME}"}
    assert states(record)["gate_answer"] == "done"


@pytest.mark.slow
def test_the_query_dag_lists_similar_vertices_in_its_report(home):
    record = run_dag(home, "hinflow_query", {"similar_path": "VPAPV", "similar_top": 2})
    answer = read_table(record.results / "answer/similarity").to_pandas()
    assert answer.equals(hinflow.similar("VPAPV", top=2, network=record.snapshot))
    assert states(record)["gate_answer"] == "done"
    page = (home.reports / record.id / "index.html").read_text()
    assert "Similar by pathsim along VPAPV" in page


@pytest.mark.slow
def test_the_query_dag_connects_two_vertices_and_keeps_the_shuffles(home):
    snapshot = list_runs(home.runs)[0].snapshot
    one, other = Network(snapshot).links("Cite", ["source", "target"]).to_pylist()[0].values()
    form = {"connect_source": one, "connect_target": other, "connect_max_length": 2, "connect_shuffles": 2}
    record = run_dag(home, "hinflow_query", form)
    answer = read_table(record.results / "answer/connections").to_pandas()
    expected = hinflow.connect(one, other, max_length=2, network=record.snapshot)
    assert answer.p.tolist() == expected.p.dropna().tolist() != []
    assert states(record)["gate_answer"] == "done"
    assert "Paper –cites→ Paper" in (home.reports / record.id / "index.html").read_text()


@pytest.mark.slow
def test_the_query_dag_recommends_venues_for_a_draft(home):
    record = run_dag(
        home, "hinflow_query", {"recommend_task": "venues", "recommend_text": "{{ x }} <b>wireless"}
    )
    assert len(read_table(record.results / "answer/recommendations")) == 10
    assert states(record)["gate_answer"] == "done"
    page = (home.reports / record.id / "index.html").read_text()
    assert "{{ x }} &lt;b&gt;wireless" in page
    assert "NDCG@10" in page


@pytest.mark.slow
def test_a_wrong_question_fails_before_spark_starts(home):
    with pytest.raises(InputError, match=r"check_question failed: .*'Cites'.*Did you mean 'Cite'"):
        run_dag(home, "hinflow_query", {"program": "Q(x) :- Cites(x, y).", "output": "Q"})
    assert states(last_run(home))["answer_question"] == "waiting"


@pytest.mark.slow
def test_the_rdf_dag_mines_a_rule_and_infers_the_missing_fact(tmp_path):
    couples = [
        f"<urn:a{n}> <urn:spouse> <urn:b{n}> .\n<urn:b{n}> <urn:spouse> <urn:a{n}> .\n" for n in range(60)
    ]
    (tmp_path / "family.nt").write_text("".join(couples) + "<urn:x> <urn:spouse> <urn:y> .\n")
    record = run_dag(make_home(tmp_path / "home"), "hinflow_rdf", {"files": [str(tmp_path / "family.nt")]})
    inferred = read_table(record.results / "rules/inferred").to_pylist()
    assert [(fact["subject"], fact["predicate"], fact["object"]) for fact in inferred] == [
        ("urn:y", "urn:spouse", "urn:x")
    ]
    assert [verdict.gate for verdict in read_verdicts(record.gates) if verdict.passed] == ["triples", "rules"]
