"""Connections as Airflow itself reads them, and as a command outside Airflow does."""

import json
import os
import subprocess
import sys

import pytest

from hinflow.analyses.spark.configuration import local_master
from hinflow.base.runtime.folders import bundled
from hinflow.errors import InputError
from hinflow.pipeline.loads.neo4j_connection import endpoint_in_environment

VARIABLE = "AIRFLOW_CONN_HINFLOW_NEO4J"
ADDRESSES = {
    "neo4j+s://me:p%2Fw@graph/db": "neo4j+s://graph:7687",
    "bolt+s://me:p%2Fw@graph:1/db": "bolt+s://graph:1",
    "neo4j+ssc://me:p%2Fw@graph/db": "neo4j+ssc://graph:7687",
    "neo4j://me:p%2Fw@graph/db": "neo4j://graph:7687",
    "bolt://me:p%2Fw@[::1]:1/db": "bolt://[::1]:1",
    "neo4j://me:p%2Fw@graph/db?certs_trusted_ca=true&neo4j_scheme=false": "bolt+s://graph:7687",
    "neo4j+s://me:p%2Fw@graph/db?encrypted=false&certs_self_signed=False": "neo4j+s://graph:7687",
    "neo4j://bolt+s://me:p%2Fw@graph:1/db": "bolt+s://graph:1",
    **{
        json.dumps({"conn_type": "neo4j", "login": "me", "password": "p/w", "schema": "db", **fields}): uri
        for fields, uri in [
            ({"host": "neo4j+s://graph:1/"}, "neo4j+s://graph:1"),
            ({"host": "graph", "port": 1, "extra": {"encrypted": True}}, "neo4j+s://graph:1"),
        ]
    },
}
UNREADABLE = ["neo4j://me:sec/ret@graph/db", "neo4j://me:12/ret@graph/db", '{"host": "https://graph"}']
ASK = f"""
import json, os, sys
from types import SimpleNamespace
from airflow.sdk import DAG
from hinflow.pipeline.settings import Settings, SparkSettings
from hinflow.base.state.home import Home
from hinflow_airflow.connections import configured_master, find_connection, neo4j_endpoint
from hinflow_airflow.operators import Stage, run_of

def told(call):
    try:
        found = call()
        return found and [found.uri, found.user, found.password, found.database]
    except Exception as error:
        return f"{{type(error).__name__}}: {{error}}"

found = {{"none": told(neo4j_endpoint)}}
for text in json.load(sys.stdin):
    os.environ["{VARIABLE}"] = text
    found[text] = told(neo4j_endpoint)
os.environ["VAULT_IS_DOWN"] = "yes"
found["vault"] = told(lambda: find_connection("hinflow_spark"))
with DAG("two"):
    second = Stage(task_id="first", title="", work=str) >> Stage(task_id="second", title="", work=str)
found["unshared"] = told(lambda: run_of(second, {{"run_id": "1"}}))
def run(is_shared, master=None):
    settings = Settings(spark=SparkSettings(master))
    return SimpleNamespace(is_shared=is_shared, home=Home.of(), settings=settings)
found["masters"] = [configured_master(run(False)), configured_master(run(True, "local[1]"))]
found["no master"] = told(lambda: configured_master(run(True)))
json.dump(found, open("found.json", "w"))
"""
VAULT = """
import os
from airflow.secrets import BaseSecretsBackend

class Vault(BaseSecretsBackend):
    def get_conn_value(self, conn_id, team_name=None):
        if "VAULT_IS_DOWN" in os.environ:
            raise ConnectionError("sealed")
"""


@pytest.fixture(scope="module")
def in_airflow(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airflow")
    (folder / "vault.py").write_text(VAULT)
    environment = os.environ | {
        "AIRFLOW_HOME": str(folder),
        "AIRFLOW__SECRETS__BACKEND": "vault.Vault",
        "PYTHONPATH": os.pathsep.join(map(str, [folder, bundled("plugins")])),
    }
    given = json.dumps([*ADDRESSES, *UNREADABLE])
    subprocess.run(
        [sys.executable, "-c", ASK], input=given, text=True, env=environment, cwd=folder, check=True
    )
    return json.loads((folder / "found.json").read_text())


@pytest.mark.parametrize("text", ADDRESSES)
def test_a_connection_keeps_its_encryption_and_its_routing(in_airflow, monkeypatch, text):
    monkeypatch.setenv(VARIABLE, text)
    outside = endpoint_in_environment()
    expected = [ADDRESSES[text], "me", "p/w", "db"]
    assert in_airflow[text] == [outside.uri, outside.user, outside.password, outside.database] == expected


@pytest.mark.parametrize("text", UNREADABLE)
def test_one_that_cannot_be_read_is_refused_without_its_password(in_airflow, monkeypatch, text):
    monkeypatch.setenv(VARIABLE, text)
    with pytest.raises(InputError) as outside:
        endpoint_in_environment()
    assert in_airflow[text].startswith("InputError")
    assert not any(part in in_airflow[text] + str(outside.value) for part in ("sec/", "'sec'", "ret@"))


def test_a_failing_secrets_backend_is_not_taken_for_no_connection(in_airflow):
    assert in_airflow["none"] is None
    assert in_airflow["vault"].startswith("ServiceError: The connection hinflow_spark could not be looked up")


def test_a_shared_airflow_runs_spark_locally_only_when_asked_to(in_airflow):
    assert in_airflow["no master"].startswith("ServiceError: The connection hinflow_spark was not found")
    assert in_airflow["masters"] == [local_master(), "local[1]"]


def test_a_later_task_that_cannot_see_the_home_names_the_cause(in_airflow):
    assert "Every worker needs the same HINFLOW_HOME" in in_airflow["unshared"]
