"""`released_deployment.tar.gz` is what `hinflow deploy` of 0.1.0 copied out: its dags/ and plugins/."""

import ast
import json
import os
import subprocess
import sys
import tarfile
from importlib import import_module
from pathlib import Path

import pytest

import hinflow
from hinflow.services import airflow_home
from hinflow.state.home import Home
from tests.docs.reader import Reader
from tests.docs.test_docstrings import NEED_THE_PIPELINE, sections
from tests.pipelines import last_run, states

DESCRIBE = """
import json
from airflow.dag_processing.dagbag import DagBag
from airflow.plugins_manager import get_import_errors, get_plugin_info

bag = DagBag()
found = {
    "errors": bag.import_errors | get_import_errors(),
    "dags": sorted(bag.dags),
    "plugins": [plugin["name"] for plugin in get_plugin_info()],
}
json.dump(found, open("found.json", "w"))
"""


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name("released_deployment.tar.gz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_airflow_loads_the_released_dags_and_plugin(deployed):
    environment = os.environ | {"AIRFLOW_HOME": str(deployed), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
    subprocess.run([sys.executable, "-c", DESCRIBE], env=environment, cwd=deployed, check=True)
    found = json.loads((deployed / "found.json").read_text())
    assert found["errors"] == {}
    assert found["dags"] == ["hinflow_analyse", "hinflow_ingest", "hinflow_query", "hinflow_rdf"]
    assert found["plugins"].count("hinflow") == 1


def test_what_they_import_only_while_a_task_runs_is_there_too(deployed):
    nodes = [node for file in deployed.rglob("*.py") for node in ast.walk(ast.parse(file.read_bytes()))]
    imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.split(".")[0] == "hinflow"]
    assert len(imports) > 20
    for node in imports:
        for alias in node.names:
            assert hasattr(import_module(node.module), alias.name) or import_module(
                f"{node.module}.{alias.name}"
            )


@pytest.mark.pipeline
@pytest.mark.faults
def test_they_run_and_what_they_load_can_be_taken_back_as_the_docstrings_show(
    deployed, tmp_path, monkeypatch
):
    reader = Reader(tmp_path, monkeypatch)
    with monkeypatch.context() as patch:
        patch.setattr(airflow_home, "bundled", deployed.joinpath)
        result = hinflow.run("papers.jsonl")
    ran = states(last_run(Home.of()))
    assert "compare" not in ran, "that stage is not in the released DAG"
    assert ran["load"] == ran["publish_results"] == "done"
    assert hinflow.open_network(result.snapshot).link_count("Cite") == 10

    reader.names["hinflow"] = hinflow
    for name in sorted(NEED_THE_PIPELINE - {"run"}):
        reader.doctest(sections(getattr(hinflow, name))["Example"])
