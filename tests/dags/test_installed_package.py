"""An Airflow of the user's own, set up in each of the ways that `docs/deploying.md` gives."""

import json
import os
import subprocess
import sys

import pytest

from hinflow import __version__
from hinflow.base.runtime.folders import bundled
from hinflow.interfaces.cli.deploy import deploy
from tests.docs.pages import ROOT, blocks

DESCRIBE = """
import json
from airflow.dag_processing.bundles.manager import DagBundlesManager
from airflow.dag_processing.dagbag import DagBag
from airflow.plugins_manager import get_import_errors, get_plugin_info
from airflow.providers_manager import ProvidersManager

found = {"dags": [], "errors": {}}
for bundle in DagBundlesManager().get_all_dag_bundles():
    bag = DagBag(bundle.path)
    found["dags"] += bag.dags
    found["errors"] |= bag.import_errors
found["errors"] |= get_import_errors()
found["plugins"] = [str(plugin["source"]) for plugin in get_plugin_info() if plugin["name"] == "hinflow"]
found["provider"] = "hinflow" in ProvidersManager().providers
json.dump(found, open("found.json", "w"))
"""


def found_in(folder):
    environment = os.environ | {"AIRFLOW_HOME": str(folder), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
    subprocess.run([sys.executable, "-c", DESCRIBE], env=environment, cwd=folder, check=True)
    return json.loads((folder / "found.json").read_text())


def shown(language):
    (block,) = (block for block in blocks(ROOT / "docs/deploying.md") if block.language == language)
    return block.text


@pytest.mark.parametrize("way", ["bundle", "import", "deploy"])
def test_airflow_finds_every_dag_the_provider_and_one_plugin(way, tmp_path, cli):
    (tmp_path / "dags").mkdir()
    if way == "bundle":
        (tmp_path / "airflow.cfg").write_text(shown("ini"))
    elif way == "import":
        (tmp_path / "dags/hinflow_dags.py").write_text(shown("python"))
    else:
        assert cli("deploy", tmp_path).returncode == 0
    found = found_in(tmp_path)
    assert found["errors"] == {}
    assert sorted(found["dags"]) == sorted(file.stem for file in bundled("dags").glob("*.py"))
    assert found["provider"], "the entry points are written at installation: run scripts/install"
    (source,) = found["plugins"]
    assert ("$PLUGINS_FOLDER" in source) == (way == "deploy")


@pytest.mark.parametrize(
    "edits",
    [
        {"dags/hinflow_rdf.py": (__version__, "9.0"), "dags/hinflow_query.py": ("This file belongs", "")},
        {"plugins/hinflow_airflow/defaults.py": (", VERSION)", ")")},
        {"plugins/hinflow_airflow/__init__.py": (__version__, "9.0")},
    ],
    ids=["DAG files", "a plugin that states no version", "a plugin of another version"],
)
@pytest.mark.slow
def test_files_copied_from_another_version_say_to_deploy_again(edits, tmp_path):
    deploy(tmp_path)
    for name, (old, new) in edits.items():
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    found = found_in(tmp_path)
    assert sorted(found["dags"]) == (["hinflow_analyse", "hinflow_ingest"] if len(edits) == 2 else [])
    assert found["errors"]
    assert all("Run `hinflow deploy" in error for error in found["errors"].values())
