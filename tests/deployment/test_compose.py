import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
FILE = ROOT / "docker-compose.yaml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


def test_the_file_meets_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_compose_itself_resolves_the_file_but_only_with_the_secrets(tmp_path):
    compose = shutil.which("docker-compose")
    if compose is None:
        pytest.skip("docker-compose is not installed")
    secrets = tmp_path / ".env"
    subprocess.run([sys.executable, ROOT / "infra/make-env", secrets], check=True)
    command = [compose, "--file", FILE, "--env-file", secrets, "config", "--format", "json"]

    resolved = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["services"]
    login = resolved["neo4j"]["environment"]["NEO4J_AUTH"].replace("/", ":")
    assert f"//{login}@neo4j:" in resolved["airflow-scheduler"]["environment"]["AIRFLOW_CONN_HINFLOW_NEO4J"]

    secrets.write_text("")
    refused = subprocess.run(command, capture_output=True, text=True)
    assert refused.returncode != 0
    assert "run infra/make-env first" in refused.stderr


def test_each_lasting_service_has_a_pinned_image_a_health_check_and_only_loopback_ports():
    for name, service in SERVICES.items():
        assert re.search(r":\d+\.\d+", service["image"]), name
        assert "healthcheck" in service or service["restart"] == "no", name
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ())), name
        assert set(service.get("depends_on", ())) <= set(SERVICES), name


def test_one_service_builds_the_image_and_all_that_use_it_get_the_settings_and_further_variables():
    own = [service for service in SERVICES.values() if service["image"].startswith("hinflow:")]
    assert sum("build" in service for service in own) == 1 < len(own)
    for service in own:
        assert service["env_file"] == [{"path": "hinflow.env", "required": False}]
        (mount,) = (volume for volume in service["volumes"] if volume.endswith("/home/hinflow.toml:ro"))
        assert (ROOT / re.match(r"\$\{HINFLOW_SETTINGS:-(.*?)}", mount)[1]).is_file()


def test_the_example_executor_fits_a_worker():
    example = re.search(r'executor.memory" = "(\d+)g', (ROOT / "hinflow/pipeline/hinflow.toml").read_text())
    worker = re.search(r":-(\d+)g", SERVICES["spark-worker"]["environment"]["SPARK_WORKER_MEMORY"])
    assert int(example[1]) <= int(worker[1])


def test_the_images_have_the_versions_that_are_tested():
    airflow = re.search(r"(?m)^apache-airflow==(\S+)", (ROOT / "constraints.txt").read_text())[1]
    assert f"FROM apache/airflow:slim-{airflow}-" in (ROOT / "infra/Dockerfile").read_text()
    neo4j = re.search(r"org/neo4j/neo4j/([^/]+)/", (ROOT / "hinflow/base/jvm/pins/neo4j.sha256").read_text())[
        1
    ]
    assert SERVICES["neo4j"]["image"] == f"neo4j:{neo4j}-community"


def test_no_secret_has_a_default_and_make_env_supplies_each(tmp_path):
    subprocess.run([sys.executable, ROOT / "infra/make-env", tmp_path / ".env"], check=True)
    made = dict(line.split("=", 1) for line in (tmp_path / ".env").read_text().splitlines())
    used = re.findall(r"\$\{(\w*(?:PASSWORD|SECRET|KEY))(:.)?", FILE.read_text())
    assert {name for name, _ in used} == set(made)
    assert {operator for _, operator in used} == {":?"}
    assert (tmp_path / ".env").stat().st_mode & 0o077 == 0
