"""What docker-compose.yaml relies on, all in one run. Run with `-m deployment`, or with `-m faults`.

Airflow keeps its state in PostgreSQL, and finds an existing Neo4j server and a standalone Spark master with
two workers through its connections. Snapshots and results go to an S3 server. A worker dies in mid-run.
"""

import json
import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest
from neo4j import GraphDatabase
from sqlalchemy import create_engine, text

from hinflow.graph.store.database.graph_totals import graph_counts
from hinflow.graph.store.database.server import LocalNeo4j
from hinflow.pipeline.services import stack
from hinflow.pipeline.services.airflow_home import DATABASE_VARIABLE
from tests.deployment import servers
from tests.pipelines import PAPERS, contents, make_home, wait_for

pytestmark = [pytest.mark.deployment, pytest.mark.faults]

WRITE_BACK = """
[[similarity.analyses]]
name = "authors_pathsim"
path = "APVPA"
measure = "pathsim"

[[similarity.analyses]]
name = "venues_avgsim"
path = "VPAPV"
measure = "avgsim"
write_back = "LIKE_VENUE"
"""


def python_tasks(worker):
    tasks = []
    for child in psutil.Process(worker.pid()).children(recursive=True):
        # spark-class may leave a zombie shell under the worker, whose command line cannot be read.
        with suppress(psutil.Error):
            if "pyspark.daemon" in child.cmdline():
                tasks.append(child)
    return tasks


def test_the_pipeline_runs_on_postgresql_a_spark_cluster_and_s3_and_outlives_a_worker(
    sample_run, tmp_path, monkeypatch, cli
):
    home = make_home(tmp_path / "home", pipeline='storage = "s3://bucket/graphs"', more=WRITE_BACK)
    with ExitStack() as services:
        neo4j = LocalNeo4j(tmp_path / "neo4j")
        services.callback(neo4j.stop)
        endpoint = neo4j.start()
        for name, value in services.enter_context(servers.s3(tmp_path, "bucket")).items():
            monkeypatch.setenv(name, value)
        database = services.enter_context(servers.postgres())
        master, workers = services.enter_context(servers.spark_cluster(tmp_path))
        monkeypatch.setenv(DATABASE_VARIABLE, database)
        monkeypatch.setenv("AIRFLOW_CONN_HINFLOW_SPARK", master)
        address = endpoint.uri.removeprefix("bolt://")
        monkeypatch.setenv("AIRFLOW_CONN_HINFLOW_NEO4J", f"neo4j://neo4j:{endpoint.password}@{address}/neo4j")
        services.callback(stack.down, home)
        stack.up(home, servers.free_port())

        source = sample_run[0].sample.root / "generated-sample.jsonl"
        command = [sys.executable, "-m", "hinflow", "run", source, "--home", home.root, "--format", "json"]
        run = services.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        )
        services.callback(run.kill)
        wait_for(lambda: run.poll() is not None or any(map(python_tasks, workers)), seconds=1200)
        assert run.poll() is None, run.stderr.read()
        victim = psutil.Process(next(filter(python_tasks, workers)).pid())
        for process in (*victim.children(recursive=True), victim):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        printed, told = run.communicate(timeout=1800)

        assert run.returncode == 0, told
        published = json.loads(printed)
        assert published["snapshot"].startswith("s3://bucket/graphs/main/snapshots/")
        assert contents(published) == contents(sample_run[1])
        assert graph_counts(endpoint)["vertices/Paper"] == PAPERS
        assert linked_back(endpoint) == len(contents(published)[1]["similarity/venues_avgsim"])
        assert cli("similar", "--path", "VPAPV", "--measure", "avgsim", "--home", home.root).returncode == 0
        with create_engine(database).connect() as connection:
            assert set(connection.scalars(text("SELECT dag_id FROM dag_run"))) == {
                "hinflow_ingest",
                "hinflow_analyse",
            }


def linked_back(endpoint):
    with GraphDatabase.driver(endpoint.uri, auth=(endpoint.user, endpoint.password)) as driver:
        return driver.execute_query("MATCH ()-[link:LIKE_VENUE]->() RETURN count(link)").records[0][0]
