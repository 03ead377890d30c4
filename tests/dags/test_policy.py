"""What must hold for every DAG, read as a user's own Airflow reads them after `hinflow deploy`."""

import json
import os
import subprocess
import sys

import pytest

DESCRIBE = """
import json, sys
from airflow.dag_processing.dagbag import DagBag
from airflow.plugins_manager import get_import_errors, get_plugin_info

bag = DagBag()
dags = {
    name: {
        "doc": dag.doc_md,
        "max_active_runs": dag.max_active_runs,
        "params": {key: dag.params.get_param(key).dump() for key in dag.params},
        "tasks": {
            task.task_id: {
                "after": sorted(task.get_flat_relative_ids(upstream=True)),
                "timeout": task.execution_timeout.total_seconds(),
                "retries": task.retries,
                "links": [link.name for link in task.operator_extra_links],
                "decides_last": task.is_teardown and task.on_failure_fail_dagrun,
                "spark": hasattr(task, "application"),
            }
            for task in dag.tasks
        },
    }
    for name, dag in bag.dags.items()
}
heavy = sorted({"great_expectations", "numba", "pyspark", "duckdb", "neo4j"} & set(sys.modules))
plugins = [plugin["name"] for plugin in get_plugin_info()]
errors = bag.import_errors | get_import_errors()
found = {"dags": dags, "errors": errors, "heavy": heavy, "plugins": plugins}
json.dump(found, open(sys.argv[1], "w"))
"""


@pytest.fixture(scope="module")
def airflow(tmp_path_factory, cli):
    folder = tmp_path_factory.mktemp("own-airflow")
    assert cli("deploy", folder).returncode == 0
    # A slip in the settings must not fail the import, which Airflow repeats for every task.
    (folder / "hinflow.toml").write_text("[topics]\ncuont = 3\n")
    environment = os.environ | {
        "AIRFLOW_HOME": str(folder),
        "HINFLOW_HOME": str(folder),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    }
    subprocess.run([sys.executable, "-c", DESCRIBE, "found.json"], env=environment, cwd=folder, check=True)
    return json.loads((folder / "found.json").read_text())


def test_four_dags_and_the_plugin_load_without_the_heavy_libraries(airflow):
    assert airflow["errors"] == {}
    assert set(airflow["dags"]) == {"hinflow_ingest", "hinflow_analyse", "hinflow_query", "hinflow_rdf"}
    assert "hinflow" in airflow["plugins"]
    assert airflow["heavy"] == []


def test_each_dag_says_what_to_do_when_it_fails_and_has_one_run_at_a_time(airflow):
    for dag in airflow["dags"].values():
        assert "### When this fails" in dag["doc"]
        assert dag["max_active_runs"] == 1


def test_each_field_of_a_form_is_typed_titled_and_explained(airflow):
    for dag in airflow["dags"].values():
        assert dag["params"]
        for field in dag["params"].values():
            assert field["description"]
            assert field["schema"]["title"]
            assert "type" in field["schema"] or "enum" in field["schema"]


def test_each_stage_has_retries_a_time_out_and_a_link_to_the_report(airflow):
    for dag in airflow["dags"].values():
        for task in (task for name, task in dag["tasks"].items() if name != "finish"):
            assert (task["retries"], task["timeout"], task["links"]) == (2, 720 * 60, ["Report"])


def test_publishing_and_the_report_wait_for_every_gate(airflow):
    for dag in airflow["dags"].values():
        gates = {name for name in dag["tasks"] if name.startswith("gate_")}
        waiting = [
            task for name, task in dag["tasks"].items() if name.startswith(("publish", "report", "write"))
        ]
        assert gates
        assert waiting
        assert all(gates <= set(task["after"]) for task in waiting)


def test_each_dag_ends_in_a_teardown_which_marking_a_run_as_failed_does_not_skip(airflow):
    for dag in airflow["dags"].values():
        finish = dag["tasks"]["finish"]
        assert finish["decides_last"]
        assert set(finish["after"]) == dag["tasks"].keys() - {"finish"}


def test_each_spark_stage_has_its_script_and_follows_a_check_of_the_form(airflow):
    from hinflow.base.runtime.folders import bundled

    tasks = {
        name: task for dag in airflow["dags"].values() for name, task in dag["tasks"].items() if task["spark"]
    }
    assert set(tasks) == {script.stem for script in bundled("spark_jobs").glob("*.py")} - {"shared_driver"}
    assert all(
        {"fetch", "select_snapshot", "check_question", "read_triples"} & set(t["after"])
        for t in tasks.values()
    )
